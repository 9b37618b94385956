"""An axisymmetric section swept around its axis, as a 3D body of quadratic cells."""

from collections.abc import Iterable, Iterator

import numpy as np

from hyperbar.fem.results.frames import CellType, Frame, Grid

_SECTORS = 12
# VTK's nodes in order, each as a node of the section's cell and a layer: 0, 1 (middle) or 2.
_SWEPT: dict[str, tuple[CellType, str]] = {
    "quad9": (
        "hexahedron27",
        "00 10 20 30 02 12 22 32 40 50 60 70 42 52 62 72 01 11 21 31 71 51 41 61 80 82 81",
    ),
    "triangle6": ("wedge18", "00 10 20 02 12 22 30 40 50 32 42 52 01 11 21 31 41 51"),
}
_TENSORS = (9,)
_NOT_VECTORS = ("principal_stretches", "principal_stresses", "nodal_principal_stresses")


def revolved(grid: Grid, frames: Iterable[Frame]) -> tuple[Grid, Iterator[Frame]]:
    cell_type, order = _SWEPT[grid.cell_type]
    node, layer = np.array([list(map(int, each)) for each in order.split()]).T
    planes = (2 * np.arange(_SECTORS)[:, None] + layer) % (2 * _SECTORS)
    cells = (planes[:, None] * len(grid.points) + grid.cells[:, node]).reshape(-1, len(node))
    angles = np.pi * np.arange(2 * _SECTORS) / _SECTORS
    cos, sin, zero = np.cos(angles), np.sin(angles), 0 * angles
    turns = np.array([[cos, zero, -sin], [zero, zero + 1, zero], [sin, zero, cos]]).transpose(
        2, 0, 1
    )

    def swept(frame: Frame) -> Frame:
        nodal = {name: _copies(name, each, turns) for name, each in frame.point_data.items()}
        middles = {name: _copies(name, each, turns[1::2]) for name, each in frame.cell_data.items()}
        return Frame(frame.time, nodal, middles)

    points = _copies("position", grid.points, turns)
    return Grid(points, cells, cell_type), map(swept, frames)


def _copies(name: str, values: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """One for each rotation, with vectors and tensors turned."""
    if values.shape[1:] == _TENSORS:
        turned = turns[:, None] @ values.reshape(-1, 3, 3) @ turns[:, None].swapaxes(-1, -2)
        return turned.reshape(-1, *_TENSORS)
    if values.ndim == 2 and name not in _NOT_VECTORS:
        return (values @ turns.swapaxes(-1, -2)).reshape(-1, 3)
    return np.concatenate([values] * len(turns))
