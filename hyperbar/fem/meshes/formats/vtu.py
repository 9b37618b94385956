"""VTK's unstructured grids, through meshio."""

import contextlib
import io
import re
from pathlib import Path

import meshio
import numpy as np

from hyperbar.errors import InputError
from hyperbar.fem.meshes import contents as shapes
from hyperbar.fem.meshes.contents import Block, Contents, Shape, check_count
from hyperbar.fem.meshes.formats.arrays import node_sets, tag

_SHAPES = {
    "vertex": shapes.POINT,
    "line": shapes.LINE,
    "curve": shapes.LINE,
    "triangle": shapes.TRIANGLE,
    "quad": shapes.QUADRILATERAL,
    "tetra": shapes.TETRAHEDRON,
    "hexahedron": shapes.HEXAHEDRON,
    "wedge": shapes.WEDGE,
    "pyramid": shapes.PYRAMID,
}
_CURE = "Apply ParaView's Clean to Grid and Tetrahedralize filters, and save it again."


def read(path: Path) -> Contents:
    pieces = re.findall(rb"""<Piece[^>]*NumberOfCells\s*=\s*["']\s*(\d+)""", path.read_bytes())
    # meshio keeps only the last piece, and skips the cells that it does not know.
    if len(pieces) > 1:
        raise InputError(f"is in {len(pieces)} pieces. Merge them (ParaView: Clean to Grid).")
    announced = check_count(sum(map(int, pieces)), "elements")
    with contextlib.redirect_stderr(io.StringIO()):
        mesh = meshio.vtu.read(path)  # meshio.read would print and exit on an error
    blocks = [Block(_shape(cells.type), cells.data) for cells in mesh.cells]
    if sum(len(block.nodes) for block in blocks) < announced:
        raise InputError(f"has cells such as voxels or strips, which cannot be read. {_CURE}")
    arrays = {name: np.concatenate(parts) for name, parts in mesh.cell_data.items()}
    tag(blocks, _without_bookkeeping(arrays))
    nodes = node_sets(len(mesh.points), _without_bookkeeping(mesh.point_data))
    return Contents(mesh.points, [*blocks, nodes])


def _without_bookkeeping(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name: values for name, values in arrays.items() if not name.startswith("vtk")}


def _shape(cell_type: str) -> Shape:
    name = cell_type.lower().removeprefix("vtk_lagrange_")
    for prefix, shape in _SHAPES.items():
        if name.startswith(prefix):
            return shape
    raise InputError(f"has {cell_type} cells, which cannot be read. {_CURE}")
