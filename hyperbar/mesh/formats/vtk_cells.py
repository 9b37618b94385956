"""The cell types that VTK's legacy and XML files share."""

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.mesh import contents as shapes
from hyperbar.mesh.contents import Block, Contents, Numbers, Points, by_value
from hyperbar.mesh.formats.arrays import Arrays, with_arrays

_CODES = {
    shapes.POINT: (1,),
    shapes.LINE: (3, 21, 68),
    shapes.TRIANGLE: (5, 22, 34, 69),
    shapes.QUADRILATERAL: (8, 9, 23, 28, 70),
    shapes.TETRAHEDRON: (10, 24, 71),
    shapes.HEXAHEDRON: (11, 12, 25, 29, 72),
    shapes.WEDGE: (13, 26, 32, 73),
    shapes.PYRAMID: (14, 27, 74),
}
_SHAPES = {code: shape for shape, codes in _CODES.items() for code in codes}
_ROW_BY_ROW = {8: [0, 1, 3, 2], 11: [0, 1, 3, 2, 4, 5, 7, 6]}  # pixels and voxels
_POLYGON = 7


def grid(
    points: Points,
    nodes: NDArray,
    ends: Numbers,
    codes: Numbers,
    on_cells: Arrays,
    on_points: Arrays,
) -> Contents:
    """Each cell has a type in `codes`, and its `nodes` stop at its place in `ends`."""
    sizes = np.diff(ends, prepend=0)
    if np.any((sizes < 0) | (codes < 0) | (codes > 255)) or ends.max(initial=0) > len(nodes):
        raise ValueError("its offsets and types do not fit its cells")
    blocks, order = [], [ends[:0]]
    for key, rows in by_value(256 * sizes + codes).items():
        width, code = divmod(key, 256)
        shape = shapes.FACET_SHAPES.get(width) if code == _POLYGON else _SHAPES.get(code)
        if shape is None:
            raise InputError(f"has cells of VTK type {code}. Use tetrahedra or hexahedra.")
        listed = nodes[ends[rows, None] + np.arange(-width, 0)]
        blocks.append(Block(shape, listed[:, _ROW_BY_ROW.get(code, slice(None))], labels=rows))
        order.append(rows)
    # Arrays whose names start with vtk are its own bookkeeping.
    on_cells = {
        name: values[np.concatenate(order)]
        for name, values in on_cells.items()
        if not name.startswith("vtk")
    }
    on_points = {name: values for name, values in on_points.items() if not name.startswith("vtk")}
    return with_arrays(points, blocks, on_cells, on_points)
