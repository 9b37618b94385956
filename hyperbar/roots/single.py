"""Factors in single precision, for a root finder whose own steps remove their error."""

import numpy as np
from petsc4py import PETSc

from hyperbar.errors import InputError
from hyperbar.roots.direct import DirectSolver
from hyperbar.roots.result import Breakdown, Status

_LARGEST_ERROR = 0.03


class SinglePrecisionSolver(DirectSolver):
    """Breaks down where the matrix is too ill-conditioned, or PETSc lacks the precision."""

    def __init__(self) -> None:
        super().__init__({"pc_precision": "single"})

    def prepare(self, matrix: PETSc.Mat) -> None:
        try:
            super().prepare(matrix)
        except (PETSc.Error, InputError):
            raise Breakdown(Status.LINEAR_SOLVE_FAILED) from None
        # Power iteration on I − M⁻¹K. While that is small, M also has the inertia of K.
        error, image = matrix.createVecs()
        error.array[:] = np.random.default_rng(matrix.comm.rank).standard_normal(len(error.array))
        for _ in range(2):
            error.normalize()
            matrix.mult(error, image)
            error -= self.solve(image)
        if not error.norm() < _LARGEST_ERROR:
            raise Breakdown(Status.LINEAR_SOLVE_FAILED)
