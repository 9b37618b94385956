"""Sparse direct solves with MUMPS: LDLᵀ where the matrix is symmetric, LU otherwise."""

import numpy as np
from petsc4py import PETSc

from hyperbar.solvers.linear.protocol import Options, configured, refresh
from hyperbar.solvers.result import Breakdown, SolveStatus

_OUT_OF_WORKSPACE = (-8, -9, -14, -15, -17, -20)  # values of MUMPS's INFOG(1)
_WORKSPACE_MARGINS = (30, 100, 400, 2000)  # per cent; delayed pivots outgrow the estimate
_DEFAULTS: Options = {
    "ksp_type": "preonly",
    "pc_factor_mat_solver_type": "mumps",
    "mat_mumps_icntl_13": 1,  # ScaLAPACK on the root front would hide its negative pivots
    # Block low-rank with no tolerance drops nothing, but avoids OpenBLAS's slow GEMMT.
    "mat_mumps_icntl_35": 3,
}


class DirectSolver:
    """Keeps the symbolic analysis for as long as it is given the same matrix object."""

    exact, assembler, krylov_iterations = True, None, 0

    def __init__(self, options: Options | None = None) -> None:
        self._options = {**_DEFAULTS, **(options or {})}
        self._ksp: PETSc.KSP | None = None
        self._symmetric = False

    def prepare(self, matrix: PETSc.Mat) -> None:
        if matrix.getType() == "python":
            matrix = matrix.getPythonContext().assembled()
        if not np.isfinite(matrix.norm(PETSc.NormType.FROBENIUS)):
            raise Breakdown(SolveStatus.NOT_FINITE)
        symmetric = is_symmetric(matrix)
        for margin in _WORKSPACE_MARGINS:
            if (
                self._ksp is None
                or symmetric != self._symmetric
                or matrix != self._ksp.getOperators()[0]
            ):
                self._create(matrix, symmetric, margin)
            assert self._ksp is not None
            if refresh(self._ksp, matrix):
                return
            out_of_workspace = self._mumps_code() in _OUT_OF_WORKSPACE
            self.release()
            if not out_of_workspace:
                break
        raise Breakdown(SolveStatus.LINEAR_SOLVE_FAILED)

    def solve(self, right_side: PETSc.Vec, forcing_term: float = 0.0) -> PETSc.Vec:
        assert self._ksp is not None
        solution = right_side.duplicate()
        self._ksp.solve(right_side, solution)
        if self._ksp.getConvergedReason() < 0 or not np.isfinite(solution.norm()):
            raise Breakdown(SolveStatus.LINEAR_SOLVE_FAILED)
        return solution

    def negative_eigenvalues(self) -> int | None:
        factor = self._mumps_factor()
        # Only LDLᵀ counts them, and only with the root front factorised like the others.
        if factor and self._symmetric and self._ksp and self._ksp.getPC().getType() == "cholesky":
            counts = factor.getMumpsIcntl(13) == 1 and not factor.getMumpsCntl(7)
            return factor.getMumpsInfog(12) if counts and factor.getMumpsCntl(4) < 0 else None
        return None

    def release(self) -> None:
        if self._ksp is not None:
            self._ksp.destroy()
        self._ksp = None

    def _create(self, matrix: PETSc.Mat, symmetric: bool, margin: int) -> None:
        self.release()
        self._symmetric = symmetric
        self._ksp = PETSc.KSP().create(matrix.comm)
        self._ksp.setOperators(matrix)
        kind = "cholesky" if symmetric else "lu"
        options = {"pc_type": kind, "mat_mumps_icntl_14": margin, **self._options}
        with configured(self._ksp, options):
            self._ksp.setUp()

    def _mumps_factor(self) -> PETSc.Mat | None:
        if self._ksp is None:
            return None
        pc = self._ksp.getPC()
        is_mumps = pc.getType() in ("lu", "cholesky") and pc.getFactorSolverType() == "mumps"
        return pc.getFactorMatrix() if is_mumps else None

    def _mumps_code(self) -> int:
        factor = self._mumps_factor()
        return factor.getMumpsInfog(1) if factor else 0


def is_symmetric(matrix: PETSc.Mat) -> bool:
    """Compare Av with Aᵀv row by row, so that a block of small entries counts too."""
    probe, product = matrix.createVecs()
    transposed = product.duplicate()
    random = np.random.default_rng(matrix.comm.rank)
    gap, size = np.zeros((2, probe.getLocalSize()))
    for _ in range(2):
        probe.array[:] = random.standard_normal(probe.getLocalSize())
        matrix.mult(probe, product)
        matrix.multTranspose(probe, transposed)
        gap += abs(product.array_r - transposed.array_r)
        size += abs(product.array_r)
    probe.array[:] = gap > 1e-7 * size
    return probe.sum() == 0
