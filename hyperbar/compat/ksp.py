"""A KSP that its user has set up, as a linear solver."""

from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from hyperbar.solvers.linear.protocol import Options
from hyperbar.solvers.result import Breakdown, SolveStatus

FACTORISATIONS = ("lu", "cholesky")


def with_mumps(options: Options, prefix: str) -> Options:
    """MUMPS by default. With another preconditioner, the defaults are PETSc's own."""
    kind = PETSc.Options(prefix).getString("pc_type", str(options.get("pc_type", "lu")))
    if kind not in FACTORISATIONS:
        return options
    return {"ksp_type": "preonly", "pc_type": kind, "pc_factor_mat_solver_type": "mumps", **options}


class KspSolver:
    """It keeps its own tolerances, whatever accuracy a root finder asks for."""

    def __init__(self, ksp: PETSc.KSP, preconditioner: Callable[[], PETSc.Mat] | None = None):
        self._ksp, self._preconditioner = ksp, preconditioner
        is_direct = ksp.getType() == "preonly" and ksp.getPC().getType() in FACTORISATIONS
        self.exact, self.assembler = is_direct and preconditioner is None, None
        self.krylov_iterations = 0

    def prepare(self, matrix: PETSc.Mat) -> None:
        if not np.isfinite(matrix.norm(PETSc.NormType.FROBENIUS)):
            raise Breakdown(SolveStatus.NOT_FINITE)
        self._ksp.setOperators(matrix, self._preconditioner() if self._preconditioner else matrix)
        self._ksp.setUp()

    def solve(self, right_side: PETSc.Vec, forcing_term: float = 0.0) -> PETSc.Vec:
        solution = right_side.duplicate()
        solution.zeroEntries()
        self._ksp.solve(right_side, solution)
        self.krylov_iterations += 0 if self.exact else self._ksp.getIterationNumber()
        if self._ksp.getConvergedReason() < 0 or not np.isfinite(solution.norm()):
            raise Breakdown(SolveStatus.LINEAR_SOLVE_FAILED)
        return solution

    def negative_eigenvalues(self) -> int | None:
        return None

    def release(self) -> None:
        """The factors are the KSP's, and stay for its next solve."""
