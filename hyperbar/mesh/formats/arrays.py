"""Groups and vectors from the data arrays of XDMF and VTK, which have no named sets."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from hyperbar.mesh.contents import NODE, Block, Contents, Points, by_value, top_kind
from hyperbar.mesh.groups import Group

type Arrays = Mapping[str, NDArray]

PHYSICAL = "gmsh:physical"
GMSH_IN_VTK = "CellEntityIds"
MOST_TAGS = 1000
_FEW = 20


def with_arrays(
    points: Points, blocks: list[Block], on_cells: Arrays, on_points: Arrays
) -> Contents:
    """The arrays `on_cells` run through the blocks."""
    if GMSH_IN_VTK in on_cells:
        on_cells = {**on_cells, GMSH_IN_VTK: _unsigned(blocks, on_cells[GMSH_IN_VTK])}
    _tag(blocks, on_cells)
    nodes = Block(NODE, np.arange(len(points))[:, None])
    _tag([nodes], {name: values for name, values in on_points.items() if values.dtype.kind in "iu"})
    contents = Contents(points, [*blocks, nodes], repeats_cells=PHYSICAL in on_cells)
    add_vectors(contents, on_cells, on_points)
    return contents


def add_vectors(contents: Contents, on_cells: Arrays, on_points: Arrays) -> None:
    blocks = [block for block in contents.blocks if block.shape != NODE]
    ends = np.cumsum([0, *(len(block.nodes) for block in blocks)])
    for name, values in _vectors(on_cells, ends[-1]).items():
        for block, part in zip(blocks, np.split(values, ends[1:-1]), strict=False):
            block.vectors[name] = part
    contents.vectors |= _vectors(on_points, len(contents.points))


def padded(vectors: NDArray) -> Points:
    return np.pad(vectors.astype(float), ((0, 0), (0, 3 - vectors.shape[1])))


def _vectors(arrays: Arrays, count: int) -> dict[str, Points]:
    return {
        name: padded(values.reshape(count, -1))
        for name, values in arrays.items()
        if count and values.size in (2 * count, 3 * count) and len(values) in (count, values.size)
    }


def _tag(blocks: list[Block], arrays: Arrays) -> None:
    """Make a group ARRAY=VALUE for each whole value of the arrays."""
    ends = np.cumsum([len(block.nodes) for block in blocks])
    for name, values in arrays.items():
        if not blocks or values.size != ends[-1] or not are_tags(np.unique(values), values.size):
            continue
        for block, part in zip(blocks, np.split(values.ravel(), ends[:-1]), strict=True):
            for value, rows in by_value(part).items():
                block.groups[tag_group(block, arrays, name, value)] = rows


def tag_group(block: Block, arrays: Arrays, name: str, value: int) -> Group:
    numbered = (name == PHYSICAL or PHYSICAL not in arrays) and block.shape != NODE
    return Group(block.shape.kind, f"{name}={value}", value if numbered else None)


def _unsigned(blocks: list[Block], tags: NDArray) -> NDArray:
    """Gmsh negates the group of a reversed surface. With Mesh.SaveAll, -1 is no group instead."""
    kinds = np.repeat([block.shape.kind for block in blocks], [len(each.nodes) for each in blocks])
    if kinds.size != tags.size:
        return tags
    tags = tags.ravel()
    saves_all = np.any((tags == -1) & (kinds < top_kind(blocks) - 1))
    return np.where(saves_all & (tags == -1), tags, np.abs(tags))


def are_tags(distinct: NDArray, count: int) -> bool:
    """Tags are whole numbers, and unlike a numbering they repeat among their `count` values."""
    few = len(distinct) <= _FEW or len(distinct) <= min(MOST_TAGS, count - 1)
    return few and bool(np.isfinite(distinct).all() and np.all(distinct == np.round(distinct)))
