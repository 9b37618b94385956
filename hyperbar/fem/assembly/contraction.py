"""Element matrices from the moduli at the quadrature points, by the kernel in contraction.c."""

from pathlib import Path

import numpy as np
from petsc4py import PETSc

from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.spaces.points import QuadraturePoints

CONTRACTION = Path(__file__).with_suffix(".c")


class Contraction:
    def __init__(self, points: QuadraturePoints) -> None:
        self._points = points
        self._kernel = points.kernel(CONTRACTION, CONTRACTION.with_name("element_matrices.c"))
        # PETSc finds rising columns much sooner.
        order = np.argsort(points.dofs, axis=1)
        self._dofs = np.take_along_axis(points.dofs, order, axis=1).astype(PETSc.IntType)
        self._places = np.argsort(order, axis=1).astype(np.uint8)

    def add(self, batch: slice, moduli: Array, matrix: PETSc.Mat) -> None:
        """`moduli` has a column for each point of that batch of cells."""
        dofs = self._dofs[batch]
        out = np.empty((len(dofs), dofs.shape[1] ** 2))
        given = self._points.handle, batch.start, len(dofs), moduli, self._places
        self._kernel("element_matrices", *given, out)
        matrix.setValuesLocalRCV(dofs, dofs, out, addv=True)
