"""DOLFINx's own nonlinear solver, reporting in the same terms as ours."""

from collections.abc import Sequence
from typing import Any

import dolfinx.fem.petsc
import numpy as np
from petsc4py import PETSc

from hyperbar.fem.assembly.cache import guarded_cache
from hyperbar.fem.assembly.form_system import FormSystem
from hyperbar.solvers.linear.protocol import prefixed
from hyperbar.solvers.nonlinear.loop import Goal
from hyperbar.solvers.nonlinear.methods import Settings
from hyperbar.solvers.result import Status
from hyperbar.solvers.workspace import Workspace

_PREFIX = "hyperbar_builtin_"
_Reason = PETSc.SNES.ConvergedReason
_FAILURES = {
    _Reason.DIVERGED_MAX_IT: Status.OUT_OF_ITERATIONS,
    _Reason.DIVERGED_FUNCTION_COUNT: Status.OUT_OF_ITERATIONS,
    _Reason.DIVERGED_LINEAR_SOLVE: Status.LINEAR_SOLVE_FAILED,
}


class Snes:
    def __init__(self, system: FormSystem, residual: Any, tangent: Any, settings: Settings) -> None:
        self._system, self._tolerances = system, settings.tolerances
        options = {
            "snes_rtol": settings.rtol,
            "snes_stol": settings.rtol,
            "snes_atol": settings.atol,
            "snes_max_it": self._tolerances.max_iterations,
            "ksp_type": "preonly",
            "pc_type": "lu",
            "pc_factor_mat_solver_type": "mumps",
            **settings.petsc_options,
        }
        unknowns = system.unknowns if isinstance(residual, Sequence) else system.unknowns[0]
        with prefixed(_PREFIX, options), guarded_cache(system.x.comm.tompi4py()) as jit_options:
            self._problem = dolfinx.fem.petsc.NonlinearProblem(
                residual,
                unknowns,
                bcs=system.bcs,
                J=tangent,
                petsc_options_prefix=_PREFIX,
                jit_options=jit_options,
            )
            self._problem.solver.setFromOptions()
        # The factorisation reads its own options late, so they are put back for each solve.
        self._options = options

    def correct(self, work: Workspace) -> Status:
        system, snes, result = self._system, self._problem.solver, work.result
        before = result.iterations

        def record(_: PETSc.SNES, iteration: int, norm: float) -> None:
            result.iterations = before + iteration
            work.record(norm)

        snes.monitorCancel()
        snes.setMonitor(record)
        first_norm = work.point(system.x).imbalance.norm()
        with prefixed(_PREFIX, self._options):
            self._problem.solve()
        snes.monitorCancel()
        system.read_unknowns()
        reason = snes.getConvergedReason()
        # An iteration whose line search failed had its tangent, but reaches no monitor.
        result.iterations += reason in (_Reason.DIVERGED_LINE_SEARCH, _Reason.DIVERGED_LINEAR_SOLVE)
        result.factorizations += result.iterations - before
        result.back_solves += result.iterations - before
        result.residual_evaluations += snes.getFunctionEvaluations()
        return self._verdict(work, reason, first_norm)

    def _verdict(self, work: Workspace, reason: int, first_norm: float) -> Status:
        point = work.point(self._system.x)
        if not self._system.admissible(point.x):
            return Status.INADMISSIBLE
        if not np.isfinite(point.residual.norm()):
            return Status.NOT_FINITE
        if reason in (_Reason.CONVERGED_FNORM_ABS, _Reason.CONVERGED_FNORM_RELATIVE):
            return Status.CONVERGED
        # A small step may be a stall, and a failed line search may be round-off at the root.
        work.tangent(point.x)
        if Goal(work, self._tolerances, first_norm).balanced(point):
            return Status.CONVERGED
        return _FAILURES.get(reason, Status.STALLED)
