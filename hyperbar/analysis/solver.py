"""Takes a model through one stage at a time with the chosen root finder."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any, cast

from petsc4py import PETSc

from hyperbar.analysis.anchor import AnchorChoice, new_anchor
from hyperbar.analysis.checks.buckling import settle, stability_of
from hyperbar.analysis.checks.snaps import SnapWatch
from hyperbar.analysis.contact import contacts_of
from hyperbar.analysis.stage_workspace import StageWorkspace
from hyperbar.analysis.stages import Stage
from hyperbar.compat.form_system import FormSystem
from hyperbar.compat.snes import Snes
from hyperbar.compat.stock import StockProblem
from hyperbar.fem.contact.gap_function import INTERFERENCE
from hyperbar.fem.model import DiscreteModel
from hyperbar.solvers.continuation.arc_length import ArcLength
from hyperbar.solvers.continuation.bordered import Corrector, Station
from hyperbar.solvers.continuation.increments import LoadPath, follow
from hyperbar.solvers.linear.protocol import LinearSolver
from hyperbar.solvers.nonlinear.active_set import ActiveSet
from hyperbar.solvers.nonlinear.loop import iterate
from hyperbar.solvers.nonlinear.methods import Settings, new_step
from hyperbar.solvers.nonlinear.restart import restarting
from hyperbar.solvers.result import SolveStatus
from hyperbar.solvers.workspace import Workspace

_USUAL_SETTINGS, _USUAL_ANCHOR = Settings(), AnchorChoice()
_PATH_INCREMENT = 0.1
_NEAR_BUCKLING = 0.6
_MOST_STEPS_OF_A_SNAP = 80


class StageSolver:
    def __init__(
        self,
        model: DiscreteModel,
        linear: LinearSolver,
        settings: Settings = _USUAL_SETTINGS,
        anchor: AnchorChoice = _USUAL_ANCHOR,
    ) -> None:
        self.model, self.work = model, StageWorkspace(model, linear)
        self._settings, self._anchor = settings, anchor
        self.stable: bool | None = None
        """Of the present state, where finding it has shown that."""
        self._stage, self._watch = Stage(None, {}, {}), SnapWatch(model)
        self._contacts, self._arc = contacts_of(model), 0.0
        self._stock: tuple[StockProblem, Snes] | None = None
        if settings.method == "snes":
            stock = StockProblem(model)
            system = cast(FormSystem, stock)
            self._stock = stock, Snes(system, stock.residual, stock.tangent, settings)

    @property
    def follow(self) -> str:
        return self._stage.follow

    @property
    def progress(self) -> float:
        """How far the stage has come, from 0 to 1. It never falls."""
        return self._arc if self.follow == "path" else self.work.result.load_factor

    @property
    def limits(self) -> list[dict[str, Any]]:
        """The limit points of this stage."""
        return [each for each in self.work.result.limit_points if each["stage"] == self._stage.name]

    def through(
        self, stage: Stage, stops: Sequence[float] | None = None, start: float = 0.0
    ) -> Iterator[float]:
        """From the model's present state, whose `progress` is `start`, yield `progress` at each
        equilibrium to be kept."""
        self._stage, self._watch, self._arc = stage, SnapWatch(self.model), start
        first = (stops or stage.stops)[0]
        # Tools that overlap the body at rest come into place by the first stop.
        before, after = (
            ({INTERFERENCE: -1.0}, {INTERFERENCE: 1 / first - 1}) if stage.is_first else ({}, {})
        )
        self.model.set_ramp({**stage.start, **before}, {**stage.end, **after})
        draws_curve = stops is None and stage.steps > 1 and self._settings.adaptive
        stops = [each for each in stage.stops if each > start] if stops is None else stops
        if self.follow == "path":
            return self._by_arc_length(stops)
        return self._by_load(stops, start, crosses_snaps=draws_curve or self.follow == "stable")

    def snaps(self) -> list[float]:
        """The load factors in this stage past which the body jumped to a distant state."""
        if self.follow == "path":
            return []
        work = Workspace(self.model, self.work.linear)  # its own counts, apart from the method's
        with self._unannounced():
            for load in self._watch.limits(self._corrector(work)):
                self._note_limit(load, "maximum")
        peaks = (each["load_factor"] for each in self.limits if each["kind"] == "maximum")
        return sorted(each for each in peaks if each < self.work.result.load_factor)

    def release(self) -> None:
        """Free the factors, which a kept solution has no use for."""
        self.work.linear.release()
        self._stock = None
        PETSc.garbage_cleanup(self.model.x.comm)

    def _by_load(
        self, stops: Sequence[float], start: float, crosses_snaps: bool
    ) -> Iterator[float]:
        settings, result = self._settings, self.work.result
        budget = settings.budget if self.follow == "load" else None
        budget = budget and budget * (3 if self._contacts else 1)  # finding the contact takes more
        path = LoadPath(stops, settings.adaptive, self.model.largest_load_increment, start, budget)
        while True:
            yield from follow(self.work, self._load_step, path)
            stops = [each for each in stops if each > result.load_factor]
            if not (stops and crosses_snaps and self._snap_through(stops[0])):
                return
            yield stops[0]
            path = replace(path, stops=stops[1:], start=stops[0])

    def _snap_through(self, stop: float) -> bool:
        """Where no more load can be added, go on along the curve until it is back at `stop`."""
        model, result = self.model, self.work.result
        x, load, stable = model.x.copy(), result.load_factor, None
        tracer = ArcLength(self._corrector(self.work), max(stop - load, stop / 4))
        with self._unannounced():
            stations = islice(self._trace(tracer, stop), _MOST_STEPS_OF_A_SNAP)
            arrives = any(each.load == stop for each in stations)
            if arrives and self.follow == "stable":
                stable = settle(model, self._corrector(self.work), x)
            if arrives and stable is not False:
                result.status, result.load_factor, self.stable = SolveStatus.CONVERGED, stop, stable
            else:
                x.copy(model.x)
                self.work.set_load(load)
            model.accept()
        return result.converged

    def _by_arc_length(self, stops: Sequence[float]) -> Iterator[float]:
        model, stage, result = self.model, self._stage, self.work.result
        with self._unannounced():
            if not self._arc:
                if stage.is_first and self._contacts and self._contacts.overlap:
                    model.set_ramp({INTERFERENCE: -1.0}, {})
                    if not list(follow(self.work, self._correct, LoadPath())):
                        return
                result.load_factor = 0.0
            model.set_ramp(stage.start, stage.end)
            self.work.set_load(result.load_factor)
            if not stops:
                return
            largest = min(_PATH_INCREMENT, 1 / stage.steps, model.largest_load_increment)
            tracer = ArcLength(self._corrector(self.work), largest, self._unstable_modes)
            end, load = stops[-1], result.load_factor
            for station in self._trace(tracer, end, sense=(-1) ** len(self.limits)):
                # This is the load factor for as long as that has only risen.
                moved, load = abs(station.load - load) + 1e-12, station.load
                self._arc = end - (end - self._arc) * (end - load) / (end - load + moved)
                self.stable = None if station.index is None else station.index == 0
                result.status, result.load_factor = SolveStatus.CONVERGED, load
                yield self._arc
            result.status = SolveStatus.CONVERGED if load == end else SolveStatus.LOAD_NOT_REACHED

    def _trace(self, tracer: ArcLength, end: float, sense: int = 1) -> Iterator[Station]:
        for station in tracer.trace(end, sense):
            if station.is_limit:
                self._note_limit(station.load, "maximum" if station.sense < 0 else "minimum")
            yield station

    def _note_limit(self, load: float, kind: str) -> None:
        point = {"load_factor": load, "kind": kind, "stage": self._stage.name}
        self.work.result.limit_points.append(point)

    def _unstable_modes(self) -> int | None:
        return stability_of(self.model, self.work.linear).modes

    def _load_step(self) -> SolveStatus:
        work, before = self.work, self.model.x.copy()
        status = self._correct()
        starts_linearly = not (self._contacts or self._settings.method in ("enr", "snes"))
        predicted = work.first_solution if starts_linearly else None
        if status is SolveStatus.CONVERGED and self.follow == "stable":
            # The way out is shortest just past the buckling load, so cut a long step first.
            is_long = work.result.load_factor < _NEAR_BUCKLING * work.load_factor - 1e-3
            if is_long and self._settings.adaptive and self._unstable_modes():
                return SolveStatus.STALLED
            if (stable := settle(self.model, self._corrector(work), before)) is False:
                return SolveStatus.STALLED
            self.stable = stable
        if status is SolveStatus.CONVERGED:
            self._watch.note(before, work.result.load_factor, predicted)
        return status

    def _correct(self) -> SolveStatus:
        if self._stock is not None:
            self._stock[0].prepare()
            return self._stock[1].correct(self.work)
        if self._contacts:
            return self._contacts.solve(self.work, self._settings)
        return restarting(self.work, self._iterate)

    def _iterate(self) -> SolveStatus:
        self.work.first_solution = None
        step = new_step(self._settings, lambda: new_anchor(self.model, self._anchor))
        return iterate(self.work, step, self._settings.tolerances)

    def _corrector(self, work: Workspace) -> Corrector:
        return Corrector(work, self._settings.tolerances, self._contacts or ActiveSet())

    @contextmanager
    def _unannounced(self) -> Iterator[None]:
        """A run can be resumed only from states whose load factor is their progress, or that are
        yielded."""
        announce, self.model.on_accept = self.model.on_accept, lambda: None
        try:
            yield
        finally:
            self.model.on_accept = announce
