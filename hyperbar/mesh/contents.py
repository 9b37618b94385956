"""What a reader finds in a file, before any of it is checked."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.mesh.groups import Group, Kind
from hyperbar.runtime import limits

type Numbers = NDArray[np.int64]


class Shape(NamedTuple):
    name: str
    kind: Kind
    corners: int


NODE = Shape("node", Kind.NODES, 1)
POINT = Shape("point", Kind.POINTS, 1)
LINE = Shape("line", Kind.EDGES, 2)
TRIANGLE = Shape("triangle", Kind.FACETS, 3)
QUADRILATERAL = Shape("quadrilateral", Kind.FACETS, 4)
TETRAHEDRON = Shape("tetrahedron", Kind.CELLS, 4)
PYRAMID = Shape("pyramid", Kind.CELLS, 5)
WEDGE = Shape("wedge", Kind.CELLS, 6)
HEXAHEDRON = Shape("hexahedron", Kind.CELLS, 8)

# By number of corners. The corners of each face run the same way round, as Abaqus's S1 to S6.
FACES = {
    4: np.array([[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]]),
    8: np.array(
        [[0, 1, 2, 3], [4, 7, 6, 5], [0, 4, 5, 1], [1, 5, 6, 2], [2, 6, 7, 3], [3, 7, 4, 0]]
    ),
}


@dataclass
class Block:
    """Elements of one shape."""

    shape: Shape
    nodes: Numbers
    """A row of indices into the points for each element. A solid's corners come first."""
    groups: dict[Group, Numbers] = field(default_factory=dict)
    """The rows in each group."""
    labels: Numbers | None = None
    """The file's own element numbers, for messages."""


@dataclass
class Contents:
    points: NDArray[np.float64]
    blocks: list[Block]


def whole(shape: Shape, nodes: Numbers, name: str) -> Block:
    """A block that is one named group."""
    return Block(shape, nodes, {Group(shape.kind, name): np.arange(len(nodes))})


def by_value(values: NDArray) -> dict[int, Numbers]:
    """The positions at which each value stands."""
    order = np.argsort(values, kind="stable")
    distinct, starts = np.unique(values[order], return_index=True)
    return dict(zip(map(int, distinct), np.split(order, starts[1:]), strict=False))


def check_count(count: int, what: str) -> int:
    """Refuse a count that a file announces, before anything is allocated for it."""
    limit = limits.MAX_CELLS if what == "cells" else limits.MAX_MESH_ENTRIES
    if count > limit:
        raise InputError(f"{count:,} {what} are over the limit of {limit:,}. Use a coarser mesh.")
    if count < 0:
        raise ValueError(f"a negative number of {what}")
    return count


def joined(first: Contents, second: Contents) -> Contents:
    """Both together, with nodes matched by place. Without points, `second` uses `first`'s."""
    if not len(first.points) * len(second.points) or np.array_equal(first.points, second.points):
        return Contents(first.points, first.blocks + second.blocks)
    from scipy.spatial import KDTree

    single_precision = 1e-6 * np.abs(first.points).max()
    distance, index = KDTree(first.points).query(second.points)
    own = len(first.points) + np.arange(len(index))
    index = np.where(distance <= single_precision, index, own)
    blocks = [replace(block, nodes=index[block.nodes]) for block in second.blocks]
    return Contents(np.concatenate([first.points, second.points]), first.blocks + blocks)
