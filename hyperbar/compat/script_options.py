"""What a DOLFINx script has asked of its SNES, by options or by calls, in our terms."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from petsc4py import PETSc

from hyperbar.compat.ksp import FACTORISATIONS, with_mumps
from hyperbar.errors import InputError
from hyperbar.solvers.linear.protocol import Options, prefixed
from hyperbar.solvers.nonlinear.methods import Method, Settings

_TOLERANCES = ("snes_rtol", "snes_atol", "snes_stol")
_TELL, _MUST = "snes_converged_reason", "snes_error_if_not_converged"
_HONOURED = (*_TOLERANCES, _TELL, _MUST, "snes_max_it", "snes_monitor", "snes_monitor_short")
_OF_MUMPS = ("ksp_type", "pc_type", "pc_factor_mat_solver_type", "ksp_error_if", "mat_mumps_")
_REASONS = {code: name for name, code in vars(PETSc.SNES.ConvergedReason).items() if name.isupper()}


class ScriptOptions:
    def __init__(
        self,
        snes: PETSc.SNES,
        method: Method,
        options: Options,
        rtol: float | None,
        atol: float | None,
        max_iterations: int | None,
    ) -> None:
        self._snes, self._method, self._prefix = snes, method, snes.getOptionsPrefix()
        database = PETSc.Options(self._prefix)
        self._given = {**options, **database.getAll()}
        with prefixed(self._prefix, with_mumps(options, self._prefix)):
            snes.setFromOptions()
            self._read_early = {key for key in self._given if database.used(self._prefix + key)}
            self.must_converge = database.getBool(_MUST) if _MUST in self._given else None
        self._has_warned = False

        ours = not self._given.keys() & set(_TOLERANCES)
        if ours:
            rtol = Settings.rtol if rtol is None else rtol
            snes.setTolerances(atol=Settings.atol, stol=rtol)
        if not max_iterations and "snes_max_it" not in self._given:
            max_iterations = Settings(method).tolerances.max_iterations
        snes.setTolerances(rtol=rtol, atol=atol, max_it=max_iterations or None)
        self._our_tolerances = snes.getTolerances()[:3] if ours else None
        self._first_pc = snes.getKSP().getPC().getType()

    @property
    def settings(self) -> Settings:
        rtol, atol, _, most = self._snes.getTolerances()
        return Settings(self._method, rtol, atol, most)

    @property
    def stol(self) -> float | None:
        """Nothing, unless the script has set a tolerance of PETSc's, and so asks for its test."""
        tolerances = self._snes.getTolerances()[:3]
        return None if tolerances == self._our_tolerances else tolerances[2]

    @property
    def for_mumps(self) -> Options | None:
        """The options for our own direct solver, if that is all that the script asks for."""
        ksp, pc = self._snes.getKSP(), self._snes.getKSP().getPC()
        linear = {key: value for key, value in self._given.items() if not key.startswith("snes_")}
        is_direct = ksp.getType() == "preonly" and pc.getType() in FACTORISATIONS
        is_mumps = is_direct and pc.getFactorSolverType() == "mumps"
        return linear if is_mumps and all(key.startswith(_OF_MUMPS) for key in linear) else None

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Nested solvers and factorisations read their options late, during a solve."""
        if self._method != "snes" and self._snes.getType().startswith("vi"):
            raise InputError(f'{self._method} keeps no bounds on the unknowns. Use method="snes".')
        ksp = self._snes.getKSP()
        has_new_pc = ksp.getPC().getType() not in (self._first_pc, *FACTORISATIONS)
        if has_new_pc and ksp.getType() == "preonly" and "ksp_type" not in self._given:
            ksp.setType("gmres")  # PETSc's default, as ours was meant for MUMPS
        with prefixed(self._prefix, self._given):
            yield
            if self._snes.getIterationNumber() and not self._has_warned:
                self._has_warned = True
                if (ignored := list(self._ignored())) and self._snes.comm.rank == 0:
                    message = f"the method {self._method} ignores {', '.join(ignored)}."
                    warnings.warn(f"hyperbar.NonlinearProblem: {message}", stacklevel=4)

    def print_reason(self) -> None:
        if _TELL in self._given:
            reason, count = self._snes.getConvergedReason(), self._snes.getIterationNumber()
            outcome = "converged" if reason > 0 else "did not converge"
            PETSc.Sys.Print(
                f"  Nonlinear {self._prefix} solve {outcome} due to {_REASONS[reason]} "
                f"iterations {count}",
                comm=self._snes.comm,
            )

    def _ignored(self) -> Iterator[str]:
        database, is_ours = PETSc.Options(self._prefix), self._method != "snes"
        for key, value in self._given.items():
            if is_ours and key.startswith("snes_"):
                is_plain = self._method == "newton" and value in ("none", "basic")
                is_kept = key in _HONOURED or (key, value) == ("snes_type", "newtonls")
                is_kept |= key == "snes_linesearch_type" and is_plain
            else:
                is_mumps = is_ours and self.for_mumps is not None
                is_kept = is_mumps or key in self._read_early or database.used(self._prefix + key)
            if not is_kept:
                yield key
        if is_ours and self._snes.getConvergenceTest():
            yield "the convergence test set on its solver"
