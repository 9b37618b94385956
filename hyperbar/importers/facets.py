"""The free facets of a deck's elements, with the nodes on their edges."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import basix
import numpy as np
from numpy.typing import NDArray

from hyperbar.mesh import contents as shapes
from hyperbar.mesh.contents import FACETS, Block, Numbers, Points, Shape, by_value
from hyperbar.mesh.rows import classes, positions, unrepeated

_TRIANGLE = [(0, 1), (1, 2), (2, 0)]
_SQUARE = [(0, 1), (1, 2), (2, 3), (3, 0)]
EDGES: dict[Shape, list[tuple[int, int]]] = {
    shapes.LINE: [(0, 1)],
    shapes.TRIANGLE: _TRIANGLE,
    shapes.QUADRILATERAL: _SQUARE,
    shapes.TETRAHEDRON: [*_TRIANGLE, (0, 3), (1, 3), (2, 3)],
    shapes.PYRAMID: [*_SQUARE, (0, 4), (1, 4), (2, 4), (3, 4)],
    shapes.WEDGE: [*_TRIANGLE, (3, 4), (4, 5), (5, 3), (0, 3), (1, 4), (2, 5)],
    shapes.HEXAHEDRON: [*_SQUARE, (4, 5), (5, 6), (6, 7), (7, 4), (0, 4), (1, 5), (2, 6), (3, 7)],
}
"""In the order of their middle nodes, on which Abaqus, CalculiX and FEBio agree."""
_CELLS = {
    2: (basix.CellType.interval, [0, 1, 4]),
    3: (basix.CellType.triangle, [0, 1, 2, 5, 6, 4]),
    4: (basix.CellType.quadrilateral, [0, 1, 3, 2, 4, 7, 5, 6]),
}
"""By the number of corners, with the columns of `Facets.nodes` in Basix's order."""


@dataclass(frozen=True)
class Facets:
    nodes: Numbers
    """Four corners and then the middles of four edges, with -1 for those that it lacks."""
    elements: Numbers
    sides: Numbers
    """From 0, in the order of `FACETS`; or -1 for an element that is a facet itself."""

    def __len__(self) -> int:
        return len(self.sides)

    def find(self, corners: Numbers) -> Numbers:
        """Where the facets with these corners are, or -1."""
        return positions(unrepeated(padded(corners)), unrepeated(self.nodes[:, :4]))

    def at(self, elements: Numbers, side: int) -> Numbers:
        """Where that side of each of these elements is, or -1."""
        return np.array([self._places.get((each, side), -1) for each in elements.tolist()], int)

    @cached_property
    def _places(self) -> dict[tuple[int, int], int]:
        keys = zip(self.elements.tolist(), self.sides.tolist(), strict=True)
        return {key: place for place, key in enumerate(keys)}

    def covered(self, marked: NDArray[np.bool_], corners: bool = False) -> Numbers:
        """Those whose nodes, or at least whose `corners`, are all marked."""
        nodes = self.nodes[:, : 4 if corners else None]
        return np.flatnonzero(np.append(marked, True)[nodes].all(axis=1))

    def nodes_of(self, chosen: Numbers) -> Numbers:
        nodes = np.unique(self.nodes[chosen])
        return nodes[nodes >= 0]


def padded(rows: Numbers, width: int = 4) -> Numbers:
    return np.pad(rows, ((0, 0), (0, width - rows.shape[1])), constant_values=-1)


@dataclass(frozen=True)
class Element:
    """The shape functions of a facet or an edge."""

    cell: basix.CellType
    count: int
    """Of its nodes."""
    is_curved: bool

    def tabulate(self, places: Points) -> Points:
        """Their values, and then their slopes, by place and node."""
        variant, family = basix.LagrangeVariant.equispaced, basix.ElementFamily
        element = basix.create_element(family.P, self.cell, 1 + self.is_curved, variant)
        nodes = element.points[: self.count]
        if self.count == 8:  # its unknowns are means, and the last line makes it nodal
            inner = basix.DPCVariant.simplex_equispaced
            element = basix.create_element(family.serendipity, self.cell, 2, variant, inner)
        at_nodes = element.tabulate(0, nodes)[0, :, :, 0]
        return element.tabulate(1, places)[..., 0] @ np.linalg.inv(at_nodes)


def by_element(nodes: Numbers) -> Iterator[tuple[Element, Numbers]]:
    """Rows like `Facets.nodes` by their kind, each with its nodes in Basix's order."""
    for kind, rows in by_value(2 * np.sum(nodes >= 0, axis=1) + (nodes[:, 4] >= 0)).items():
        count, is_curved = divmod(kind, 2)
        cell, order = _CELLS[(count + 1) // 2 if is_curved else count]
        yield Element(cell, count, bool(is_curved)), nodes[rows][:, order[:count]]


def middles(block: Block, ends: Sequence[tuple[int, int]]) -> list[int]:
    """The columns of the nodes on these edges; none if the elements are linear."""
    if block.nodes.shape[1] == block.shape.corners:
        return []
    edges = [set(each) for each in EDGES[block.shape]]
    return [block.shape.corners + edges.index(set(each)) for each in ends]


def free_facets(parts: Sequence[tuple[Block, Numbers, Numbers]], dimension: int) -> Facets:
    """Of some rows of blocks, given with their positions. A shell is its own facet."""
    listed = [
        (block, rows, places, side, corners)
        for block, rows, places in parts
        for side, corners in (
            enumerate(FACETS[block.shape])
            if block.shape.kind == dimension
            else [(-1, list(range(block.shape.corners)))]
        )
    ]
    keys = np.concatenate(
        [np.empty((0, 4), np.int64)]
        + [unrepeated(padded(block.nodes[:, corners][rows])) for block, rows, *_, corners in listed]
    )
    numbers = classes(keys)
    is_free = (np.bincount(numbers)[numbers] == 1) & (np.sum(keys >= 0, axis=1) >= dimension)
    found, start = [np.empty((0, 10), np.int64)], 0
    for block, rows, places, side, corners in listed:
        kept, start = is_free[start : start + len(rows)], start + len(rows)
        ends = list(zip(corners, [*corners[1:], corners[0]], strict=True))
        nodes, between = block.nodes[rows[kept]], middles(block, ends[: 1 if dimension == 2 else 4])
        columns = padded(nodes[:, corners]), padded(nodes[:, between]), places[kept]
        found.append(np.column_stack([*columns, np.full(len(nodes), side)]))
    table = np.concatenate(found)
    return Facets(table[:, :8], table[:, 8], table[:, 9])
