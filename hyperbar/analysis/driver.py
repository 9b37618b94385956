"""Takes a model through its stages, and gathers the result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from hyperbar.analysis.anchor import AnchorChoice
from hyperbar.analysis.linear_choice import linear_solver
from hyperbar.analysis.probes import Probes
from hyperbar.analysis.readings import Readings, take_readings
from hyperbar.analysis.solution import Solution
from hyperbar.analysis.solver import StageSolver
from hyperbar.analysis.stages import Stage
from hyperbar.analysis.timing import Stopwatch
from hyperbar.analysis.verdict import judge
from hyperbar.fem.model import DiscreteModel
from hyperbar.solvers.nonlinear.methods import Settings


@dataclass(frozen=True)
class Job:
    """A model, and all that is to be done with it."""

    model: DiscreteModel
    stages: Sequence[Stage]
    probes: Probes
    settings: Settings = field(default_factory=Settings)
    anchor: AnchorChoice = field(default_factory=AnchorChoice)
    linear: str = "auto"
    check_stability: bool = True
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()


def run(job: Job, clock: Stopwatch, on_state: Callable[[Readings], None]) -> Solution:
    """`on_state` is called on all ranks, with the model at each state that results are kept of."""
    model, warnings = job.model, list(job.warnings)
    curve: list[Readings] = []
    ends: dict[str, dict[str, Any]] = {}

    def keep_state(number: int, progress: float) -> None:
        with clock.phase("readings"):
            name, time = job.stages[number].name, number + progress
            curve.append(take_readings(model, job.probes, name, time, solver.stable))
            on_state(curve[-1])

    with clock.phase("setup"):
        linear = linear_solver(model, job.linear, job.settings)
        solver = StageSolver(model, linear, job.settings, job.anchor)
    result = solver.work.result
    for number, stage in enumerate(job.stages):
        stops = solver.through(stage)
        if number == 0 and sum(each.steps for each in job.stages) > 1:
            model.set_load(0.0)
            keep_state(number, 0.0)
        while True:
            with clock.phase("solve"):
                if (progress := next(stops, None)) is None:
                    break
            keep_state(number, progress)
        if not curve or curve[-1].time < number + solver.progress:
            keep_state(number, solver.progress)
        with clock.phase("diagnosis"):
            verdict = judge(solver, job.check_stability)
        place = f"stage '{stage.name}': " if stage.name else ""
        warnings += [place + each for each in verdict.warnings]
        if not result.converged:
            break
        if stage.name is not None:
            ends[stage.name] = {**vars(curve[-1]), "stable": verdict.stable}
    solver.release()
    return Solution(
        **{**vars(curve[-1]), **vars(result), "stage": stage.name, "stable": verdict.stable},
        advice=verdict.advice,
        method=job.settings.method,
        hypothesis=model.hypothesis.name,
        stability=verdict.basis,
        trouble_at=verdict.trouble_at,
        warnings=warnings,
        notes=list(job.notes),
        areas={name: patch.area for name, patch in model.patches.items()},
        stages=ends,
        unknowns=model.x.getSize(),
        seconds=clock.seconds,
        curve=curve,
        _model=model,
    )
