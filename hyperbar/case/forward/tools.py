"""The [[tool]] tables of a case."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hyperbar.case.forward.boundaries import rotation_of, selector, sized, total_force
from hyperbar.case.forward.schema import CylinderSpec, ProfileSpec, ToolSpec
from hyperbar.errors import InputError, located
from hyperbar.fem.contact.faceted import Faceted
from hyperbar.fem.contact.profile import Profile
from hyperbar.fem.contact.revolved import Revolved
from hyperbar.fem.contact.shapes import HalfSpace, Round, ToolShape
from hyperbar.fem.hypotheses import Hypothesis
from hyperbar.fem.problem import Tool
from hyperbar.fem.spaces.layout import Array
from hyperbar.mesh.closed_surface import read_surface


@dataclass(frozen=True)
class Setting:
    """What the shapes of tools depend on beyond their own tables."""

    folder: Path
    symmetry_planes: Sequence[HalfSpace]


def tools(
    specs: Sequence[ToolSpec], hypothesis: Hypothesis, taken: Collection[str], setting: Setting
) -> list[Tool]:
    """`taken` are the names of the case's other loads and boundaries."""
    found: list[Tool] = []
    for number, spec in enumerate(specs, start=1):
        with located(f"tool[{number}]"):
            name = spec.name or f"tool-{number}"
            if name in (*taken, *(each.name for each in found)):
                raise InputError(f"the name '{name}' is taken. Give this tool another name.")
            shift, force = drive_of(spec.displacement, spec.force, hypothesis)
            shape = _shape(spec, hypothesis, setting)
            touches = None if spec.touches is None else selector(spec.touches, hypothesis.dimension)
            tool = Tool(name, shape, shift, force, (), spec.friction or 0.0, touches=touches)
            tool = replace(tool, is_steered=bool(spec.displacement and spec.force))
            found.append(_turning(tool, spec, hypothesis))
    return found


def _turning(tool: Tool, spec: ToolSpec, hypothesis: Hypothesis) -> Tool:
    """With its rotation and its centre, which is by default the point that its table gives."""
    rotation, turn = None, spec.rotation
    if turn is not None:
        if hypothesis.dimension == 3 and turn.axis is None and spec.cylinder:
            turn = turn.model_copy(update={"axis": spec.cylinder.axis})
        rotation = rotation_of(turn, hypothesis)
    centre: Any = rotation and rotation.centre
    centre = centre or (spec.sphere and spec.sphere.centre)
    for given in (spec.cylinder, spec.plane):
        centre = centre or (given and given.point)
    if centre is None:
        points = tool.shape.outline(np.zeros(hypothesis.dimension), np.inf).points
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
    return replace(tool, centre=centre, rotation=rotation)


def drive_of(
    displacement: list[float] | None, force: list[float] | None, hypothesis: Hypothesis
) -> tuple[list[float], list[float]]:
    zero = [0.0] * hypothesis.dimension
    shift = sized(displacement or zero, "displacement", hypothesis.dimension)
    return shift, total_force(force or zero, hypothesis, instead="a displacement")


def _shape(spec: ToolSpec, hypothesis: Hypothesis, setting: Setting) -> ToolShape:
    dimension = hypothesis.dimension
    if plane := spec.plane:
        normal = _unit(sized(plane.normal, "plane.normal", dimension), "plane.normal")
        return HalfSpace(np.array(sized(plane.point, "plane.point", dimension)), normal)
    if sphere := spec.sphere:
        centre = np.array(sized(sphere.centre, "sphere.centre", dimension))
        return Round(centre, sphere.radius, sphere.inside or spec.inside)
    if spec.cylinder:
        return _cylinder(spec.cylinder, spec.cylinder.inside or spec.inside, hypothesis)
    if surface := spec.surface:
        with located("surface"):
            if dimension != 3:
                raise InputError("is for a 3D mesh. In 2D, draw the tool's section as a profile.")
            return Faceted(read_surface(setting.folder / surface.file, surface.scale or 1.0))
    if dimension < 2 or spec.profile is None:
        raise InputError("profile: is for a 2D or 3D mesh. Use a plane.")
    # A tool that is driven off a plane of symmetry leaves its end in the open.
    drives = [np.array(each) for each in (spec.displacement, spec.force) if each]
    planes = [
        plane
        for plane in setting.symmetry_planes
        if all(drive @ plane.normal <= 1e-4 * np.linalg.norm(drive) for drive in drives)
    ]
    with located("profile"):
        return _profile(spec.profile, dimension, planes)


def _cylinder(spec: CylinderSpec, hollow: bool, hypothesis: Hypothesis) -> ToolShape:
    dimension = hypothesis.dimension
    point = np.array(sized(spec.point, "cylinder.point", dimension))
    if dimension != 2:
        if spec.axis is None or dimension < 2:
            raise InputError("cylinder.axis: a cylinder needs an axis, and a 2D or 3D mesh.")
        axis = _unit(sized(spec.axis, "cylinder.axis", dimension), "cylinder.axis")
        return Round(point, spec.radius, hollow, axis)
    usual = np.eye(3)[1 if hypothesis.has_hoop else 2]
    axis = usual if spec.axis is None else _unit([*spec.axis, 0.0, 0.0][:3], "cylinder.axis")
    if np.cross(axis, usual).any() or (hypothesis.has_hoop and point[0]):
        line = "the y axis itself" if hypothesis.has_hoop else "along z"
        raise InputError(
            f"cylinder: in this {hypothesis.name} model its axis must be {line}. For another "
            "section, use a profile."
        )
    if hypothesis.has_hoop:
        return HalfSpace(np.array([spec.radius, 0.0]), np.array([-1.0 if hollow else 1.0, 0.0]))
    return Round(point, spec.radius, hollow)


def _profile(spec: ProfileSpec, dimension: int, planes: Sequence[HalfSpace]) -> ToolShape:
    radii = spec.radii or [0.0] * len(spec.points)
    if len(radii) != len(spec.points):
        raise InputError(f"radii: give one for each of the {len(spec.points)} points, or none.")
    if spec.points[0] != spec.points[-1] and (radii[0] or radii[-1]):
        raise InputError("radii: an open end is no corner. Give the first and last points 0.")
    corners = np.array(spec.points, dtype=float)
    if dimension == 2:
        if spec.axis or spec.point:
            raise InputError(
                "axis and point revolve a profile in 3D. On a 2D mesh its points are [x, y], so "
                "remove them."
            )
        return Profile(corners, radii, planes)
    if spec.axis is None:
        raise InputError(
            "axis: is missing. In 3D a profile of points [r, z] is revolved about an axis, such as "
            "[0, 0, 1]."
        )
    if corners[:, 0].max() <= 0:
        raise InputError("points: in [r, z], r is the distance from the axis. Make it positive.")
    return Revolved(corners, radii, np.array(spec.point or [0.0] * 3), _unit(spec.axis, "axis"))


def _unit(vector: list[float], key: str) -> Array:
    if not any(vector):
        raise InputError(f"{key}: is zero. Give a direction.")
    scaled = np.divide(vector, np.abs(vector).max())
    return scaled / np.linalg.norm(scaled)
