"""Two linear solvers as one: the second takes over for good when the first breaks down."""

from petsc4py import PETSc

from hyperbar.solvers.linear.protocol import LinearSolver
from hyperbar.solvers.result import Breakdown


class Fallback:
    def __init__(self, first: LinearSolver, second: LinearSolver) -> None:
        self._active, self._second = first, second
        self._matrix: PETSc.Mat | None = None
        self.exact = first.exact
        self.krylov_iterations = 0

    def prepare(self, matrix: PETSc.Mat) -> None:
        self._matrix = matrix
        try:
            self._active.prepare(matrix)
        except Breakdown:
            if self._active is self._second:
                raise
            self._hand_over()

    def solve(self, right_side: PETSc.Vec, accuracy: float = 0.0) -> PETSc.Vec:
        try:
            return self._counted_solve(right_side, accuracy)
        except Breakdown:
            if self._active is self._second:
                raise
        self._hand_over()
        return self._counted_solve(right_side, accuracy)

    def negative_eigenvalues(self) -> int | None:
        return self._active.negative_eigenvalues()

    def release(self) -> None:
        self._active.release()

    def _counted_solve(self, right_side: PETSc.Vec, accuracy: float) -> PETSc.Vec:
        before = self._active.krylov_iterations
        try:
            return self._active.solve(right_side, accuracy)
        finally:
            self.krylov_iterations += self._active.krylov_iterations - before

    def _hand_over(self) -> None:
        self._active.release()
        self._active, self.exact = self._second, self._second.exact
        self._active.prepare(self._matrix)
