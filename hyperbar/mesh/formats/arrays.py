"""Groups from the data arrays of XDMF and VTU, which have no named sets."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from hyperbar.mesh.contents import NODE, Block, by_value
from hyperbar.mesh.groups import Group

_PHYSICAL = "gmsh:physical"
_MOST_TAGS = 1000
_FEW = 20


def tag(blocks: Sequence[Block], arrays: Mapping[str, NDArray]) -> None:
    """Make a group ARRAY=VALUE for each whole value of the arrays, which run through the blocks."""
    ends = np.cumsum([len(block.nodes) for block in blocks])
    for name, values in arrays.items():
        if not blocks or values.size != ends[-1] or not _holds_tags(values):
            continue
        numbered = (name == _PHYSICAL or _PHYSICAL not in arrays) and blocks[0].shape != NODE
        for block, part in zip(blocks, np.split(values.ravel(), ends[:-1]), strict=True):
            for value, rows in by_value(part).items():
                number = value if numbered else None
                block.groups[Group(block.shape.kind, f"{name}={value}", number)] = rows


def node_sets(count: int, arrays: Mapping[str, NDArray]) -> Block:
    block = Block(NODE, np.arange(count)[:, None])
    tag([block], {name: values for name, values in arrays.items() if values.dtype.kind in "iu"})
    return block


def _holds_tags(values: NDArray) -> bool:
    """Tags are whole numbers, and unlike a numbering they repeat."""
    distinct = np.unique(values)
    few = len(distinct) <= _FEW or len(distinct) <= min(_MOST_TAGS, values.size - 1)
    return few and bool(np.isfinite(distinct).all() and np.all(distinct == np.round(distinct)))
