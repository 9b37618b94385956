"""One rank's rows of the arrays of an XDMF file, with the groups and vectors of all the file."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from mpi4py import MPI

from hyperbar.files import check_readable
from hyperbar.mesh.contents import NODE, Block, Points, by_value
from hyperbar.mesh.formats import LARGEST, arrays, xdmf
from hyperbar.mesh.formats.arrays import Arrays
from hyperbar.mesh.groups import Kind
from hyperbar.mesh.slabs.agreement import attempt, require
from hyperbar.runtime.exchange import before

_MOST_XML_BYTES = 8 * 2**20
"""Every rank parses the XML. A longer one is likely to hold the numbers itself."""


@dataclass
class Slab:
    """As `Contents`. All ranks have the same blocks, groups and vectors, perhaps without rows."""

    comm: MPI.Comm
    points: Points
    blocks: list[Block] = field(default_factory=list)
    """Their nodes are numbered as in the file."""
    vectors: dict[str, Points] = field(default_factory=dict)
    repeats_cells: bool = False

    @property
    def top(self) -> Kind:
        return max(block.shape.kind for block in self.blocks)

    @property
    def cell_blocks(self) -> list[Block]:
        return [block for block in self.blocks if block.shape.kind is self.top]


def slab_of(path: Path, comm: MPI.Comm, facets: Path | None) -> Slab:
    slab = _file(path, comm)
    if facets is not None:
        extra = _file(facets, comm)
        extra.blocks = [each for each in extra.blocks if each.groups and each.shape.kind < slab.top]
        require(comm, len(extra.blocks) > 0)
        _join(slab, extra)
    count = comm.allreduce(len(slab.points))
    require(comm, *(block.nodes < count for block in slab.blocks))
    return slab


def _file(path: Path, comm: MPI.Comm) -> Slab:
    with attempt(comm, Exception), np.errstate(invalid="raise", over="raise"):
        check_readable(path, _MOST_XML_BYTES)
        grids, functions = xdmf.grids_of(path, (comm.rank, comm.size))
    first, *others = (_grid(comm, grid) for grid in grids)
    for on_cells, on_points in functions:
        _add_vectors(first, on_cells, on_points)
    for other in others:
        first.repeats_cells |= other.top is first.top
        _join(first, other)
    if count := comm.allreduce(len(first.points)):
        require(comm, *(block.nodes < count for block in first.blocks))
    return first


def _grid(comm: MPI.Comm, grid: xdmf.MeshGrid) -> Slab:
    points, [block], on_cells, on_points = grid
    require(
        comm,
        comm.allreduce(len(block.nodes)) > 0,
        block.nodes.shape[1] >= block.shape.corners,
        block.nodes >= 0,
        points.shape[1:] in ((2,), (3,)),
        points.dtype.kind in "iuf" and np.abs(points.astype(float)) < LARGEST,
    )
    nodes = Block(NODE, before(comm, len(points)) + np.arange(len(points))[:, None])
    slab = Slab(comm, arrays.padded(points), [block, nodes], {}, arrays.PHYSICAL in on_cells)
    _add_vectors(slab, on_cells, on_points)
    if arrays.GMSH_IN_VTK in on_cells:  # which negates the group of a reversed surface
        on_cells = {**on_cells, arrays.GMSH_IN_VTK: np.abs(on_cells[arrays.GMSH_IN_VTK])}
    _tag(comm, block, on_cells)
    _tag(comm, nodes, {name: each for name, each in on_points.items() if each.dtype.kind in "iu"})
    return slab


def _add_vectors(slab: Slab, on_cells: Arrays, on_points: Arrays) -> None:
    """Also makes sure that each array has a row for each element or point."""
    block = slab.blocks[0]
    for given, count, vectors in (
        (on_cells, len(block.nodes), block.vectors),
        (on_points, len(slab.points), slab.vectors),
    ):
        fitting = (len(each) == count and each.dtype.kind in "iuf" for each in given.values())
        require(slab.comm, *fitting)
        for name, values in given.items():
            if (width := math.prod(values.shape[1:])) in (2, 3):
                vectors[name] = arrays.padded(values.reshape(count, width))


def _tag(comm: MPI.Comm, block: Block, given: Arrays) -> None:
    for name, values in given.items():
        if math.prod(values.shape[1:]) != 1:
            continue
        found = comm.allgather(np.unique(values)[: arrays.MOST_TAGS + 1])
        distinct = np.unique(np.concatenate(found))
        if arrays.are_tags(distinct, comm.allreduce(len(values))):
            rows = by_value(values.ravel())
            for value in map(int, distinct):
                group = arrays.tag_group(block, given, name, value)
                block.groups[group] = rows.get(value, np.empty(0, np.int64))


def _join(first: Slab, second: Slab) -> None:
    """As `joined`, where the second has the first's points or none."""
    if first.comm.allreduce(len(second.points)):
        require(first.comm, np.array_equal(first.points, second.points))
        for name, values in second.vectors.items():
            first.vectors.setdefault(name, values)
    first.blocks += second.blocks
