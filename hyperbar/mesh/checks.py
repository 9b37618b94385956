"""Reasons to refuse a mesh."""

from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.mesh import ordering
from hyperbar.mesh.cells import Cells
from hyperbar.mesh.contents import Block, Contents, Numbers, Points, check_count, top_kind
from hyperbar.mesh.groups import Kind
from hyperbar.mesh.wording import MESH_THE_VOLUME

_FLAT = 1e-12
"""Volume, over the cube of a cell's width, that round-off can account for."""
_LEVEL = 1e-5
"""Height, over its width, of a plane mesh whose coordinates were saved with six digits."""


def census(contents: Contents) -> list[str]:
    """How many cells there are of each kind."""
    counts: Counter[tuple[str, int]] = Counter()
    for block in contents.cell_blocks:
        counts[block.shape.name, block.nodes.shape[1]] += len(block.nodes)
    return [f"{n:,} {size}-node {name} cells" for (name, size), n in counts.items()]


def check_kinds(contents: Contents) -> None:
    """There must be solid or plane cells, of first or second order."""
    top, blocks, found = (
        top_kind(contents.blocks),
        contents.cell_blocks,
        ", ".join(census(contents)),
    )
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
    if not all(map(is_supported, blocks)):
        raise InputError(
            f"has an unsupported cell type: {found}. Mesh it with cells of first or second order."
        )
    check_count(sum(len(block.nodes) for block in blocks), "cells")


def is_supported(block: Block) -> bool:
    further = block.nodes.shape[1] - block.shape.corners
    return further in (0, len(ordering.edges(block.shape)), len(ordering.spans(block.shape)))


def is_level(spans: Points) -> bool:
    """Whether a mesh of this extent along x, y and z is a 2D model."""
    return spans[2] <= _LEVEL * spans.max()


def _not_plane(x: Points) -> str | None:
    if is_level(np.ptp(x, axis=0)):
        return None
    spreads = np.linalg.eigvalsh(np.cov(x.T))
    if spreads[0] <= _LEVEL**2 * spreads[2]:
        return (
            "It is flat, but z is not constant on it. For a 2D model, turn it into the plane of x "
            f"and y; if axisymmetric, x is the radius. {MESH_THE_VOLUME}"
        )
    return f"It is not flat, so it is no 2D model, and shells are not supported. {MESH_THE_VOLUME}"


def turned(cells: Cells) -> Cells:
    """The cells, with reversed ones the right way out."""
    backward = cells.determinants[1] < 0
    if not backward.any():
        return cells
    mirrored = cells.nodes[:, ordering.mirrored(cells.element)]
    return replace(cells, nodes=np.where(backward[:, None], mirrored, cells.nodes))


def check_cells(cells: Cells, is_split: bool) -> None:
    """Refuse flat or tangled cells."""
    (least, most), kind = cells.determinants, cells.shape.kind
    widths = np.max([np.ptp(x[cells.corners.T], axis=0) for x in cells.points.T], axis=0)
    flat = _FLAT * widths**kind
    size = "volume" if kind is Kind.VOLUMES else "area"
    cells.refuse(np.maximum(most, -least) <= flat, f"degenerate: it has no {size}")
    cure = "; in Gmsh, set Mesh.HighOrderOptimize." if cells.degree > 1 else "."
    fault = "tangled, or too warped to split" if is_split else "tangled"
    cells.refuse(least <= flat, f"{fault}: part of it is inside out", f"Mesh it finer there{cure}")
    cells.refuse(
        _overlapping(cells), "tangled: it overlaps a neighbour", f"Mesh that place again{cure}"
    )


def is_rising(facets: Numbers) -> NDArray[np.bool_]:
    """Cells on opposite sides of a facet go round it in opposite directions."""
    rows, lowest, width = np.arange(len(facets)), facets.argmin(axis=1), facets.shape[1]
    if width == 2:
        return lowest == 0
    return facets[rows, (lowest + 1) % width] < facets[rows, lowest - 1]


def _overlapping(cells: Cells) -> NDArray[np.bool_]:
    sides = 2 * cells.facet_numbers + is_rising(cells.facets).reshape(cells.facet_numbers.shape)
    return (np.bincount(sides.ravel())[sides] > 1).any(axis=1)
