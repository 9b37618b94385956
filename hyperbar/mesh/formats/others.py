"""Medit and legacy VTK's structured grids, through meshio."""

import contextlib
import io
from pathlib import Path

import meshio
import numpy as np

from hyperbar.errors import InputError
from hyperbar.mesh import contents as shapes
from hyperbar.mesh.contents import Block, Contents, Shape
from hyperbar.mesh.formats.arrays import with_arrays

# meshio.read itself would print and exit on an error.
_READERS = {".vtk": meshio.vtk, ".mesh": meshio.medit}
_SHAPES = {
    "vertex": shapes.POINT,
    "line": shapes.LINE,
    "triangle": shapes.TRIANGLE,
    "quad": shapes.QUADRILATERAL,
    "tetra": shapes.TETRAHEDRON,
    "hexahedron": shapes.HEXAHEDRON,
    "wedge": shapes.WEDGE,
    "pyramid": shapes.PYRAMID,
}


def read(path: Path) -> Contents:
    with contextlib.redirect_stderr(io.StringIO()) as warnings:
        mesh = _READERS[path.suffix.lower()].read(str(path))
    if "cannot handle" in warnings.getvalue():
        raise InputError("has cells that meshio would skip. Save it as .msh or .vtu.")
    blocks = [Block(_shape(cells.type), cells.data) for cells in mesh.cells]
    on_cells = {name: np.concatenate(parts) for name, parts in mesh.cell_data.items()}
    vectors = {
        name: values for name, values in mesh.point_data.items() if values.size > len(values)
    }
    return with_arrays(mesh.points, blocks, on_cells, vectors)


def _shape(cell_type: str) -> Shape:
    if (name := cell_type.rstrip("0123456789")) not in _SHAPES:
        raise InputError(f"has {cell_type} cells. Use tetrahedra or hexahedra.")
    return _SHAPES[name]
