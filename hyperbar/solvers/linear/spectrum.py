"""The eigenvalues that decide stability, from solves with a prepared matrix."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

type Solve = Callable[[PETSc.Vec], PETSc.Vec]

_MOST_WANTED = 6


@dataclass(frozen=True)
class Eigenpair:
    value: complex
    vector: PETSc.Vec
    """Its real part, of unit length."""


@dataclass
class _Inverse:
    solve: Solve
    weights: PETSc.Vec

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self.solve(x * self.weights).copy(y)


def negative_modes(
    solve: Solve, mass: NDArray[np.float64], start: PETSc.Vec, wanted: int
) -> list[Eigenpair]:
    """Solutions of K v = λ diag(mass) v in the left half-plane, lowest first.

    They are the leftmost eigenvalues of K⁻¹ diag(mass), so those nearest to zero are found first.
    The mass is zero for Lagrange multipliers, which keeps the modes within the constraints.
    """
    from slepc4py import SLEPc  # slow to import and seldom needed

    weights = start.duplicate()
    weights.array[:] = mass
    sizes = [start.getSizes()] * 2
    inverse = PETSc.Mat().createPython(sizes, _Inverse(solve, weights), comm=start.comm)
    search = SLEPc.EPS().create(start.comm)
    search.setOperators(inverse)
    search.setProblemType(SLEPc.EPS.ProblemType.NHEP)
    search.setWhichEigenpairs(SLEPc.EPS.Which.SMALLEST_REAL)
    search.setDimensions(min(wanted, _MOST_WANTED), min(30, start.getSize()))
    search.setTolerances(1e-7, 8)
    search.setInitialSpace([solve(start * weights)])
    search.solve()
    found = []
    for index in range(search.getConverged()):
        real, imaginary = start.duplicate(), start.duplicate()
        reciprocal = search.getEigenpair(index, real, imaginary)
        # The multipliers' own eigenvalues are zeros, of either sign after rounding.
        if reciprocal.real < 0 and (real * weights).norm() > 1e-6 * weights.norm(
            PETSc.NormType.MAX
        ):
            found.append(Eigenpair(1 / reciprocal, real / real.norm()))
    search.destroy()
    return sorted(found, key=lambda pair: pair.value.real)
