"""A mesh and its fields as plain arrays, ready to be written."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

type CellType = Literal[
    "line", "line3", "triangle6", "quad9", "hexahedron", "tetra10", "wedge18", "hexahedron27"
]


@dataclass(frozen=True)
class Grid:
    points: np.ndarray
    """Reference positions, (n, 3)."""
    cells: np.ndarray
    """Point numbers in VTK's node order, (m, k)."""
    cell_type: CellType
    hypothesis: str = "solid"
    """How the cells stand for the body."""


@dataclass(frozen=True)
class Frame:
    """Fields at one time: scalars (n,), vectors (n, 3) and row-major tensors (n, 9)."""

    time: float
    point_data: dict[str, np.ndarray]
    cell_data: dict[str, np.ndarray]
