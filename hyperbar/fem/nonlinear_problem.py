"""Our root finders for any DOLFINx residual form."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, get_args

import dolfinx.fem.petsc
import numpy as np
from dolfinx import fem
from dolfinx.fem.forms import derivative_block
from numpy.typing import NDArray
from petsc4py import PETSc

from hyperbar.errors import InputError, unknown
from hyperbar.fem.assembly.cache import guarded_cache
from hyperbar.fem.assembly.form_system import BlockForms, FormSystem, unblocked
from hyperbar.fem.snes import Snes
from hyperbar.solvers.continuation.stepping import LoadPath, follow
from hyperbar.solvers.linear.direct import DirectSolver
from hyperbar.solvers.linear.protocol import Options
from hyperbar.solvers.nonlinear.anchors import GivenAnchor, beyond_newton
from hyperbar.solvers.nonlinear.enr import Anchor
from hyperbar.solvers.nonlinear.loop import iterate
from hyperbar.solvers.nonlinear.methods import Method, Settings, new_step
from hyperbar.solvers.result import Result, Status
from hyperbar.solvers.workspace import Workspace

type Unknown = fem.Function | Sequence[fem.Function]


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
    """Stands in for `dolfinx.fem.petsc.NonlinearProblem`, and takes its arguments but `P`.

    `petsc_options` go to SNES for `method="snes"`, and to the linear solver otherwise.
    `kind` and `petsc_options_prefix` have no effect: the matrix is always monolithic.
    `anchor` fixes the anchor of `enr`. After `solve`, `result` has the counts and the history.
    """

    def __init__(
        self,
        F: Any,
        u: Unknown,
        bcs: Sequence[fem.DirichletBC] | None = None,
        J: Any = None,
        *,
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
        if method not in (methods := get_args(Method.__value__)):
            raise InputError(unknown("method", method, methods))
        self.u, self.result = u, Result()
        self._anchor, self._raise_on_failure = anchor, raise_on_failure
        self._settings = _settings(method, rtol, atol, max_iterations, petsc_options or {})
        J = derivative_block(F, u) if J is None else J
        compiling = {"form_compiler_options": form_compiler_options, "entity_maps": entity_maps}
        unknowns = _listed(u)
        with guarded_cache(unknowns[0].function_space.mesh.comm) as guarded:
            options = {**guarded, **(jit_options or {})}
            residual, tangent = fem.form([F, J], jit_options=options, **compiling)
        forms = BlockForms(_listed(residual), tangent if isinstance(u, Sequence) else [[tangent]])
        matrix = dolfinx.fem.petsc.create_matrix(unblocked(forms.tangent or []))
        self._system = _Homotopy(unknowns, [forms], list(bcs or []), matrix)
        self._linear = DirectSolver(petsc_options)
        self._snes = (
            Snes(self._system, residual, tangent, self._settings) if method == "snes" else None
        )

    @property
    def solver(self) -> "_SnesAnswers":
        return _SnesAnswers(self.result)

    def solve(self) -> Unknown:
        """Solve from the present `u`, and update it. On failure `u` keeps a converged state."""
        system, settings = self._system, self._settings
        system.restart()
        work = Workspace(system, self._linear)
        self.result = work.result

        def correct() -> Status:
            if self._snes is not None:
                return self._snes.correct(work)
            return iterate(work, new_step(settings, self._new_anchor), settings.tolerances)

        list(follow(work, correct, LoadPath(adaptive=settings.adaptive)))
        system.write_unknowns(system.x)
        if self._raise_on_failure and not self.result.converged:
            raise RuntimeError(f"{settings.method}: {self.result.status}. {self.result.advice}")
        return self.u

    def _new_anchor(self) -> Anchor:
        if self._anchor is None:
            return beyond_newton
        vector = self._system.x.duplicate()
        vector.array[:] = np.concatenate(
            [each.x.petsc_vec.array_r for each in _listed(self._anchor)]
        )
        return GivenAnchor(vector)


@dataclass(frozen=True)
class _SnesAnswers:
    """What scripts written for DOLFINx's class ask its SNES after a solve."""

    result: Result

    def getConvergedReason(self) -> int:
        reasons = PETSc.SNES.ConvergedReason
        failure = reasons.DIVERGED_LINE_SEARCH
        if self.result.status is Status.OUT_OF_ITERATIONS:
            failure = reasons.DIVERGED_MAX_IT
        return reasons.CONVERGED_FNORM_RELATIVE if self.result.converged else failure

    def getIterationNumber(self) -> int:
        return self.result.iterations

    def getFunctionNorm(self) -> float:
        return self.result.history[-1].residual_norm


def _settings(
    method: Method, rtol: float | None, atol: float | None, most: int | None, options: Options
) -> Settings:
    """A script's own SNES tolerances hold for every method."""
    given: dict[str, Any] = dict(options)
    return Settings(
        method,
        float(given.get("snes_rtol", Settings.rtol)) if rtol is None else rtol,
        float(given.get("snes_atol", Settings.atol)) if atol is None else atol,
        most or int(given.get("snes_max_it", 0)) or None,
        petsc_options=options,
    )


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Sequence) else [value]
