"""Takes a model through a stage. Nothing else commits a state."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from hyperbar.analysis.checks.snaps import SnapWatch
from hyperbar.analysis.observers import RunState
from hyperbar.analysis.solver import Solver
from hyperbar.analysis.stages import Stage
from hyperbar.fem.contact.gap_function import INTERFERENCE
from hyperbar.fem.state import Loading
from hyperbar.solvers.continuation.arc_length import ArcLength
from hyperbar.solvers.continuation.bordered import Station
from hyperbar.solvers.continuation.increments import Increments
from hyperbar.solvers.policy import ARC_LENGTH, INCREMENTS
from hyperbar.solvers.result import SolveStatus, limits_in


@dataclass(frozen=True)
class Step:
    """An equilibrium that has been committed. The model is at it while it is looked at."""

    is_output: bool
    stable: bool | None = None
    """Known only where finding the state has shown it."""


class Driver:
    """Goes on from `run`, with the model in the state that belongs to it. Collective."""

    def __init__(self, solver: Solver, run: RunState) -> None:
        self._solver, self._model, self._run = solver, solver.model, run
        self._work, self._result = solver.work, solver.work.result

    def through(self, stage: Stage, stops: Sequence[float] | None = None) -> Iterator[Step]:
        """Land on these load factors, or else on the stage's own. If one is not reached, the model
        is left at the last equilibrium."""
        self._begin(stage, stops)
        draws_curve = stops is None and stage.steps > 1 and self._solver.settings.adaptive
        stops = stops or [each for each in stage.stops if each > self._run.progress]
        if stage.follow == "path":
            return self._by_arc_length(stage, stops)
        return self._by_load(stage, stops, crosses_snaps=draws_curve or stage.follow == "stable")

    def _begin(self, stage: Stage, stops: Sequence[float] | None) -> None:
        run, loading = self._run, stage.loading
        if not run.progress:
            run.increments, self._result.load_factor = None, 0.0
        if stage.is_first:  # tools that overlap the body at rest come into place by the first stop
            end = {**loading.end, INTERFERENCE: 1 / (stops or stage.stops)[0] - 1}
            loading = replace(loading, start={**loading.start, INTERFERENCE: -1.0}, end=end)
        self._model.state.begin(loading, self._result.load_factor)
        self._solver.begin(stage)
        self.watch = SnapWatch(self._model)

    def _commit(self) -> None:
        self._model.state.commit(self._model.state.past.histories)

    def _increments(self, stage: Stage) -> Increments:
        settings, budget = self._solver.settings, None
        if settings.is_impatient and stage.follow == "load":
            budget = INCREMENTS.contact_budget if self._solver.active_set else INCREMENTS.budget
        return Increments(self._model.largest_load_increment, settings.adaptive, budget)

    def _by_load(self, stage: Stage, stops: Sequence[float], crosses_snaps: bool) -> Iterator[Step]:
        run, solver, result = self._run, self._solver, self._result
        run.increments = run.increments or self._increments(stage)
        while ahead := [each for each in stops if each > result.load_factor]:
            before, increments = self._model.state.snapshot(), run.increments
            if increments.is_spent:
                if not (crosses_snaps and self._snap_through(stage, ahead[0])):
                    return
                run.increments = self._increments(stage)
            elif increments.attempt(
                self._work, solver.solve, increments.target(result.load_factor, ahead[0])
            ):
                self.watch.note(before, solver.predicted)
            else:
                continue
            self._commit()
            run.progress = result.load_factor
            if run.progress == ahead[0]:
                increments.arrive()
            yield Step(run.progress == ahead[0], solver.stable)

    def _snap_through(self, stage: Stage, stop: float) -> bool:
        """Where no more load can be added, go on along the curve until it is back at `stop`."""
        solver, result, before = self._solver, self._result, self._model.state.snapshot()
        self._work.note("arc-length", "no more load can be added, so the curve is followed")
        tracer = ArcLength(solver.corrector(), max(stop - result.load_factor, stop / 4))
        stations = islice(self._trace(tracer, stop), ARC_LENGTH.most_steps_of_a_snap)
        arrives = any(each.load == stop for each in stations)
        if arrives and (stage.follow != "stable" or solver.switch_branch(before.x)):
            result.status, result.load_factor = SolveStatus.CONVERGED, stop
        else:
            self._model.state.restore(before)
            self._work.set_load(before.load_factor)
        return result.converged

    def _by_arc_length(self, stage: Stage, stops: Sequence[float]) -> Iterator[Step]:
        model, run, result = self._model, self._run, self._result
        if not run.progress and stage.is_first and model.has_interference and not self._fit_tools():
            return
        model.state.begin(stage.loading, result.load_factor)
        self._work.set_load(result.load_factor)
        if not stops:
            return
        largest = min(ARC_LENGTH.largest_increment, 1 / stage.steps, model.largest_load_increment)
        tracer = ArcLength(self._solver.corrector(), largest, self._solver.unstable_modes)
        end, load = stops[-1], result.load_factor
        for station in self._trace(tracer, end, sense=(-1) ** len(limits_in(result, stage.name))):
            # This is the load factor for as long as that has only risen.
            moved, load = abs(station.load - load) + 1e-12, station.load
            run.progress = end - (end - run.progress) * (end - load) / (end - load + moved)
            result.status, result.load_factor = SolveStatus.CONVERGED, load
            self._commit()
            yield Step(True, None if station.index is None else station.index == 0)
        result.status = SolveStatus.CONVERGED if load == end else SolveStatus.LOAD_NOT_REACHED

    def _fit_tools(self) -> bool:
        """Bring tools that overlap the body into place, before anything else acts."""
        self._model.state.begin(Loading({INTERFERENCE: -1.0}))
        increments, result = Increments(), self._result
        while result.load_factor < 1:
            if increments.is_spent:
                return False
            if increments.attempt(
                self._work, self._solver.solve, increments.target(result.load_factor, 1.0)
            ):
                self._commit()
        self._result.load_factor = 0.0
        return True

    def _trace(self, tracer: ArcLength, end: float, sense: int = 1) -> Iterator[Station]:
        for station in tracer.trace(end, sense):
            if station.is_limit:
                self._work.note_limit(station.load, "maximum" if station.sense < 0 else "minimum")
            yield station
