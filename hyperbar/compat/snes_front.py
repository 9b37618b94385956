"""Our iterations behind a SNES, which gives them its tolerances and hears of their progress."""

from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from hyperbar.solvers.nonlinear.loop import ConvergenceTest, Step, Tolerances, iterate
from hyperbar.solvers.result import SolveStatus
from hyperbar.solvers.workspace import Point, Workspace

_Reason = PETSc.SNES.ConvergedReason
_FAILURES = {
    SolveStatus.OUT_OF_ITERATIONS: _Reason.DIVERGED_MAX_IT,
    SolveStatus.NOT_FINITE: _Reason.DIVERGED_FUNCTION_NANORINF,
    SolveStatus.BAD_ANCHOR: _Reason.DIVERGED_FUNCTION_NANORINF,
    SolveStatus.LINEAR_SOLVE_FAILED: _Reason.DIVERGED_LINEAR_SOLVE,
    SolveStatus.FALSE_ROOT: _Reason.DIVERGED_LOCAL_MIN,
}
_SMALLEST_STOL = 100 * float(np.finfo(float).eps)


@dataclass(frozen=True)
class _AnyOfThree(ConvergenceTest):
    """PETSc's test. For the step it takes the next Newton step, which no line search has cut."""

    stol: float

    def met(self, point: Point) -> bool:
        wanted = max(self.tolerances.rtol * self.first_norm, self.tolerances.atol)
        is_small = point.residual.norm() <= wanted or point.error <= self.stol * point.x.norm()
        return point.lifting is None and is_small


class SnesFront:
    """With `stol` the test of convergence is PETSc's, and without it ours."""

    def __init__(self, snes: PETSc.SNES, tolerances: Tolerances, stol: float | None):
        self._snes, self._tolerances = snes, tolerances
        self._stol = None if stol is None else max(stol, _SMALLEST_STOL)

    def correct(self, work: Workspace, step: Step) -> SolveStatus:
        def new_test(work: Workspace, tolerances: Tolerances, first_norm: float) -> ConvergenceTest:
            self._report(work, work.system.x, first_norm)
            if self._stol is None:
                return ConvergenceTest(work, tolerances, first_norm)
            return _AnyOfThree(work, tolerances, first_norm, self._stol)

        def watched(work: Workspace, point: Point, test: ConvergenceTest) -> Point:
            reached = step(work, point, test)
            is_short = self._stol and (reached.x - point.x).norm() <= self._stol * point.x.norm()
            if is_short and reached.error == np.inf:
                reached.error = work.back_solve(reached.residual).norm()
            self._report(work, reached.x, reached.imbalance.norm())
            return reached

        self._snes.setConvergedReason(_Reason.CONVERGED_ITERATING)
        first = len(work.result.history)
        status = iterate(work, watched, self._tolerances, new_test)
        norms = [each.residual_norm for each in work.result.history[first:]]
        self._snes.setIterationNumber(work.result.iterations)
        self._snes.setConvergedReason(self._reason(status, norms[0], norms[-1]))
        return status

    def _report(self, work: Workspace, x: PETSc.Vec, norm: float) -> None:
        self._snes.getSolution().array[:] = x.array_r
        self._snes.setIterationNumber(work.result.iterations)
        self._snes.setFunctionNorm(norm)
        self._snes.monitor(work.result.iterations, norm)

    def _reason(self, status: SolveStatus, first_norm: float, norm: float) -> int:
        if status is not SolveStatus.CONVERGED:
            return _FAILURES.get(status, _Reason.DIVERGED_LINE_SEARCH)
        if norm <= self._tolerances.atol:
            return _Reason.CONVERGED_FNORM_ABS
        if norm <= self._tolerances.rtol * first_norm:
            return _Reason.CONVERGED_FNORM_RELATIVE
        return _Reason.CONVERGED_SNORM_RELATIVE
