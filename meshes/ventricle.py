"""The ventricle of Land et al. (2015), as curved hexahedra: python meshes/ventricle.py

A disc of unit thickness is meshed and then bent: its centre becomes the apex, its rim the base, and
its thickness the wall.
"""

from pathlib import Path

import gmsh
import numpy as np

ACROSS, ALONG, THROUGH = 4, 6, 3
"""Cells along a side of the square at the apex, from there to the base, and through the wall."""
APEX = 0.16


def disc() -> None:
    geo, angles = gmsh.model.geo, np.arange(4) * np.pi / 2
    centre = geo.addPoint(0, 0, 0)
    inner, outer = (
        [geo.addPoint(r * np.cos(a), r * np.sin(a), 0) for a in angles] for r in (APEX, 1)
    )
    sides = [geo.addLine(inner[i - 1], inner[i]) for i in range(4)]
    arcs = [geo.addCircleArc(outer[i - 1], centre, outer[i]) for i in range(4)]
    spokes = [geo.addLine(*ends) for ends in zip(inner, outer, strict=True)]
    loops = [sides, *([spokes[i - 1], arcs[i], -spokes[i], -sides[i]] for i in range(4))]
    faces = [geo.addPlaneSurface([geo.addCurveLoop(each)]) for each in loops]
    for curve in (*sides, *arcs):
        geo.mesh.setTransfiniteCurve(curve, ACROSS + 1)
    for curve in spokes:
        geo.mesh.setTransfiniteCurve(curve, ALONG + 1, coef=1.1)
    for face in faces:
        geo.mesh.setTransfiniteSurface(face)
        geo.mesh.setRecombine(2, face)
    made = geo.extrude([(2, face) for face in faces], 0, 0, 1, [THROUGH], recombine=True)
    geo.synchronize()
    gmsh.model.addPhysicalGroup(2, faces, name="inner")
    gmsh.model.addPhysicalGroup(3, [tag for kind, tag in made if kind == 3], name="wall")


def bent(x: float, y: float, t: float) -> list[float]:
    short, long = 7 + 3 * t, 17 + 3 * t
    from_apex, around = np.hypot(x, y) * np.arccos(-5 / long), np.arctan2(y, x)
    radius = short * np.sin(from_apex)
    return [radius * np.cos(around), -radius * np.sin(around), -long * np.cos(from_apex)]


if __name__ == "__main__":
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Verbosity", 2)
    disc()
    gmsh.option.setNumber("Mesh.ElementOrder", 2)
    gmsh.model.mesh.generate(3)
    tags, positions, _ = gmsh.model.mesh.getNodes()
    for tag, position in zip(tags, positions.reshape(-1, 3), strict=True):
        gmsh.model.mesh.setNode(tag, np.round(bent(*position), 9), [])
    gmsh.write(str(Path(__file__).with_suffix(".msh")))
    gmsh.finalize()
