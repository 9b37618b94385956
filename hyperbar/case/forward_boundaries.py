"""The [[boundary]] tables of a case, checked against the mesh's dimension."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hyperbar.case.forward_schema import BoundarySpec, ShapeSpec
from hyperbar.errors import InputError, located
from hyperbar.fem.problem import Boundary, Rotation
from hyperbar.mesh import Box, Plane, Selector


def sized(vector: Any, key: str, dimension: int) -> Any:
    if isinstance(vector, list) and len(vector) != dimension:
        wanted = "1 number for a bar" if dimension == 1 else "3 numbers for a solid"
        raise InputError(f"{key}: give {wanted}, not {len(vector)}.")
    return vector


def selector(on: ShapeSpec | str | int, dimension: int) -> Selector:
    if not isinstance(on, ShapeSpec):
        return on
    if on.box is not None:
        lower, upper = (sized(each, "on.box", dimension) for each in (on.box.lower, on.box.upper))
        return Box(tuple(map(min, lower, upper)), tuple(map(max, lower, upper)))
    if on.plane is not None:
        normal = _direction(sized(on.plane.normal, "on.plane.normal", dimension), "on.plane.normal")
        return Plane(tuple(sized(on.plane.point, "on.plane.point", dimension)), normal)
    ((axis, level),) = _components(on, "on", dimension).items()
    unit = np.eye(dimension)[axis]
    return Plane(tuple((level * unit).tolist()), tuple(unit.tolist()))


def default_name(on: ShapeSpec | str | int, fallback: str) -> str:
    return fallback if isinstance(on, ShapeSpec) else str(on)


def boundaries(specs: Sequence[BoundarySpec], dimension: int) -> list[Boundary]:
    """Tables that name the same boundary add up to one."""
    found: dict[str, Boundary] = {}
    for number, spec in enumerate(specs, start=1):
        with located(f"boundary[{number}]"):
            new = _boundary(spec, f"boundary-{number}", dimension)
            found[new.name] = _merged(found[new.name], new) if new.name in found else new
    return list(found.values())


def _boundary(spec: BoundarySpec, fallback_name: str, dimension: int) -> Boundary:
    rotation = None
    if spec.rotation is not None:
        if dimension == 1:
            raise InputError("rotation: a bar cannot turn. Use a box or a mesh file.")
        axis = _direction(spec.rotation.axis, "rotation.axis")
        rotation = Rotation(axis, spec.rotation.degrees, spec.rotation.centre)
    return Boundary(
        spec.name or default_name(spec.on, fallback_name),
        selector(spec.on, dimension),
        _components(spec.displacement, "displacement", dimension) if spec.displacement else {},
        rotation,
        sized(spec.traction, "traction", dimension),
        spec.pressure,
    )


def _components(table: Any, key: str, dimension: int) -> dict[int, float]:
    values = {axis: getattr(table, name) for axis, name in enumerate("xyz")}
    given = {axis: value for axis, value in values.items() if value is not None}
    if max(given, default=0) >= dimension:
        raise InputError(f"{key}: a bar has only x. Remove {'xyz'[max(given)]}.")
    return given


def _direction(vector: list[float], key: str) -> tuple[float, ...]:
    largest = max(map(abs, vector))
    if largest == 0:
        raise InputError(f"{key}: is zero. Give a direction.")
    return tuple(each / largest for each in vector)


def _merged(first: Boundary, second: Boundary) -> Boundary:
    if first.on != second.on:
        raise InputError(f"name: '{first.name}' is taken by another boundary. Rename one.")
    keys = ("rotation", "traction", "pressure")
    added = {key: getattr(second, key) for key in keys if getattr(second, key) is not None}
    twice = [key for key in added if getattr(first, key) is not None] + [
        f"displacement.{'xyz'[axis]}"
        for axis, value in second.displacement.items()
        if first.displacement.get(axis, value) != value
    ]
    if twice:
        raise InputError(f"{twice[0]}: is given twice for '{first.name}'. Keep one.")
    return replace(first, displacement={**first.displacement, **second.displacement}, **added)
