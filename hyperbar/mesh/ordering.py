"""From a file's order of the nodes in a cell to Basix's."""

import basix
import numpy as np
from numpy.typing import NDArray

from hyperbar.mesh import contents as shapes
from hyperbar.mesh.contents import Numbers, Shape
from hyperbar.mesh.rows import classes

type Points = NDArray[np.float64]

# Every format goes round a quadrilateral; Basix takes the corners row by row.
CORNERS = {
    shapes.TRIANGLE: [0, 1, 2],
    shapes.QUADRILATERAL: [0, 1, 3, 2],
    shapes.TETRAHEDRON: [0, 1, 2, 3],
    shapes.PYRAMID: [0, 1, 3, 2, 4],
    shapes.WEDGE: [0, 1, 2, 3, 4, 5],
    shapes.HEXAHEDRON: [0, 1, 3, 2, 4, 5, 7, 6],
}
_SAMPLE = 1000


def lagrange(cell: str, degree: int) -> basix.finite_element.FiniteElement:
    family, variant = basix.ElementFamily.P, basix.LagrangeVariant.equispaced
    return basix.create_element(family, basix.CellType[cell], degree, variant)


def in_basix_order(shape: Shape, points: Points, cells: Numbers) -> Numbers:
    """Formats agree on the corners alone, and writers do not always keep to their format.

    So the other nodes are told by where they lie: one order for the whole file, the one that
    puts them nearest to the middles of the edges and faces.
    """
    corners, others = cells[:, CORNERS[shape]], cells[:, shape.corners :]
    if not others.size:
        return corners
    from scipy.optimize import linear_sum_assignment

    sample = slice(None, None, 1 + len(cells) // _SAMPLE)
    places = lagrange(shape.name, 2).points[shape.corners : cells.shape[1]]
    middles = lagrange(shape.name, 1).tabulate(0, places)[0, :, :, 0] @ points[corners[sample]]
    gaps = middles[:, :, None] - points[others[sample]][:, None]
    _, order = linear_sum_assignment(np.sum(gaps**2, axis=(0, 3)))
    return np.hstack([corners, others[:, order]])


def mirrored(cell: basix.finite_element.FiniteElement) -> Numbers:
    """The order of nodes that turns a cell inside out, by swapping two reference axes."""
    gaps = cell.points[:, None, [1, 0, 2][: cell.points.shape[1]]] - cell.points
    return np.abs(gaps).sum(axis=2).argmin(axis=1)


def completed(points: Points, cells: Numbers) -> tuple[Points, Numbers]:
    """8-node quadrilaterals and 20-node hexahedra with 9 and 27 nodes, and the same shape."""
    if cells.shape[1] == 8:
        inside = points[cells[:, 4:]].sum(axis=1) / 2 - points[cells[:, :4]].sum(axis=1) / 4
        added = len(points) + np.arange(len(cells))
        return np.concatenate([points, inside]), np.column_stack([cells, added])
    faces = basix.cell.sub_entity_connectivity(basix.CellType.hexahedron)[2]
    corners = cells[:, [face[0] for face in faces]].reshape(-1, 4)
    middles = cells[:, 8:][:, [face[1] for face in faces]].reshape(-1, 4)
    _, first, face = np.unique(classes(corners), return_index=True, return_inverse=True)
    on_faces = points[middles[first]].sum(axis=1) / 2 - points[corners[first]].sum(axis=1) / 4
    inside = (points[cells[:, 8:]].sum(axis=1) - points[cells[:, :8]].sum(axis=1)) / 4
    added = np.column_stack([face.reshape(-1, 6), len(first) + np.arange(len(cells))])
    return np.concatenate([points, on_faces, inside]), np.hstack([cells, len(points) + added])
