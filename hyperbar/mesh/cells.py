"""From the elements that a file lists to cells of one shape, in Basix's order."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from basix.finite_element import FiniteElement
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.mesh import geometry, ordering, wording
from hyperbar.mesh.contents import Block, Numbers, Points, Shape
from hyperbar.mesh.groups import Kind
from hyperbar.mesh.nodes import NodeTable
from hyperbar.mesh.rows import classes, components, first_copies


@dataclass
class Cells:
    shape: Shape
    table: NodeTable
    nodes: Numbers
    sources: Numbers
    """Where the element that each comes from stands among those of the file."""
    labels: Numbers
    """The file's own numbers of all its elements."""

    @property
    def points(self) -> Points:
        return self.table.points

    @property
    def corners(self) -> Numbers:
        return self.nodes[:, : self.shape.corners]

    @property
    def degree(self) -> int:
        return 1 if self.nodes.shape[1] == self.shape.corners else 2

    @property
    def element(self) -> FiniteElement:
        return ordering.lagrange(self.shape.name, self.degree)

    @property
    def facet_noun(self) -> str:
        return "face" if self.shape.kind is Kind.VOLUMES else "edge"

    @cached_property
    def determinants(self) -> Points:
        """The least and the greatest of each cell's Jacobian at its Gauss points."""
        places, _ = geometry.gauss_rule(self.element)
        return geometry.determinant_range(self.element, self.points, self.nodes, places)

    @cached_property
    def facets(self) -> Numbers:
        """The corners of each facet, cell after cell."""
        table = ordering.facets(self.shape)
        return self.nodes[:, table].reshape(-1, len(table[0]))

    @cached_property
    def facet_numbers(self) -> Numbers:
        """A row for each cell. Neighbours give the facet between them one number."""
        return classes(self.facets).reshape(-1, len(ordering.facets(self.shape)))

    def pieces(self) -> NDArray[np.int32]:
        """Cells that are joined through facets have one number."""
        numbers = self.facet_numbers
        own = np.broadcast_to(np.arange(len(numbers))[:, None], numbers.shape)
        beside = np.empty(numbers.max(initial=0) + 1, np.int64)
        beside[numbers] = own
        pairs = np.column_stack([own.ravel(), beside[numbers].ravel()])
        return components(pairs[pairs[:, 0] != pairs[:, 1]], len(numbers))

    def free_facets(self) -> NDArray[np.bool_]:
        """Which facets of each cell no other cell has."""
        return np.bincount(self.facet_numbers.ravel())[self.facet_numbers] == 1

    def name(self, chosen: NDArray) -> str:
        """The first of some cells, by its number in the file and its place."""
        x, sources = self.points[self.corners[chosen]], self.sources[chosen]
        return wording.element(self.labels[sources[0]], x[0], len(np.unique(sources)))

    def refuse(
        self, bad: NDArray[np.bool_], fault: str, cure: str = "Mesh that place again."
    ) -> None:
        if bad.any():
            raise InputError(f"{self.name(bad)} is {fault}. {cure}")


def collect(blocks: list[Block], table: NodeTable) -> tuple[list[Cells], Numbers]:
    """The cells of each kind; and for each element, the first one with the same corners."""
    starts = np.cumsum([0, *(len(block.nodes) for block in blocks)])
    labels, originals = 1 + np.arange(starts[-1]), np.arange(starts[-1])
    if all(block.labels is not None for block in blocks):
        labels = np.concatenate([block.labels for block in blocks])
    kinds = defaultdict(list)
    for block, start in zip(blocks, starts, strict=False):
        rows = start + np.arange(len(block.nodes))
        kinds[block.shape, block.nodes.shape[1]].append((block.nodes, rows))
    batches = []
    for (shape, _), parts in kinds.items():
        listed, sources = map(np.concatenate, zip(*parts, strict=True))
        first, kept = first_copies(listed[:, : shape.corners])
        originals[sources] = sources[first]
        sample = table.points[listed[kept[:: ordering.stride(len(kept))]]]
        nodes = listed[kept][:, ordering.basix_order(shape, sample)]
        batches.append(
            Cells(shape, table, ordering.completed(shape, table, nodes), sources[kept], labels)
        )
    return batches, originals
