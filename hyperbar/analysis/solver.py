"""Drives a model along its load path with the chosen root finder."""

from collections.abc import Iterator, Sequence

from petsc4py import PETSc

from hyperbar.fem.anchor import AnchorChoice, new_anchor
from hyperbar.fem.model import Model
from hyperbar.fem.snes import Snes
from hyperbar.fem.terms import integrate
from hyperbar.solvers.continuation.stepping import LoadPath, follow
from hyperbar.solvers.linear.protocol import LinearSolver
from hyperbar.solvers.nonlinear.loop import iterate
from hyperbar.solvers.nonlinear.methods import Settings, new_step
from hyperbar.solvers.result import Status
from hyperbar.solvers.workspace import Workspace

_USUAL_SETTINGS, _USUAL_ANCHOR = Settings(), AnchorChoice()


class Solver:
    def __init__(
        self,
        model: Model,
        linear: LinearSolver,
        settings: Settings = _USUAL_SETTINGS,
        anchor: AnchorChoice = _USUAL_ANCHOR,
    ) -> None:
        self.model, self.work = model, Workspace(model, linear)
        self._settings, self._anchor = settings, anchor
        self._snes = _snes(model, settings) if settings.method == "snes" else None

    def from_rest(self, stops: Sequence[float] = (1.0,)) -> Iterator[float]:
        """Yield each load factor in `stops` with the model in equilibrium there."""
        self.model.x.zeroEntries()
        path = LoadPath(stops, self._settings.adaptive, self.model.largest_load_increment)
        return follow(self.work, self._correct, path)

    def release(self) -> None:
        """Free the factors, which a kept solution has no use for."""
        self.work.linear.release()
        self._snes = None
        PETSc.garbage_cleanup(self.model.x.comm)

    def _correct(self) -> Status:
        if self._snes is not None:
            return self._snes.correct(self.work)
        step = new_step(self._settings, lambda: new_anchor(self.model, self._anchor))
        return iterate(self.work, step, self._settings.tolerances)


def _snes(model: Model, settings: Settings) -> Snes:
    residual = [(term, term.residual) for term in model.terms]
    tangent = [(term, term.tangent) for term in model.terms if term.tangent is not None]
    return Snes(
        model, integrate(model.layout, residual), integrate(model.layout, tangent), settings
    )
