"""A model's unknowns, cell by cell in the mesh's own order, so that any ranks can take them up."""

from collections.abc import Mapping

import numpy as np

from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.results.fields import FieldBlocks
from hyperbar.fem.spaces.layout import Array


def state_blocks(model: DiscreteModel, blocks: FieldBlocks) -> dict[str, Array]:
    """This rank's block of the cells' rows; and on rank 0 the scalars, if there are any."""
    layout, state = model.layout, model.layout.local(model.x)
    found = {"cells": blocks.cells.collect(state[layout.space.dofmap.list])}
    if layout.size > layout.field_size:
        found["scalars"] = state[layout.field_size if model.comm.rank == 0 else layout.size :]
    return found


def set_state(model: DiscreteModel, blocks: FieldBlocks, parts: Mapping[str, Array]) -> None:
    """The inverse of `state_blocks`, given all the scalars on every rank."""
    layout, state = model.layout, np.zeros(model.layout.size)
    state[layout.space.dofmap.list] = blocks.cells.spread(parts["cells"])
    state[layout.field_size :] = parts.get("scalars", [])
    model.x.array[:] = state[model.rows]


def signature(model: DiscreteModel) -> list[list[float]]:
    """Groups of numbers that another mesh, material or load would change at the same `model.x`."""
    bounds, rows = model.problem.domain.bounds, model.nodes.owned
    axis, strained = model.nodes.axis[rows], model.x.copy()
    # A slight strain keeps the forces above round-off, even in a body at rest.
    strained.array[rows] += 1e-4 * (model.nodes.position[rows, axis] - bounds[0, axis])
    forces = model.forces(strained)
    model.localise(model.x)
    # Next to a material's locking limit, even that strain may be too much.
    sizes = np.nan_to_num([forces.norm(), model.masked(forces).norm()], posinf=0.0)
    return [sizes.tolist(), bounds.ravel().tolist()]
