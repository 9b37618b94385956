"""Forces and mean displacements of named boundaries."""

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from hyperbar.fem.model import Model


def reactions(model: Model, forces: PETSc.Vec) -> dict[str, NDArray[np.float64]]:
    """What each support exerts on the body, from `model.forces`. Linear in `forces`."""
    return {
        name: model.comm.allreduce(vectors.sum(axis=0))[: model.layout.dimension]
        for name, (_, vectors) in _nodal_reactions(model, forces).items()
    }


def moments(model: Model, forces: PETSc.Vec) -> dict[str, NDArray[np.float64]]:
    """Each support's moment about its centre, which moves with the face's prescribed shift."""
    model.write_unknowns(model.x)
    nodes, found = model.nodes, {}
    placed = nodes.position.copy()
    placed[nodes.by_cell, : model.layout.dimension] += model.state.x.array[nodes.by_cell][
        :, :, None
    ]
    nodal = _nodal_reactions(model, forces)
    for support in model.supports:
        dofs, vectors = nodal[support.boundary.name]
        arms = placed[dofs] - support.centre - model.load_factor * support.shift
        found[support.boundary.name] = model.comm.allreduce(np.cross(arms, vectors).sum(axis=0))
    return found


def applied_forces(model: Model) -> dict[str, NDArray[np.float64]]:
    """The resultant of the traction and the pressure on each loaded boundary."""
    model.write_unknowns(model.x)
    dofs = np.flatnonzero(model.nodes.axis[: model.nodes.owned] >= 0).astype(np.int32)
    found: dict[str, NDArray[np.float64]] = {}
    for load, forms in zip(model.loads, model.summands[len(model.regions) :], strict=True):
        if load.boundary is not None:
            nodal = model.nodes.vectors(-model.assemble([forms.residual]).array_r, dofs)
            total = model.comm.allreduce(nodal.sum(axis=0))[: model.layout.dimension]
            found[load.boundary] = found.get(load.boundary, 0) + total
    return found


def mean_displacements(model: Model, x: PETSc.Vec) -> dict[str, NDArray[np.float64]]:
    """Linear in x."""
    return {
        name: patch.mean(model.nodes, x.array_r, model.comm)[: model.layout.dimension]
        for name, patch in model.patches.items()
    }


def _nodal_reactions(
    model: Model, forces: PETSc.Vec
) -> dict[str, tuple[NDArray[np.int32], NDArray[np.float64]]]:
    """Supports that hold the same component of a node share its force, so that totals balance."""
    owned = model.nodes.owned
    held = {each.boundary.name: each.dofs[each.dofs < owned] for each in model.supports}
    holders = np.bincount(np.concatenate(list(held.values())), minlength=owned)
    shares = forces.array_r / np.maximum(holders, 1)
    return {name: (dofs, model.nodes.vectors(shares, dofs)) for name, dofs in held.items()}
