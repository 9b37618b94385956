"""Two linear solvers as one: the second takes over for good when the first breaks down."""

from collections.abc import Callable

from petsc4py import PETSc

from hyperbar.solvers.linear.protocol import LinearSolver
from hyperbar.solvers.result import Breakdown


class HandedOver(Exception):
    """The second solver has taken over, and has no matrix yet."""


class Fallback:
    def __init__(
        self, first: LinearSolver, second: LinearSolver, on_hand_over: Callable[[], None]
    ) -> None:
        self.active, self._second, self._on_hand_over = first, second, on_hand_over
        self._matrix: PETSc.Mat | None = None
        self.exact = first.exact
        self.krylov_iterations = 0
        self.interrupts: Callable[[], bool] | None = None
        """Says whether to raise `HandedOver`, in place of going on with the same matrix."""

    def prepare(self, matrix: PETSc.Mat) -> None:
        self._matrix = matrix
        try:
            self.active.prepare(matrix)
        except Breakdown:
            if self.active is self._second:
                raise
            self._hand_over()

    def solve(self, right_side: PETSc.Vec, forcing_term: float = 0.0) -> PETSc.Vec:
        try:
            return self._counted_solve(right_side, forcing_term)
        except Breakdown:
            if self.active is self._second:
                raise
        self._hand_over()
        return self._counted_solve(right_side, forcing_term)

    def negative_eigenvalues(self) -> int | None:
        return self.active.negative_eigenvalues()

    def release(self) -> None:
        self.active.release()

    def _counted_solve(self, right_side: PETSc.Vec, forcing_term: float) -> PETSc.Vec:
        before = self.active.krylov_iterations
        try:
            return self.active.solve(right_side, forcing_term)
        finally:
            self.krylov_iterations += self.active.krylov_iterations - before

    def _hand_over(self) -> None:
        self.active.release()
        self.active, self.exact = self._second, self._second.exact
        self._on_hand_over()
        if self.interrupts is not None and self.interrupts():
            raise HandedOver
        self.active.prepare(self._matrix)
