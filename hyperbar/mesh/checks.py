"""Reasons to refuse a mesh."""

from collections import Counter
from collections.abc import Iterator

import basix
import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.mesh.contents import (
    FACETS,
    MESH_THE_VOLUME,
    Contents,
    Numbers,
    Shape,
    check_count,
    top_kind,
)
from hyperbar.mesh.groups import Kind
from hyperbar.mesh.ordering import CORNERS, Points, lagrange, mirrored
from hyperbar.mesh.rows import classes

DEGREES = {
    ("triangle", 3): 1,
    ("triangle", 6): 2,
    ("quadrilateral", 4): 1,
    ("quadrilateral", 8): 2,
    ("quadrilateral", 9): 2,
    ("tetrahedron", 4): 1,
    ("tetrahedron", 10): 2,
    ("hexahedron", 8): 1,
    ("hexahedron", 20): 2,
    ("hexahedron", 27): 2,
}
_FLAT = 1e-12
"""Volume, over the cube of a cell's width, that round-off can account for."""
_LEVEL = 1e-5
"""Height, over its width, of a plane mesh whose coordinates were saved with six digits."""
_CHUNK = 10_000


def check_kinds(contents: Contents) -> None:
    """There must be solid or plane cells, all of one supported kind."""
    counts: Counter[tuple[str, int]] = Counter()
    top = top_kind(contents.blocks)
    blocks = [block for block in contents.blocks if block.shape.kind is top and len(block.nodes)]
    for block in blocks:
        counts[block.shape.name, block.nodes.shape[1]] += len(block.nodes)
    found = ", ".join(f"{n:,} {size}-node {name} cells" for (name, size), n in counts.items())
    if top <= Kind.POINTS:
        raise InputError("has no cells of a solid. It may be truncated, or not yet meshed.")
    if top is Kind.EDGES:
        raise InputError(
            f"is a line mesh only ({found}). Mesh the volume, or the area of a 2D model; in Gmsh, "
            "use -3 and add a Physical Volume, or -2 and a Physical Surface."
        )
    used = np.concatenate([block.nodes for block in blocks], axis=None)
    if used.max() >= len(contents.points):
        raise InputError("has cells but not their nodes. Give the file that holds both.")
    if top is Kind.FACES and (cause := contents.not_plane or _not_plane(contents.points[used])):
        raise InputError(f"is a surface mesh only ({found}), with no volume cells. {cause}")
    if len(counts) > 1 or not counts.keys() <= DEGREES.keys():
        cause = "mixed cell types" if len(counts) > 1 else "an unsupported cell type"
        raise InputError(
            f"has {cause}: {found}. "
            "Mesh it with only tetrahedra (4 or 10 nodes) or only hexahedra (8, 20 or 27)."
        )
    check_count(counts.total(), "cells")


def _not_plane(x: Points) -> str | None:
    spans = np.ptp(x, axis=0)
    if spans[2] <= _LEVEL * spans.max():
        return None
    spreads = np.linalg.eigvalsh(np.cov(x.T))
    if spreads[0] <= _LEVEL**2 * spreads[2]:
        return (
            "It is flat, but z is not constant on it. For a 2D model, turn it into the plane of x "
            f"and y; if axisymmetric, x is the radius. {MESH_THE_VOLUME}"
        )
    return f"It is not flat, so it is no 2D model, and shells are not supported. {MESH_THE_VOLUME}"


def jacobians(
    cell: basix.finite_element.FiniteElement, points: Points, cells: NDArray
) -> Iterator[tuple[Points, Points]]:
    """dx/dX at the Gauss points of some cells at a time, with the weights of those points."""
    is_affine = cell.degree == 1 and cell.dim == cell.points.shape[1] + 1
    places, weights = basix.make_quadrature(cell.cell_type, 1 if is_affine else 2 * cell.degree + 1)
    slopes = cell.tabulate(1, places)[1:, :, :, 0].transpose(1, 0, 2)
    for start in range(0, len(cells), _CHUNK):
        x = points[cells[start : start + _CHUNK]]
        yield slopes @ (x - x[:, :1])[:, None], weights


def oriented(shape: Shape, degree: int, points: Points, cells: Numbers, labels: Numbers) -> Numbers:
    """The cells, with reversed ones turned the right way out. Flat or tangled ones are refused."""

    def refuse(bad: NDArray[np.bool_], fault: str, cure: str = "Mesh that place again.") -> None:
        if bad.any():
            first, more = bad.argmax(), bad.sum() - 1
            place = ", ".join(f"{value:.6g}" for value in points[cells[first]].mean(axis=0))
            others = f" (and {more:,} more)" if more else ""
            raise InputError(f"element {labels[first]} near ({place}){others} is {fault}. {cure}")

    repeats = np.any(np.diff(np.sort(cells, axis=1), axis=1) == 0, axis=1)
    refuse(repeats, "degenerate: it uses a node twice", "Mesh it without collapsed cells.")
    cell = lagrange(shape.name, degree)
    volumes = (np.linalg.det(slopes) for slopes, _ in jacobians(cell, points, cells))
    least, most = np.hstack([[each.min(axis=1), each.max(axis=1)] for each in volumes])
    flat = _FLAT * np.ptp(points[cells[:, : shape.corners]], axis=1).max(axis=1) ** shape.kind
    size = "volume" if shape.kind is Kind.VOLUMES else "area"
    refuse(np.maximum(most, -least) <= flat, f"degenerate: it has no {size}")
    cure = "Mesh it finer there" + ("; in Gmsh, set Mesh.HighOrderOptimize." if degree > 1 else ".")
    refuse((least <= flat) & (most >= -flat), "tangled: part of it is inside out", cure)
    cells = np.where(most[:, None] < 0, cells[:, mirrored(cell)], cells)
    refuse(_overlapping(shape, cells[:, CORNERS[shape]]), "tangled: it overlaps a neighbour")
    return cells


def _overlapping(shape: Shape, corners: Numbers) -> NDArray[np.bool_]:
    """Cells on opposite sides of a face go round it in opposite directions."""
    table = np.array(FACETS[shape])
    faces = corners[:, table].reshape(-1, table.shape[1])
    rows, lowest = np.arange(len(faces)), faces.argmin(axis=1)
    rising = faces[rows, (lowest + 1) % table.shape[1]] < faces[rows, lowest - 1]
    if shape.kind is Kind.FACES:
        rising = lowest == 0
    sides = 2 * classes(faces) + rising
    return (np.bincount(sides)[sides] > 1).reshape(len(corners), -1).any(axis=1)
