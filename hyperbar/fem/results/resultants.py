"""Forces and mean displacements of named boundaries."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
from petsc4py import PETSc

from hyperbar.fem.contact.term import Contact
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.spaces.layout import Array, Indices
from hyperbar.fem.terms.base import Term
from hyperbar.fem.terms.cavity import Cavity
from hyperbar.fem.terms.guided import Guided
from hyperbar.fem.terms.rigid_face import RigidFace
from hyperbar.fem.terms.supports import Support

type Vectors = dict[str, Array]


def driving_forces(model: DiscreteModel, forces: PETSc.Vec) -> Vectors:
    """What holds each prescribed displacement, from `model.forces`. Linear in `forces`."""
    local = model.layout.local(forces)
    found = {
        name: _total(model, each) for name, (_, each) in _nodal_reactions(model, forces).items()
    }
    return found | {each.name: each.guide_force(local) for each in _of_kind(model, Guided)}


def reactions(model: DiscreteModel, forces: PETSc.Vec) -> Vectors:
    """What each support and tool exerts on the body at `model.x`, where the forces are `forces`."""
    yielding = _resultants(model, lambda term: term.is_support)
    pushed = [(each.name, each.factor * each.force) for each in _of_kind(model, Contact)]
    return _summed([*driving_forces(model, forces).items(), *yielding, *pushed])


def moments(model: DiscreteModel, forces: PETSc.Vec) -> Vectors:
    """Each support's moment about its centre, which moves with a prescribed or rigid shift."""
    if not model.hypothesis.turns:
        return {}
    nodes, state, dimension = model.nodes, model.layout.local(model.x), model.layout.dimension
    placed = nodes.position.copy()
    placed[nodes.by_cell, :dimension] += state[nodes.by_cell][:, :, None]
    centres = {
        each.name: each.centre + each.factor * each.shift for each in _of_kind(model, Support)
    }
    parts = []
    for face in _of_kind(model, RigidFace):
        centres[face.name] = face.centre + np.pad(face.travel(state), (0, 3 - dimension))
        parts.append((face.name, -face.factor * face.moment))
    yielding = _nodal_forces(model, lambda term: term.is_support or isinstance(term, RigidFace))
    nodal = [(name, (nodes.owned, vectors)) for name, vectors in yielding]
    for name, (dofs, vectors) in (*_nodal_reactions(model, forces).items(), *nodal):
        centre = centres[name] if name in centres else model.patches[name].centroid()
        own = np.cross(placed[dofs] - centre, vectors).sum(axis=0)
        parts.append((name, model.comm.allreduce(own)))
    return _summed(parts)


def applied_forces(model: DiscreteModel) -> Vectors:
    """The resultant of the loads on each loaded boundary."""
    plates = [(f.name, f.factor * f.force) for f in _of_kind(model, RigidFace) if f.force.any()]
    return _summed([*_resultants(model, lambda term: term.is_boundary_load), *plates])


def mean_displacements(model: DiscreteModel, x: PETSc.Vec) -> Vectors:
    """With the travel of each tool. Linear in x."""
    state, dimension = model.layout.local(x), model.layout.dimension
    means = {name: patch.mean(state)[:dimension] for name, patch in model.patches.items()}
    return means | {each.name: each.travel(state) for each in _of_kind(model, Contact)}


def rotations(model: DiscreteModel) -> Vectors:
    """The rotation vector of each rigid face, in degrees."""
    state = model.layout.local(model.x)
    return {each.name: np.degrees(each.rotation(state)) for each in _of_kind(model, RigidFace)}


def pressures(model: DiscreteModel) -> dict[str, float]:
    state = model.layout.local(model.x)
    return {each.name: each.pressure(state) for each in _of_kind(model, Cavity)}


def _of_kind[T](model: DiscreteModel, kind: type[T]) -> list[T]:
    return [term for term in model.terms if isinstance(term, kind)]


def _nodal_forces(
    model: DiscreteModel, chosen: Callable[[Term], bool]
) -> Iterator[tuple[str, Array]]:
    """What each chosen term exerts on this rank's displacement unknowns."""
    state = model.state(model.x)
    for term in filter(chosen, model.terms):
        forces = model.assemble([partial(term.add_forces, state)])
        yield str(term.name), model.nodes.vectors(-forces.array_r, model.nodes.owned)


def _resultants(model: DiscreteModel, chosen: Callable[[Term], bool]) -> list[tuple[str, Array]]:
    return [(name, _total(model, vectors)) for name, vectors in _nodal_forces(model, chosen)]


def _total(model: DiscreteModel, vectors: Array) -> Array:
    return model.comm.allreduce(vectors.sum(axis=0))[: model.layout.dimension]


def _summed(parts: Iterable[tuple[str, Array]]) -> Vectors:
    found: Vectors = {}
    for name, vector in parts:
        found[name] = found.get(name, 0) + vector
    return found


def _nodal_reactions(model: DiscreteModel, forces: PETSc.Vec) -> dict[str, tuple[Indices, Array]]:
    """Supports that hold the same component of a node share its force, so that totals balance."""
    held = {
        each.name: each.held[each.held < model.layout.owned] for each in _of_kind(model, Support)
    }
    holders = np.zeros(forces.getLocalSize())
    for dofs in held.values():
        holders[dofs] += 1
    shares = forces.array_r / np.maximum(holders, 1)
    return {name: (dofs, model.nodes.vectors(shares, dofs)) for name, dofs in held.items()}
