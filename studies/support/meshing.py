"""Unstructured second-order meshes of drawn parts, by Gmsh."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

type Drawing = Callable[[Any], int]
"""Makes a surface or a volume with Gmsh's OpenCASCADE kernel, and returns its tag."""


def polygon(points: Sequence[Sequence[float]], radii: Sequence[float] = ()) -> Drawing:
    """Each corner is rounded by its radius."""

    def draw(occ: Any) -> int:
        corners, ends, arcs = np.array(points, dtype=float), [], []
        for number, radius in enumerate(radii or [0.0] * len(corners)):
            corner = corners[number]
            ways = corners[[number - 1, (number + 1) % len(corners)]] - corner
            ways /= np.linalg.norm(ways, axis=1, keepdims=True)
            if not radius:
                ends.append([occ.addPoint(*corner, 0)] * 2)
                arcs.append([])
                continue
            half, middle = np.arccos(ways[0] @ ways[1]) / 2, ways.sum(axis=0)
            apex = corner + middle / np.linalg.norm(middle) * radius * (1 / np.sin(half) - 1)
            ends.append([occ.addPoint(*(corner + radius / np.tan(half) * w), 0) for w in ways])
            through = occ.addPoint(*apex, 0)
            arcs.append([occ.addCircleArc(ends[-1][0], through, ends[-1][1], center=False)])
            occ.remove([(0, through)])
        lines = [occ.addLine(ends[number - 1][1], each[0]) for number, each in enumerate(ends)]
        curves = [curve for line, arc in zip(lines, arcs, strict=True) for curve in (line, *arc)]
        return occ.addPlaneSurface([occ.addCurveLoop(curves)])

    return draw


def rectangle(x0: float, y0: float, x1: float, y1: float, radius: float = 0.0) -> Drawing:
    return polygon([[x0, y0], [x1, y0], [x1, y1], [x0, y1]], [radius] * 4)


def disc(x: float, y: float, radius: float) -> Drawing:
    return lambda occ: occ.addDisk(x, y, 0, radius, radius)


def spline(points: Any) -> Drawing:
    """The inside of a closed curve."""

    def draw(occ: Any) -> int:
        tags = [occ.addPoint(*each, 0) for each in points]
        return occ.addPlaneSurface([occ.addCurveLoop([occ.addSpline([*tags, tags[0]])])])

    return draw


def box(lower: Sequence[float], upper: Sequence[float]) -> Drawing:
    return lambda occ: occ.addBox(*lower, *np.subtract(upper, lower))


def ball(centre: Sequence[float], radius: float) -> Drawing:
    return lambda occ: occ.addSphere(*centre, radius)


def combined(operation: str, first: Drawing, second: Drawing, dimension: int = 2) -> Drawing:
    """The operation is cut, fuse or intersect."""
    return lambda occ: getattr(occ, operation)(
        [(dimension, first(occ))], [(dimension, second(occ))]
    )[0][0][1]


def extruded(section: Drawing, length: float) -> Drawing:
    return lambda occ: occ.extrude([(2, section(occ))], 0, 0, length)[1][1]


def revolved(section: Drawing, degrees: float = 90) -> Drawing:
    """About the y axis, from the x axis towards z."""

    def draw(occ: Any) -> int:
        made = occ.revolve([(2, section(occ))], 0, 0, 0, 0, -1, 0, np.radians(degrees))
        return next(tag for dimension, tag in made if dimension == 3)

    return draw


def write_mesh(
    path: Path,
    parts: Mapping[str, Drawing],
    size: float | str,
    dimension: int = 2,
    quadrilaterals: bool = False,
    per_turn: int = 0,
    faces: Mapping[str, Callable[[Any], bool]] | None = None,
) -> str:
    """The parts share no nodes, and each is a named region. `size` may be a formula in x, y and z.
    `per_turn` is the least number of cells around a circle. Each of `faces` names those whose
    points, as rows, it accepts."""
    import gmsh

    gmsh.initialize(interruptible=False)
    try:
        model = gmsh.model
        options = {"General.Terminal": 0, "Mesh.ElementOrder": 2, "Mesh.HighOrderOptimize": 1}
        options |= {"Mesh.RecombineAll": quadrilaterals, "Mesh.MeshSizeFromCurvature": per_turn}
        options |= {"Mesh.RecombinationAlgorithm": 3, "Mesh.MeshSizeFromPoints": 0}
        for name, value in options.items():
            gmsh.option.setNumber(name, value)
        tags = {name: draw(model.occ) for name, draw in parts.items()}
        model.occ.synchronize()
        for name, tag in tags.items():
            model.addPhysicalGroup(dimension, [tag], name=name)
        model.mesh.field.setString(field := model.mesh.field.add("MathEval"), "F", str(size))
        model.mesh.field.setAsBackgroundMesh(field)
        model.mesh.generate(dimension)
        for name, accepts in (faces or {}).items():
            sides = model.getBoundary([(dimension, tag) for tag in tags.values()], oriented=False)
            nodes = {
                tag: model.mesh.getNodes(dim, tag, True)[1].reshape(-1, 3) for dim, tag in sides
            }
            model.addPhysicalGroup(
                dimension - 1, [t for t in nodes if accepts(nodes[t])], name=name
            )
        gmsh.write(str(path))
    finally:
        gmsh.finalize()
    return str(path)
