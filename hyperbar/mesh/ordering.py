"""From a file's order of the nodes in a cell to Basix's."""

import basix
import numpy as np

from hyperbar.mesh import contents as shapes
from hyperbar.mesh.contents import Numbers, Points, Shape
from hyperbar.mesh.nodes import NodeTable
from hyperbar.mesh.rows import classes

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


def cell_type(name: str) -> basix.CellType:
    return basix.CellType["prism" if name == "wedge" else name]


def lagrange(cell: str, degree: int) -> basix.finite_element.FiniteElement:
    family, variant = basix.ElementFamily.P, basix.LagrangeVariant.equispaced
    return basix.create_element(family, cell_type(cell), degree, variant)


def spans(shape: Shape) -> list[list[int]]:
    """The corners around each further node of a second-order cell: of an edge, a face or all."""
    topology = basix.topology(cell_type(shape.name))
    return [
        each for dim in (1, 2, 3)[: shape.kind] for each in topology[dim] if len(each) == 2**dim
    ]


def edges(shape: Shape) -> list[list[int]]:
    return basix.topology(cell_type(shape.name))[1]


def facets(shape: Shape) -> list[list[int]]:
    """The corners of each facet in Basix's numbers, going the same way round each."""
    return [[CORNERS[shape][corner] for corner in facet] for facet in shapes.FACETS[shape]]


def stride(count: int) -> int:
    """Between those of `count` cells that make the sample for `basix_order`."""
    return 1 + count // _SAMPLE


def basix_order(shape: Shape, sample: Points) -> list[int]:
    """Formats agree on the corners alone, and writers do not always keep to their format.

    So the other nodes are told by where they lie: one order for the whole file, the one that
    puts them nearest to the middles of the edges and faces.
    """
    x, others = sample[:, CORNERS[shape]], sample[:, shape.corners :]
    if not others.size:
        return CORNERS[shape]
    from scipy.optimize import linear_sum_assignment

    middles = np.stack([x[:, span].mean(axis=1) for span in spans(shape)[: others.shape[1]]], 1)
    gaps = middles[:, :, None] - others[:, None]
    _, order = linear_sum_assignment(np.sum(gaps**2, axis=(0, 3)))
    return [*CORNERS[shape], *(shape.corners + order)]


def mirrored(cell: basix.finite_element.FiniteElement) -> Numbers:
    """The order of nodes that turns a cell inside out, by swapping two reference axes."""
    gaps = cell.points[:, None, [1, 0, 2][: cell.points.shape[1]]] - cell.points
    return np.abs(gaps).sum(axis=2).argmin(axis=1)


def completed(shape: Shape, table: NodeTable, cells: Numbers) -> Numbers:
    """Cells with nodes on their edges alone, given the other nodes of exactly the same shape."""
    if cells.shape[1] in (shape.corners, shape.corners + len(spans(shape))):
        return cells
    on_edges = cells[:, shape.corners :]
    entities = basix.cell.sub_entity_connectivity(cell_type(shape.name))
    faces = [face for face in entities[2] if len(face[0]) == 4]
    corners = cells[:, [face[0] for face in faces]].reshape(-1, 4)
    middles = on_edges[:, [face[1] for face in faces]].reshape(-1, 4)
    _, first, face = np.unique(classes(corners), return_index=True, return_inverse=True)
    columns = [cells, table.add(middles[first], corners[first])[face].reshape(-1, len(faces))]
    if shape is shapes.HEXAHEDRON:
        columns.append(table.add(on_edges, cells[:, :8]))
    return np.column_stack(columns)


def with_shared_middles(shape: Shape, table: NodeTable, cells: Numbers) -> Numbers:
    """Exactly one node for each edge and face, as DOLFINx takes for granted.

    Tied parts bring two. Where a coarse cell meets finer ones, its middle node is their corner.
    """
    cells, taken = cells.copy(), cells[:, : shape.corners].ravel()
    for size in sorted({len(span) for span in spans(shape)}):
        columns = [index for index, span in enumerate(spans(shape)) if len(span) == size]
        entity = classes(cells[:, [spans(shape)[index] for index in columns]].reshape(-1, size))
        listed = cells[:, shape.corners :][:, columns].ravel()
        chosen = np.empty(entity.max(initial=-1) + 1, np.int64)
        chosen[entity] = listed
        table.replace(listed, chosen[entity])
        taken = np.concatenate([taken, chosen])
        clash = np.bincount(taken)[chosen] > 1
        chosen[clash] = table.add(chosen[clash, None])
        cells[:, shape.corners :][:, columns] = chosen[entity].reshape(-1, len(columns))
    return cells
