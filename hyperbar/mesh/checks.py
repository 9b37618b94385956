"""Reasons to refuse a mesh."""

from collections import Counter
from collections.abc import Iterator, Sequence

import basix
import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.mesh.contents import FACES, Block, Numbers, check_count
from hyperbar.mesh.groups import Kind
from hyperbar.mesh.ordering import CORNERS, Points, lagrange, mirrored
from hyperbar.mesh.rows import classes

DEGREES = {
    ("tetrahedron", 4): 1,
    ("tetrahedron", 10): 2,
    ("hexahedron", 8): 1,
    ("hexahedron", 20): 2,
    ("hexahedron", 27): 2,
}
_FLAT = 1e-12
"""Volume, over the cube of a cell's width, that round-off can account for."""
_CHUNK = 10_000


def check_kinds(blocks: Sequence[Block]) -> None:
    """There must be solid cells, all of one supported kind."""
    counts: Counter[tuple[str, int]] = Counter()
    top = max((block.shape.kind for block in blocks if len(block.nodes)), default=Kind.NODES)
    for block in blocks:
        if block.shape.kind is top and len(block.nodes):
            counts[block.shape.name, block.nodes.shape[1]] += len(block.nodes)
    found = ", ".join(f"{n:,} {size}-node {name} cells" for (name, size), n in counts.items())
    if top <= Kind.POINTS:
        raise InputError("has no cells of a solid. It may be truncated, or not yet meshed.")
    if top is not Kind.CELLS:
        raise InputError(
            f"is a {'surface' if top is Kind.FACETS else 'line'} mesh only ({found}), with no "
            "volume cells. Mesh the volume; in Gmsh, use -3 and add a Physical Volume."
        )
    if len(counts) > 1 or not counts.keys() <= DEGREES.keys():
        cause = "mixed cell types" if len(counts) > 1 else "an unsupported cell type"
        raise InputError(
            f"has {cause}: {found}. "
            "Mesh it with only tetrahedra (4 or 10 nodes) or only hexahedra (8, 20 or 27)."
        )
    check_count(counts.total(), "cells")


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


def oriented(name: str, degree: int, points: Points, cells: Numbers, labels: Numbers) -> Numbers:
    """The cells, with reversed ones turned the right way out. Flat or tangled ones are refused."""

    def refuse(bad: NDArray[np.bool_], fault: str, cure: str = "Mesh that place again.") -> None:
        if bad.any():
            first, more = bad.argmax(), bad.sum() - 1
            place = ", ".join(f"{value:.6g}" for value in points[cells[first]].mean(axis=0))
            others = f" (and {more:,} more)" if more else ""
            raise InputError(f"element {labels[first]} near ({place}){others} is {fault}. {cure}")

    repeats = np.any(np.diff(np.sort(cells, axis=1), axis=1) == 0, axis=1)
    refuse(repeats, "degenerate: it uses a node twice", "Mesh it without collapsed cells.")
    cell = lagrange(name, degree)
    volumes = (np.linalg.det(slopes) for slopes, _ in jacobians(cell, points, cells))
    least, most = np.hstack([[each.min(axis=1), each.max(axis=1)] for each in volumes])
    size = len(basix.geometry(cell.cell_type))
    flat = _FLAT * np.ptp(points[cells[:, :size]], axis=1).max(axis=1) ** 3
    refuse(np.maximum(most, -least) <= flat, "degenerate: it has no volume")
    cure = "Mesh it finer there" + ("; in Gmsh, set Mesh.HighOrderOptimize." if degree > 1 else ".")
    refuse((least <= flat) & (most >= -flat), "tangled: part of it is inside out", cure)
    cells = np.where(most[:, None] < 0, cells[:, mirrored(cell)], cells)
    refuse(_overlapping(cells[:, CORNERS[size]]), "tangled: it overlaps a neighbour")
    return cells


def _overlapping(corners: Numbers) -> NDArray[np.bool_]:
    """Cells on opposite sides of a face go round it in opposite directions."""
    table = FACES[corners.shape[1]]
    faces = corners[:, table].reshape(-1, table.shape[1])
    rows, lowest = np.arange(len(faces)), faces.argmin(axis=1)
    rising = faces[rows, (lowest + 1) % table.shape[1]] < faces[rows, lowest - 1]
    sides = 2 * classes(faces) + rising
    return (np.bincount(sides)[sides] > 1).reshape(len(corners), -1).any(axis=1)
