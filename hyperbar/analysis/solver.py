"""Takes a model through one stage at a time with the chosen root finder."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from petsc4py import PETSc

from hyperbar.analysis.anchor import AnchorChoice, new_anchor
from hyperbar.analysis.stages import Stage
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.snes import Snes
from hyperbar.fem.stock import StockProblem
from hyperbar.solvers.continuation.stepping import LoadPath, follow
from hyperbar.solvers.linear.protocol import LinearSolver
from hyperbar.solvers.nonlinear.loop import iterate
from hyperbar.solvers.nonlinear.methods import Settings, new_step
from hyperbar.solvers.result import Status
from hyperbar.solvers.workspace import Workspace

_USUAL_SETTINGS, _USUAL_ANCHOR = Settings(), AnchorChoice()


class StageSolver:
    def __init__(
        self,
        model: DiscreteModel,
        linear: LinearSolver,
        settings: Settings = _USUAL_SETTINGS,
        anchor: AnchorChoice = _USUAL_ANCHOR,
    ) -> None:
        self.model, self.work = model, Workspace(model, linear)
        self._settings, self._anchor = settings, anchor
        self.stable: bool | None = None
        """Of the present state, where finding it has shown that."""
        self._stock: tuple[StockProblem, Snes] | None = None
        if settings.method == "snes":
            stock = StockProblem(model)
            self._stock = stock, Snes(stock, stock.residual, stock.tangent, settings)

    @property
    def progress(self) -> float:
        """How far the stage has come, from 0 to 1. It never falls."""
        return self.work.result.load_factor

    def through(
        self, stage: Stage, stops: Sequence[float] | None = None, start: float = 0.0
    ) -> Iterator[float]:
        """From the model's present state, whose `progress` is `start`, yield `progress` at each
        equilibrium to be kept."""
        self.model.set_ramp(stage.start, stage.end)
        increment = self.model.largest_load_increment
        stops = [each for each in stage.stops if each > start] if stops is None else stops
        path = LoadPath(stops, self._settings.adaptive, increment, start)
        return follow(self.work, self._correct, replace(path, budget=self._settings.budget))

    def release(self) -> None:
        """Free the factors, which a kept solution has no use for."""
        self.work.linear.release()
        self._stock = None
        PETSc.garbage_cleanup(self.model.x.comm)

    def _correct(self) -> Status:
        if self._stock is not None:
            self._stock[0].prepare()
            return self._stock[1].correct(self.work)
        step = new_step(self._settings, lambda: new_anchor(self.model, self._anchor))
        return iterate(self.work, step, self._settings.tolerances)
