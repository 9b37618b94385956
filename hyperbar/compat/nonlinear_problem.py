"""Our root finders for any DOLFINx residual form."""

from collections.abc import Sequence
from typing import Any, get_args

import dolfinx.fem.petsc
import numpy as np
from dolfinx import fem
from dolfinx.fem.forms import derivative_block
from numpy.typing import NDArray
from petsc4py import PETSc

from hyperbar.compat.form_system import BlockForms, FormSystem
from hyperbar.compat.ksp import KspSolver
from hyperbar.compat.script_options import ScriptOptions
from hyperbar.compat.snes import run_snes
from hyperbar.compat.snes_front import SnesFront
from hyperbar.errors import InputError, unknown
from hyperbar.fem.compiling.cache import guarded_cache
from hyperbar.solvers.continuation.increments import Increments
from hyperbar.solvers.linear.direct import DirectSolver, is_symmetric
from hyperbar.solvers.linear.protocol import LinearSolver, Options
from hyperbar.solvers.nonlinear.enr import Anchor, Enr, GivenAnchor, beyond_newton
from hyperbar.solvers.nonlinear.loop import ConvergenceTest, Step, estimate_error
from hyperbar.solvers.nonlinear.methods import Method, newton_step
from hyperbar.solvers.nonlinear.stagnation import Attempt
from hyperbar.solvers.nonlinear.step import ActiveSet
from hyperbar.solvers.result import SolveResult, SolveStatus
from hyperbar.solvers.workspace import Point, Workspace

type Unknown = fem.Function | Sequence[fem.Function]

_OF_DOLFINX = ("F", "J", "preconditioner", "A", "P_mat", "b", "x", "solver")

_METHODS = [name for name in get_args(Method.__value__) if name != "enr-point"]
"""A form does not tell which of its terms are stress-strain curves."""
_SLOW = 0.5


class _Homotopy(FormSystem):
    """A form has no load to scale, so step along F(x) − (1 − t) F(start) instead."""

    def restart(self) -> None:
        self.read_unknowns()
        self._start_values = self.x.array_r[self.fixed]
        self._start_residual = super().residual(self.x)
        self._remaining = 0.0

    def set_load(self, factor: float) -> None:
        self._remaining = 1 - factor

    def prescribed(self) -> NDArray[np.float64]:
        values = super().prescribed()
        return values + self._remaining * (self._start_values - values)

    def residual(self, x: PETSc.Vec) -> PETSc.Vec:
        residual = super().residual(x)
        if self._remaining:
            residual.axpy(-self._remaining, self._start_residual)
        return residual


