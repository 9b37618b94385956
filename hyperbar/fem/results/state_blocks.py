"""A model's state, cell by cell in the mesh's own order, so that any ranks can take them up."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.results.fields import FieldBlocks
from hyperbar.fem.spaces.layout import Array, Indices
from hyperbar.fem.state import Loading, Origins

WHOLE = ("scalars", "multipliers", "memos")
"""The arrays that do not run over cells."""


def state_record(model: DiscreteModel) -> dict[str, Any]:
    """The part of a committed state that is not in `state_blocks`."""
    loading, origins = model.state.loading, model.state.past.origins
    return {
        "ramp": [loading.start, loading.end],
        "points": model.solid.points.per_cell,
        "load_factor": model.state.load_factor,
        "stage": [loading.duration, loading.revision, loading.revises, loading.fades],
        "fading": {name: list(each) for name, each in origins.nodal.items()},
        "handed_on": origins.values,
        "memos": {
            key: {name: list(each.shape) for name, each in memo.items()}
            for key, memo in model.state.past.memos.items()
        },
    }


def state_blocks(model: DiscreteModel, blocks: FieldBlocks) -> dict[str, Array]:
    """This rank's block of the cells' rows; and on rank 0 those of `WHOLE` that there are."""
    layout, past, points = model.layout, model.state.past, model.solid.points
    state, origins = layout.local(model.x), past.origins
    found = {"cells": state[layout.space.dofmap.list]}
    vectors = [*origins.states, *(each for own in origins.nodal.values() for each in own.values())]
    found |= {f"origin-{n}": each[layout.space.dofmap.list] for n, each in enumerate(vectors)}
    for key, region, name, span in _histories(model):
        values = np.zeros((*past.histories[region][name].shape[:-1], points.count))
        values[..., span] = past.histories[region][name]
        found[key] = points.by_cell(values)
    found = {key: blocks.cells.collect(each) for key, each in found.items()}
    whole = {key: state[rows] for key, rows in _scalars(model).items()}
    if kept := [each.ravel() for memo in past.memos.values() for each in memo.values()]:
        whole["memos"] = np.concatenate(kept)
    return found | {key: each[: None if model.comm.rank == 0 else 0] for key, each in whole.items()}


def block_shapes(model: DiscreteModel, record: Mapping[str, Any]) -> dict[str, list[int]]:
    """Those of the whole arrays of `state_blocks`, for the state that `record` belongs to."""
    layout, count = model.layout, model.comm.allreduce(len(model.layout.cells))
    names = ["cells", *(f"origin-{number}" for number in range(_origin_count(record)))]
    shapes = {name: [count, layout.space.dofmap.list.shape[1]] for name in names}
    for key, region, name, _ in _histories(model):
        own = model.state.past.histories[region][name].shape[:-1]
        shapes[key] = [count, model.solid.points.per_cell, *own]
    shapes |= {key: [len(rows)] for key, rows in _scalars(model).items()}
    if "memos" not in record:
        shapes.pop("multipliers", None)
    elif sizes := [math.prod(each) for memo in record["memos"].values() for each in memo.values()]:
        shapes["memos"] = [sum(sizes)]
    return shapes


def set_state(
    model: DiscreteModel, blocks: FieldBlocks, record: Mapping[str, Any], parts: Mapping[str, Array]
) -> None:
    """The inverse of `state_record` and `state_blocks`, given those of `WHOLE` on every rank."""
    layout, points = model.layout, model.solid.points

    def local(key: str) -> Array:
        state = np.zeros(layout.size)
        state[layout.space.dofmap.list] = blocks.cells.spread(parts[key])
        return state

    state = local("cells")
    for key, rows in _scalars(model).items():
        state[rows] = parts.get(key, 0.0)
    model.x.array[:] = state[model.rows]
    histories: dict[str, dict[str, Array]] = {}
    for key, region, name, span in _histories(model):
        by_point = blocks.cells.spread(parts[key])[points.cells].reshape(-1, *parts[key].shape[2:])
        histories.setdefault(region, {})[name] = np.moveaxis(by_point[span], 0, -1).copy()
    # The first format has none of the keys that are looked up with a default.
    loading = Loading(*record["ramp"], *record.get("stage", ()))
    vectors = iter([local(f"origin-{number}") for number in range(_origin_count(record))])
    states = tuple(next(vectors) for _ in range(loading.revision))
    nodal = {
        name: {key: next(vectors) for key in keys}
        for name, keys in record.get("fading", {}).items()
    }
    origins = Origins(states, nodal, record.get("handed_on", {}))
    memos: dict[str, dict[str, Array]] = {}
    rest = parts.get("memos", np.zeros(0))
    for key, shapes in record.get("memos", {}).items():
        for name, shape in shapes.items():
            own, rest = np.split(rest, [math.prod(shape)])
            memos.setdefault(key, {})[name] = own.reshape(shape)
    past = {"histories": histories, "origins": origins, "memos": memos}
    model.state.begin(loading, record["load_factor"], **past)


def _scalars(model: DiscreteModel) -> dict[str, Indices]:
    kinds = {"scalars": model.layout.scalars, "multipliers": model.layout.multipliers}
    return {key: np.concatenate(list(each.values())) for key, each in kinds.items() if each}


def _origin_count(record: Mapping[str, Any]) -> int:
    return record.get("stage", (None, 0))[1] + sum(map(len, record.get("fading", {}).values()))


def _histories(model: DiscreteModel) -> Iterator[tuple[str, str, str, slice]]:
    """Each variable's key in a file, its region and name, and its points."""
    for number, (region, span) in enumerate(zip(model.regions, model.solid.spans, strict=True)):
        for index, name in enumerate(model.state.past.histories.get(region.name, ())):
            yield f"history-{number}-{index}", region.name, name, span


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


def signature_then(model: DiscreteModel, record: Mapping[str, Any]) -> list[list[float]]:
    """The `signature` as the version that wrote this record would work it out."""
    if "points" in record or model.layout.mesh.topology.cell_name() != "tetrahedron":
        return signature(model)
    revisions = [replace(each.problem, former_rule=True) for each in model.revisions]
    twin = DiscreteModel(revisions[0], {str(n): each for n, each in enumerate(revisions[1:])})
    twin.state.restore(model.state.snapshot())
    return signature(twin)
