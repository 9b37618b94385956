"""Element matrices from the moduli at the quadrature points, by the kernel in contraction.c."""

from pathlib import Path

import numpy as np

from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.spaces.points import QuadraturePoints

CONTRACTION = Path(__file__).with_suffix(".c")


class Contraction:
    def __init__(self, points: QuadraturePoints) -> None:
        self._points = points
        self._kernel = points.kernel(CONTRACTION, CONTRACTION.with_name("element_matrices.c"))

    def __call__(self, batch: slice, moduli: Array) -> Array:
        """`moduli` has a column for each point of that batch of cells."""
        count, size = batch.stop - batch.start, self._points.dofs.shape[1]
        out = np.empty((count, size, size))
        self._kernel("element_matrices", self._points.handle, batch.start, count, moduli, out)
        return out
