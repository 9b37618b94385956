"""From the rows that a rank has read to cells that lie together, with their nodes."""

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from hyperbar.mesh import checks, ordering
from hyperbar.mesh.cells import Cells
from hyperbar.mesh.contents import PYRAMID, WEDGE, Numbers, Points, Shape
from hyperbar.mesh.groups import Kind
from hyperbar.mesh.matching import Pool, keys_of
from hyperbar.mesh.nodes import NodeTable
from hyperbar.mesh.rows import distinct, first_copies
from hyperbar.mesh.slabs.agreement import require
from hyperbar.mesh.slabs.reading import Slab
from hyperbar.runtime import limits
from hyperbar.runtime.exchange import Blocks, Route, before, fetch

_SAMPLES_A_RANK = 200
_TILT = np.array([5.488e-4, 7.152e-4, 4.328e-4])
"""Of a cut, so that it can part the points in one plane of a regular grid."""


class Subdomain:
    """All copies of a cell come to one rank. Cells and nodes keep the order of the file."""

    def __init__(self, slab: Slab):
        self.comm = comm = slab.comm
        shape, listed, sources, total = _elements(slab)
        lowest = fetch(comm, slab.points[:, : shape.kind], listed[:, : shape.corners].min(axis=1))
        self._route = Route(comm, _bisected(comm, lowest))
        sources = self._route.send(sources)
        self._order = np.argsort(sources)
        listed, sources = self.arrived(listed), sources[self._order]

        self.originals, kept = first_copies(listed[:, : shape.corners])
        require(
            comm,
            slab.repeats_cells or len(kept) == len(listed),
            listed.shape[1] == shape.corners or np.sort(listed) == np.sort(listed[self.originals]),
        )
        self.cell_numbers, self.cell_count = _renumbered(comm, sources[kept], total)
        """In the `Solid`, as are `node_numbers`."""
        self.file_nodes, nodes = np.unique(listed[kept], return_inverse=True)
        del listed, lowest
        table = NodeTable(_coordinates(slab, self.file_nodes))
        nodes = nodes[:, ordering.basix_order(shape, self._sample(table.points, nodes))]
        cells = Cells(shape, table, ordering.completed(shape, table, nodes), kept, sources)
        self._number_nodes(cells, nodes.shape[1], comm.allreduce(len(slab.points)))
        self.cells = checks.turned(cells)

    def arrived(self, rows: NDArray) -> NDArray:
        """From a row for each element of the slab's cell blocks, to one for each element here."""
        return self._route.send(rows)[self._order]

    def numbers_in_slab(self) -> Numbers:
        """The cell that each element of the slab's cell blocks has become."""
        numbers = np.empty_like(self._order)
        cells = np.searchsorted(self.cells.sources, self.originals)
        numbers[self._order] = self.cell_numbers[cells]
        return self._route.reply(numbers)

    def _sample(self, points: Points, nodes: Numbers) -> Points:
        """The nodes of the very cells that `collect` would take."""
        chosen = self.cell_numbers % ordering.stride(self.cell_count) == 0
        parts = self.comm.allgather((self.cell_numbers[chosen], points[nodes[chosen]]))
        numbers, x = map(np.concatenate, zip(*parts, strict=True))
        return x[np.argsort(numbers)]

    def _number_nodes(self, cells: Cells, listed: int, count: int) -> None:
        """Those that were added to the `listed` nodes of each cell follow the file's `count`."""
        comm, added = self.comm, cells.nodes[:, listed:]
        total = count + added.shape[1] * self.cell_count
        mine = np.full(len(cells.points), total)
        mine[: len(self.file_nodes)] = self.file_nodes
        agreed = mine
        if width := added.shape[1]:
            np.minimum.at(mine, added, count + width * self.cell_numbers[:, None] + range(width))
            spans = [span for span in ordering.spans(cells.shape) if len(span) == 4]
            faces = keys_of(comm, self.file_nodes[cells.nodes[:, spans]].reshape(-1, 4))
            on_faces, agreed = added[:, : len(spans)].ravel(), mine.copy()
            agreed[on_faces] = Pool(comm, faces).least(mine[on_faces])
        self.is_decisive = agreed == mine
        """For each node. One that two ranks added takes its values from the first cell with it."""
        self.node_numbers, self.node_count = _renumbered(comm, agreed, total)


def _elements(slab: Slab) -> tuple[Shape, Numbers, Numbers, int]:
    """The cells' shape; the slab's elements, their places in the file, and how many that has."""
    comm, blocks = slab.comm, slab.cell_blocks
    shape = blocks[0].shape
    counts = np.array(comm.allgather([len(block.nodes) for block in blocks]))
    require(
        comm,
        shape.kind >= Kind.FACES and shape not in (WEDGE, PYRAMID),
        shape.kind >= Kind.FACES and checks.is_supported(blocks[0]),
        len({(block.shape, block.nodes.shape[1]) for block in blocks}) == 1,
        counts.sum() <= limits.MAX_CELLS,
        *(distinct(block.nodes[:, : shape.corners]) == shape.corners for block in blocks),
    )
    totals = counts.sum(axis=0)
    starts = np.cumsum(totals) - totals + counts[: comm.rank].sum(axis=0)
    sources = np.concatenate(list(map(np.arange, starts, starts + counts[comm.rank])))
    return shape, np.concatenate([block.nodes for block in blocks]), sources, int(counts.sum())


def _coordinates(slab: Slab, nodes: Numbers) -> Points:
    x = fetch(slab.comm, slab.points, nodes)
    if slab.top is Kind.FACES:
        ends = np.array([x.max(axis=0, initial=-np.inf), (-x).max(axis=0, initial=-np.inf)])
        slab.comm.Allreduce(MPI.IN_PLACE, ends, MPI.MAX)
        require(slab.comm, checks.is_level(ends.sum(axis=0)))
    return x[:, : slab.top]


def _bisected(comm: MPI.Comm, x: Points) -> Numbers:
    """A rank for each point, by recursive coordinate bisection of a sample of all points."""
    ranks = np.empty(len(x), np.int64)

    def cut(sample: Points, rows: Numbers, first: int, count: int) -> None:
        if count == 1 or not len(sample):
            ranks[rows] = first
            return
        normal = _TILT[: x.shape[1]].copy()
        normal[np.ptp(sample, axis=0).argmax()] = 1
        # No matrix product here: its round-off may differ between two copies of a point.
        heights, half = np.sum(sample * normal, axis=1), count // 2
        level = np.sort(heights)[len(sample) * half // count]
        below = np.sum(x[rows] * normal, axis=1) < level
        cut(sample[heights < level], rows[below], first, half)
        cut(sample[heights >= level], rows[~below], first + half, count - half)

    chosen = np.random.default_rng(0).choice(len(x), min(len(x), _SAMPLES_A_RANK), replace=False)
    cut(np.concatenate(comm.allgather(x[chosen])), np.arange(len(x)), 0, comm.size)
    return ranks


def _renumbered(comm: MPI.Comm, numbers: Numbers, total: int) -> tuple[Numbers, int]:
    """Close the gaps among all ranks' numbers, which are below `total`; and count them."""
    blocks = Blocks(comm, numbers, total)
    used = blocks.collect(np.ones(len(numbers), bool))
    count = int(used.sum())
    return blocks.spread(before(comm, count) + np.cumsum(used) - 1), comm.allreduce(count)