class NonlinearProblem:
    """Stands in for `dolfinx.fem.petsc.NonlinearProblem`, with its arguments and attributes.

    `solver` is a SNES. Its tolerances, monitors and linear solver serve every `method`, and options
    that a method cannot honour get a warning. `kind` has no effect: the matrix is monolithic.
    `anchor` fixes the anchor of `enr`. After `solve`, `result` has the counts and the history.
    """

    def __init__(
        self,
        F: Any,
        u: Unknown,
        bcs: Sequence[fem.DirichletBC] | None = None,
        J: Any = None,
        *,
        P: Any = None,
        method: Method = "enr-line",
        anchor: Unknown | None = None,
        rtol: float | None = None,
        atol: float | None = None,
        max_iterations: int | None = None,
        raise_on_failure: bool = True,
        petsc_options: Options | None = None,
        petsc_options_prefix: str | None = None,
        kind: str | None = None,
        form_compiler_options: dict[str, Any] | None = None,
        jit_options: dict[str, Any] | None = None,
        entity_maps: Sequence[Any] | None = None,
    ) -> None:
        if method not in (methods := _METHODS):
            raise InputError(unknown("method", method, methods))
        self.u, self.result = u, SolveResult()
        self._anchor = anchor
        J = derivative_block(F, u) if J is None else J
        unknowns, bcs = _listed(u), list(bcs or [])
        with guarded_cache(unknowns[0].function_space.mesh.comm) as guarded:
            self._problem = dolfinx.fem.petsc.NonlinearProblem(
                F,
                u,
                bcs=bcs,
                J=J,
                P=P,
                petsc_options_prefix=petsc_options_prefix or "hyperbar_problem_",
                form_compiler_options=form_compiler_options,
                jit_options={**guarded, **(jit_options or {})},
                entity_maps=entity_maps,
            )
        forms = BlockForms(_listed(self.F), self.J if isinstance(u, Sequence) else [[self.J]])
        self._system = _Homotopy(unknowns, [forms], bcs, self.A)
        self._options = options = ScriptOptions(
            self.solver, method, petsc_options or {}, rtol, atol, max_iterations
        )
        self._raises = raise_on_failure if options.must_converge is None else options.must_converge
        self._direct = DirectSolver(options.for_mumps)
        self.solver.setSolution(self.x)
        if isinstance(u, Sequence) and self.solver.getKSP().getPC().getType() == "fieldsplit":
            self._name_fields()

    def __getattr__(self, name: str) -> Any:
        if name not in _OF_DOLFINX:
            raise AttributeError(f"'NonlinearProblem' object has no attribute {name!r}")
        return getattr(self._problem, name)

    def solve(self) -> Unknown:
        """Solve from the present `u`, and update it. On failure `u` keeps a converged state."""
        system, settings, stol = self._system, self._options.settings, self._options.stol
        system.restart()
        work = Workspace(system, self._linear_solver())
        self.result = work.result
        front = SnesFront(self.solver, settings.tolerances, stol)

        def correct(attempt: Attempt) -> SolveStatus:
            if settings.method == "snes":
                return run_snes(self._problem, system, work, settings.tolerances, stol is not None)
            if settings.method == "enr":
                return front.correct(work, Enr(self._new_anchor()))
            step = newton_step(settings, ActiveSet(), attempt)
            is_searched = settings.method == "enr-line"
            return front.correct(work, _or_whole_step(step, self.A) if is_searched else step)

        with self._options.applied():
            increments = Increments(adaptive=settings.adaptive)
            while work.result.load_factor < 1 and not increments.is_spent:
                increments.attempt(work, correct, increments.target(work.result.load_factor, 1.0))
        system.write_unknowns(system.x)
        self.x.array[:] = system.x.array_r
        if settings.method != "snes":
            self._options.print_reason()
        elif self.result.converged != (self.solver.getConvergedReason() > 0):
            reasons = PETSc.SNES.ConvergedReason  # it stalled, at the root or short of it
            self.solver.setConvergedReason(
                reasons.CONVERGED_SNORM_RELATIVE
                if self.result.converged
                else reasons.DIVERGED_LOCAL_MIN
            )
        if self._raises and not self.result.converged:
            raise RuntimeError(f"{settings.method}: {self.result.status}. {self.result.advice}")
        return self.u

    def _linear_solver(self) -> LinearSolver:
        if self._options.for_mumps is not None:
            return self._direct
        has_own = self.preconditioner is not None
        return KspSolver(self.solver.getKSP(), self._assemble_preconditioner if has_own else None)

    def _assemble_preconditioner(self) -> PETSc.Mat:
        self.P_mat.zeroEntries()
        dolfinx.fem.petsc.assemble_matrix(self.P_mat, self.preconditioner, bcs=self._system.bcs)
        self.P_mat.assemble()
        return self.P_mat

    def _name_fields(self) -> None:
        """One split for each unknown, under the name that DOLFINx gives it in a nested matrix."""
        start, pc = self.A.getOwnershipRange()[0], self.solver.getKSP().getPC()
        for number, function in enumerate(self._system.unknowns):
            size = function.x.index_map.size_local * function.x.block_size
            name = str(number) if function.name == "f" else f"{function.name}_{number}"
            pc.setFieldSplitIS((name, PETSc.IS().createStride(size, start, 1, comm=self.A.comm)))
            start += size

    def _new_anchor(self) -> Anchor:
        if self._anchor is None:
            return beyond_newton
        vector = self._system.x.duplicate()
        vector.array[:] = np.concatenate(
            [each.x.petsc_vec.array_r for each in _listed(self._anchor)]
        )
        return GivenAnchor(vector)


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Sequence) else [value]


def _or_whole_step(step: Step, tangent: PETSc.Mat) -> Step:
    """Where a line search gains little, try Newton's whole step on the same factors.

    The search looks for the least energy along the step. With no energy, that may lie anywhere.
    """

    def safeguarded(work: Workspace, point: Point, test: ConvergenceTest) -> Point:
        reached = step(work, point, test)
        norm = reached.imbalance.norm()
        is_slow = norm > _SLOW * point.imbalance.norm() and not test.balanced(reached)
        if point.lifting is not None or not is_slow or is_symmetric(tangent):
            return reached
        whole = work.point(work.moved(point.x, work.back_solve(-point.residual), 1.0))
        if not whole.residual.norm() < float("inf"):
            return reached
        # Deuflhard's natural test, which no scaling of the equations can mislead.
        errors = [work.back_solve(each.residual).norm() for each in (whole, reached)]
        return estimate_error(work, whole, test) if errors[0] < _SLOW * errors[1] else reached

    return safeguarded
