"""The [[boundary]] tables of a case, checked against the mesh's dimension."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from hyperbar.case.forward.schema import BoundarySpec, RigidSpec, RotationSpec, ShapeSpec
from hyperbar.errors import InputError, located
from hyperbar.fem.hypotheses import Hypothesis
from hyperbar.fem.problem import Boundary, Rigid, Rotation, Spring
from hyperbar.mesh import Box, Plane, Selector, Several

_BODIES = {1: "a bar", 2: "a 2D mesh", 3: "a solid"}
_CLASHES = {
    ("slide", "rotation"): "a rotation prescribes every component",
    ("slide", "rigid"): "a rigid face is guided by its `free` list",
    **{
        ("distribution", key): "a distribution scales only a displacement or a traction"
        for key in ("rotation", "pressure", "force", "true_traction", "rigid", "cavity")
    },
    ("cavity", "wets_from"): "a cavity's wall is wet all over",
    ("cavity", "pressure"): "the pressure of a cavity is solved for",
}


def sized(vector: Any, key: str, dimension: int) -> Any:
    if isinstance(vector, list) and len(vector) != dimension:
        wanted = f"{dimension} number{'s' * (dimension > 1)} for {_BODIES[dimension]}"
        raise InputError(f"{key}: give {wanted}, not {len(vector)}.")
    return vector


def selector(on: ShapeSpec | str | int | list, dimension: int) -> Selector:
    if isinstance(on, list):
        return Several(tuple(on))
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


def default_name(on: ShapeSpec | str | int | list, fallback: str) -> str:
    return fallback if isinstance(on, ShapeSpec | list) else str(on)


def boundaries(specs: Sequence[BoundarySpec], hypothesis: Hypothesis) -> list[Boundary]:
    """Tables that name the same boundary add up to one."""
    found: dict[str, Boundary] = {}
    for number, spec in enumerate(specs, start=1):
        with located(f"boundary[{number}]"):
            new = boundary_of(spec, f"boundary-{number}", hypothesis)
            found[new.name] = _centred(_merged(found[new.name], new) if new.name in found else new)
            check_compatible(found[new.name])
    return list(found.values())


def boundary_of(spec: BoundarySpec, fallback_name: str, hypothesis: Hypothesis) -> Boundary:
    dimension = hypothesis.dimension
    return Boundary(
        spec.name or default_name(spec.on, fallback_name),
        selector(spec.on, dimension),
        _components(spec.displacement, "displacement", dimension) if spec.displacement else {},
        rotation_of(spec.rotation, hypothesis) if spec.rotation else None,
        sized(spec.traction, "traction", dimension),
        spec.pressure,
        spec.force and total_force(spec.force, hypothesis, instead="a traction"),
        spec.slide or None,
        Spring(spec.spring.normal, spec.spring.tangential) if spec.spring else None,
        _rigid(spec.rigid, hypothesis) if spec.rigid else None,
        spec.cavity.volume if spec.cavity else None,
        wets_from=sized(spec.wets_from, "wets_from", dimension),
        true_traction=sized(spec.true_traction, "true_traction", dimension),
        distribution=spec.distribution,
    )


def total_force(force: list[float], hypothesis: Hypothesis, instead: str) -> list[float]:
    force = sized(force, "force", hypothesis.dimension)
    if hypothesis.has_hoop and force[0]:
        raise InputError(
            "force: around a whole ring, a radial force adds up to nothing. Give a force along y, "
            f"or {instead}."
        )
    return force


def _rigid(spec: RigidSpec, hypothesis: Hypothesis) -> Rigid:
    dimension = hypothesis.dimension
    possible = [*hypothesis.shifts, *(f"r{axis}" for axis in hypothesis.turns)]
    free = possible if spec.free is None else spec.free
    if impossible := [each for each in free if each not in possible]:
        raise InputError(
            f"rigid.free: a face of this {hypothesis.name} model has no rigid motion "
            f'"{impossible[0]}". Choose among {", ".join(possible)}.'
        )
    force = sized(spec.force or [0.0] * dimension, "rigid.force", dimension)
    moment = spec.moment or [0.0] * 3
    if len(moment) == 1 and hypothesis.turns != "xyz":
        moment = [0.0, 0.0, *moment]
    if len(moment) != 3:
        raise InputError("rigid.moment: give three numbers; in 2D, one about z will do.")
    loads = [*zip("xyz", force, strict=False), *zip(("rx", "ry", "rz"), moment, strict=True)]
    for motion in (motion for motion, load in loads if load and motion not in free):
        cure = f'Add "{motion}" to rigid.free, or set' if motion in possible else "Set"
        raise InputError(
            f'rigid: the load on "{motion}" would never reach the body, since the face is not '
            f"free to move that way. {cure} that component to zero."
        )
    shifts, turns = ([i for i, a in enumerate("xyz") if kind + a in free] for kind in ("", "r"))
    centre = sized(spec.centre, "rigid.centre", dimension)
    return Rigid(force, moment, shifts, turns, centre)


def check_compatible(boundary: Boundary) -> None:
    for keys, reason in _CLASHES.items():
        if all(getattr(boundary, key) is not None for key in keys):
            raise InputError(f"{keys[0]} and {keys[1]} do not go together: {reason}. Keep one.")
    if boundary.distribution and callable(boundary.traction):
        raise InputError("distribution: the traction is a function already. Keep one.")
    for axis in boundary.displacement:
        if boundary.rigid and boundary.rigid.force[axis]:
            raise InputError(
                f"rigid.force and displacement both drive the face along {'xyz'[axis]}. Keep one."
            )
    if boundary.rigid and boundary.rotation:
        _check_turning(boundary.rigid, boundary.rotation)


def _check_turning(rigid: Rigid, rotation: Rotation) -> None:
    for axis in np.flatnonzero(np.multiply(rigid.moment, rotation.axis)):
        raise InputError(
            f"rigid.moment and rotation both drive the face about {'xyz'[axis]}. Keep one."
        )
    if rotation.centre is not None and rotation.centre != rigid.centre:
        raise InputError(
            "rotation.centre: a rigid face has one centre, which it turns about and its force "
            "acts at. Give it once, as rigid.centre in the [[boundary]]."
        )
    tilts = [axis for axis in rigid.turns if not rotation.axis[axis]]
    if tilts and abs(rotation.degrees) >= 360:
        raise InputError(
            f"rotation.degrees: a face that is free to tilt about {'xyz'[tilts[0]]} can turn by "
            'less than a full circle. List only its shifts in rigid.free, as in free = ["z"].'
        )


def _centred(boundary: Boundary) -> Boundary:
    """The centre of a rigid face may be given with its rotation."""
    rigid, rotation = boundary.rigid, boundary.rotation
    if not (rigid and rotation and rigid.centre is None):
        return boundary
    return replace(boundary, rigid=replace(rigid, centre=rotation.centre))


def guided(boundary: Boundary) -> Boundary:
    """A rigid face is not free along an axis on which its displacement is given."""
    if boundary.rigid is None:
        return boundary
    shifts = [axis for axis in boundary.rigid.shifts if axis not in boundary.displacement]
    return replace(boundary, rigid=replace(boundary.rigid, shifts=shifts))


def rotation_of(spec: RotationSpec, hypothesis: Hypothesis) -> Rotation:
    turns = ["xyz".index(axis) for axis in hypothesis.turns]
    if not turns:
        raise InputError(
            f"rotation: the faces of this {hypothesis.name} model cannot turn. "
            "Use a box or a 3D mesh file."
        )
    if spec.axis is None and len(turns) > 1:
        raise InputError("rotation.axis: is missing. Give a direction, such as [1, 0, 0].")
    axis = _direction(spec.axis or np.eye(3)[turns[0]].tolist(), "rotation.axis")
    if np.delete(axis, turns).any():
        raise InputError("rotation.axis: a plane model turns only about z. Leave the axis out.")
    return Rotation(axis, spec.degrees, sized(spec.centre, "rotation.centre", hypothesis.dimension))


def _components(table: Any, key: str, dimension: int) -> dict[int, float]:
    values = {axis: getattr(table, name) for axis, name in enumerate("xyz")}
    given = {axis: value for axis, value in values.items() if value is not None}
    if max(given, default=0) >= dimension:
        axes = " and ".join("xyz"[:dimension])
        raise InputError(
            f"{key}: {_BODIES[dimension]} has only {axes}. Remove {'xyz'[max(given)]}."
        )
    return given


def _direction(vector: list[float], key: str) -> tuple[float, ...]:
    largest = max(map(abs, vector))
    if largest == 0:
        raise InputError(f"{key}: is zero. Give a direction.")
    return tuple(each / largest for each in vector)


def _merged(first: Boundary, second: Boundary) -> Boundary:
    if first.on != second.on:
        raise InputError(f"name: '{first.name}' is taken by another boundary. Rename one.")
    keys = [each.name for each in fields(Boundary) if each.default is None]
    added = {key: getattr(second, key) for key in keys if getattr(second, key) is not None}
    twice = [key for key in added if getattr(first, key) is not None] + [
        f"displacement.{'xyz'[axis]}"
        for axis, value in second.displacement.items()
        if first.displacement.get(axis, value) != value
    ]
    if twice:
        raise InputError(f"{twice[0]}: is given twice for '{first.name}'. Keep one.")
    return replace(first, displacement={**first.displacement, **second.displacement}, **added)
