"""Two linear solvers as one: the second can take over for good from the first."""

from petsc4py import PETSc

from hyperbar.solvers.linear.protocol import Assembler, LinearSolver


class HandedOver(Exception):
    """The second solver has taken over, and has no matrix yet."""


class Fallback:
    def __init__(self, first: LinearSolver, second: LinearSolver) -> None:
        self.active, self._first, self._second = first, first, second

    @property
    def exact(self) -> bool:
        return self.active.exact

    @property
    def assembler(self) -> Assembler | None:
        return self.active.assembler

    @property
    def krylov_iterations(self) -> int:
        return self._first.krylov_iterations

    def prepare(self, matrix: PETSc.Mat) -> None:
        self.active.prepare(matrix)

    def solve(self, right_side: PETSc.Vec, forcing_term: float = 0.0) -> PETSc.Vec:
        return self.active.solve(right_side, forcing_term)

    def negative_eigenvalues(self) -> int | None:
        return self.active.negative_eigenvalues()

    def release(self) -> None:
        self.active.release()

    def hand_over(self) -> bool:
        """False if the second solver is at work already."""
        if self.active is self._second:
            return False
        self.active.release()
        self.active = self._second
        return True
