"""A model's whole way from rest through its stages, as a function of its parameters.

It serves where a state depends on how it was reached, or where the forces have no exact
derivatives. Derivatives are differences between paths that land on the same increments.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

from petsc4py import PETSc

from hyperbar.analysis.driver import Driver
from hyperbar.analysis.equilibrium import Parametrised, Response, Values
from hyperbar.analysis.linear_choice import linear_solver
from hyperbar.analysis.observers import RunState
from hyperbar.analysis.solver import Solver
from hyperbar.analysis.stages import Stage
from hyperbar.fem.contact.interference import INTERFERENCE
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.results.resultants import driving_forces, resultants
from hyperbar.fem.state import Loading, Past, Snapshot
from hyperbar.solvers.nonlinear.methods import Settings


def has_friction(model: DiscreteModel) -> bool:
    return any(each.has_friction for each in model.revisions)


def needs_path(model: DiscreteModel) -> bool:
    """Whether `Equilibrium`, with its separate levels and its back-solves, would be wrong."""
    is_wetted = any(each.wets_from is not None for each in model.problem.boundaries)
    is_revised = len(model.revisions) > 1
    has_past = has_friction(model) or bool(model.memory)
    return has_past or model.problem.contact is not None or is_wetted or is_revised


@dataclass(frozen=True)
class Path:
    values: Values
    stations: Sequence[Sequence[tuple[float, PETSc.Vec]]]
    """For each stage: the load factor and the unknowns at its start, and after each increment."""
    responses: Mapping[float, Response]
    """At the wanted levels."""
    end: Snapshot


class PathFollower:
    """Each method is collective, and leaves the supports and loads of the last stage acting.

    So many of the last stages are `watched`. A level is the number of one of those, from 0, plus a
    load factor in it.
    """

    def __init__(
        self, parametrised: Parametrised, stages: Sequence[Stage], linear: str, watched: int = 1
    ) -> None:
        self._watched = watched
        self._parametrised, self._model, self._linear = parametrised, parametrised.model, linear
        self._stages = _with_interference_fit(self._model, stages)
        past = Past(histories=self._model.memory.initial())
        self._rest = Snapshot(self._model.layout.new_vector(), Loading(), 0.0, past)
        self._rest.x.zeroEntries()

    def trace(self, values: Values, levels: Sequence[float]) -> Path | None:
        """With increments of the driver's choice. None if a load is not reached."""
        model, stations, responses = self._model, [], dict[float, Response]()
        with self._from_rest(values) as (driver, _, run):
            for stage, wanted in zip(self._stages, self._by_stage(levels), strict=True):
                is_last, run.progress = stage is self._stages[-1], 0.0
                stops = sorted({*wanted, *[1.0] * (not is_last)}) if wanted else None
                steps = driver.through(stage, stops)
                stations.append(own := [(0.0, model.x.copy())])
                responses |= self._read(stage, wanted)
                for _step in steps:
                    own.append((model.state.load_factor, model.x.copy()))
                    responses |= self._read(stage, wanted)
                if not run.result.converged:
                    return None
            return Path(values.copy(), stations, responses, model.state.snapshot())

    def retrace(self, values: Values, base: Path, checks_stability: bool = False) -> Path | None:
        """With the increments of a path nearby, each started from its state there."""
        model, stations, responses = self._model, [], dict[float, Response]()
        levels = self._by_stage(list(base.responses))
        with self._from_rest(values) as (driver, solver, _):
            for stage, known, wanted in zip(self._stages, base.stations, levels, strict=True):
                model.begin(stage.loading)
                solver.begin(stage)
                stations.append(own := [(0.0, model.x.copy())])
                responses |= self._read(stage, wanted)
                for (_, before), (load, after) in pairwise(known):
                    # The same move as there keeps the direction in which each point slips.
                    if not driver.repeat(load, after + (model.x - before)):
                        return None
                    if checks_stability and stage.follow == "stable" and solver.unstable_modes():
                        return None
                    own.append((load, model.x.copy()))
                    responses |= self._read(stage, wanted)
            return Path(values.copy(), stations, responses, model.state.snapshot())

    def settle(self, path: Path) -> DiscreteModel:
        """The model, at the end of that path."""
        self._parametrised.set_values(path.values)
        self._model.state.restore(path.end)
        self._model.localise(self._model.x)
        return self._model

    @contextmanager
    def _from_rest(self, values: Values) -> Iterator[tuple[Driver, Solver, RunState]]:
        model, run, settings = self._model, RunState(), Settings()
        self._parametrised.set_values(values)
        model.state.restore(self._rest)
        linear = partial(linear_solver, model, self._linear, settings)
        solver = Solver(model, linear, settings, run.result)
        yield Driver(solver, run), solver, run
        solver.work.linear.release()
        # Reactions are read by the last stage's supports, even after a path that has failed.
        if model.state.loading.revision != self._stages[-1].loading.revision:
            model.state.restore(replace(self._rest, loading=self._stages[-1].loading))
        PETSc.garbage_cleanup(model.comm)

    def _by_stage(self, levels: Sequence[float]) -> list[dict[float, float]]:
        """For each stage: its load factors that are levels, and those levels."""
        found: list[dict[float, float]] = [{} for _ in self._stages]
        for level in levels:
            number = min(max(math.ceil(level) - 1, 0), self._watched - 1)
            found[number - self._watched][level - number] = level
        return found

    def _read(self, stage: Stage, levels: Mapping[float, float]) -> dict[float, Response]:
        model, load = self._model, self._model.state.load_factor
        if load not in levels:
            return {}
        forces, fading = model.forces(model.x), {}
        if stage.loading.revises:
            whole = resultants(model)["reactions"]
            fading = {
                name: whole[name] - own for name, own in driving_forces(model, forces).items()
            }
        return {levels[load]: Response(model.x.copy(), forces, fading)}


def _with_interference_fit(model: DiscreteModel, stages: Sequence[Stage]) -> list[Stage]:
    """Overlapping tools come into place in a stage of their own, whose increments can be seen."""
    first, *later = (replace(each, is_first=False) for each in stages)
    loading = first.loading
    if not any(term.overlap for term in model.revisions[loading.revision].external):
        return [first, *later]
    fit = replace(loading, start={INTERFERENCE: -1.0}, end={})
    first = replace(first, loading=replace(loading, revises=False))
    return [Stage(None, fit, is_first=False), first, *later]
