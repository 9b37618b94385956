"""Where the deformed body passes through a plane of symmetry, and so through its mirror image."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.problem import Boundary
from hyperbar.fem.spaces.layout import Array

_DEPTH = 0.02
"""How far beyond a plane a node must be, as a share of its cell's extent across that plane."""
_TILT = 1e-3
"""In radians: how far rounded coordinates may tilt a face that lies across an axis."""


@dataclass(frozen=True)
class Crossing:
    boundary: str | None
    """The one that lies in the plane; None for the axis of a ring."""
    point: list[float]
    """The node of the undeformed body that has gone furthest."""
    depth: float


def find_crossing(model: DiscreteModel) -> Crossing | None:
    """At `model.x`: the same on any number of ranks. Collective."""
    dofs, state = model.nodes.by_cell, model.layout.local(model.x)
    rest = model.nodes.position[dofs[:, :, 0], : model.layout.dimension]
    for name, normal, level in _planes(model, state):
        heights = rest @ normal - level
        allowed = _DEPTH * np.ptp(heights, axis=1, keepdims=True)
        if model.largest(-heights - allowed):  # a body on both sides has no mirror image there
            continue
        depths = -heights - state[dofs] @ normal
        depths[depths <= allowed] = 0.0
        if deepest := model.largest(depths):
            # Round-off must not choose between the two sides of a symmetric body.
            points = model.comm.allreduce(rest[depths >= (1 - 1e-4) * deepest].round(9).tolist())
            return Crossing(name, max(points), deepest)
    return None


def _planes(model: DiscreteModel, state: Array) -> Iterator[tuple[str | None, Array, float]]:
    """The name, the normal into the body and the level of each plane that may be one."""
    dim = model.layout.dimension
    if model.hypothesis.has_hoop:
        yield None, np.eye(dim)[0], 0.0
    if model.hypothesis.uniaxial:  # a bar cannot turn back on itself
        return
    for boundary in model.conditions.problem.boundaries:
        patch, nodes = model.patches[boundary.name], model.nodes
        if (normal := _held_normal(boundary, model)) is None:
            continue
        if model.hypothesis.has_hoop and abs(normal[0]) > _TILT:  # a cylinder or a cone
            continue
        # A stage may be bringing the face back from somewhere else.
        if abs(patch.mean(state)[:dim] @ normal) > _TILT * model.length:
            continue
        # One boundary may have several parallel faces, such as both ends of a tube.
        for inward in (normal, -normal):
            own = nodes.position[patch.dofs, :dim] @ inward
            yield boundary.name, inward, min(model.comm.allgather(own.min(initial=np.inf)))


def _held_normal(boundary: Boundary, model: DiscreteModel) -> Array | None:
    """Of a flat face that is held still along its normal, and in no other way."""
    held = boundary.displacement
    if boundary.rigid or boundary.rotation or any(held.values()) or not (boundary.slide or held):
        return None
    normal = model.patches[boundary.name].flat_normal
    if normal is None or any(np.linalg.norm(np.delete(normal, axis)) > _TILT for axis in held):
        return None
    return normal * np.sign(normal[abs(normal).round(6).argmax()])
