"""Forces and mean displacements of named boundaries."""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.terms.supports import Support


def reactions(model: DiscreteModel, forces: PETSc.Vec) -> dict[str, NDArray[np.float64]]:
    """What each support exerts on the body, from `model.forces`. Linear in `forces`."""
    return {
        name: model.comm.allreduce(vectors.sum(axis=0))[: model.layout.dimension]
        for name, (_, vectors) in _nodal_reactions(model, forces).items()
    }


def moments(model: DiscreteModel, forces: PETSc.Vec) -> dict[str, NDArray[np.float64]]:
    """Each support's moment about its centre, which moves with the face's prescribed shift."""
    if not model.hypothesis.turns:
        return {}
    nodes, found = model.nodes, {}
    placed = nodes.position.copy()
    moves = model.layout.local(model.x)[nodes.by_cell]
    placed[nodes.by_cell, : model.layout.dimension] += moves[:, :, None]
    nodal = _nodal_reactions(model, forces)
    for support in _supports(model):
        dofs, vectors = nodal[support.name]
        arms = placed[dofs] - support.centre - support.factor * support.shift
        found[support.name] = model.comm.allreduce(np.cross(arms, vectors).sum(axis=0))
    return found


def applied_forces(model: DiscreteModel) -> dict[str, NDArray[np.float64]]:
    """The resultant of the traction and the pressure on each loaded boundary."""
    state = model.state(model.x)
    found: dict[str, NDArray[np.float64]] = {}
    for term in (each for each in model.terms if each.is_boundary_load):
        forces = model.assemble([partial(term.add_forces, state)])
        nodal = model.nodes.vectors(-forces.array_r, model.nodes.owned)
        total = model.comm.allreduce(nodal.sum(axis=0))[: model.layout.dimension]
        found[str(term.name)] = found.get(str(term.name), 0) + total
    return found


def mean_displacements(model: DiscreteModel, x: PETSc.Vec) -> dict[str, NDArray[np.float64]]:
    """Linear in x."""
    state, dimension = model.layout.local(x), model.layout.dimension
    return {name: patch.mean(state)[:dimension] for name, patch in model.patches.items()}


def _supports(model: DiscreteModel) -> list[Support]:
    return [term for term in model.terms if isinstance(term, Support)]


def _nodal_reactions(
    model: DiscreteModel, forces: PETSc.Vec
) -> dict[str, tuple[NDArray[np.int32], NDArray[np.float64]]]:
    """Supports that hold the same component of a node share its force, so that totals balance."""
    held = {each.name: each.held[each.held < model.layout.owned] for each in _supports(model)}
    holders = np.zeros(forces.getLocalSize())
    for dofs in held.values():
        holders[dofs] += 1
    shares = forces.array_r / np.maximum(holders, 1)
    return {name: (dofs, model.nodes.vectors(shares, dofs)) for name, dofs in held.items()}
