"""Takes a model through its stages, and gathers the result."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from hyperbar.analysis.anchor import AnchorChoice
from hyperbar.analysis.checks.doubts import coarse_mesh_warnings, penetration_warning
from hyperbar.analysis.checks.verdict import Verdict, judge
from hyperbar.analysis.linear_choice import linear_solver
from hyperbar.analysis.observers import Observer, RunState
from hyperbar.analysis.probes import Probes
from hyperbar.analysis.readings import take_readings
from hyperbar.analysis.solution import Solution
from hyperbar.analysis.solver import StageSolver
from hyperbar.analysis.stages import Stage
from hyperbar.analysis.timing import Stopwatch
from hyperbar.fem.contact.tool_lines import tool_lines
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.results.nodal_stress import NodalStress, StressRecovery
from hyperbar.fem.results.penetration import PenetrationSearch
from hyperbar.solvers.nonlinear.methods import Settings
from hyperbar.solvers.result import HistoryEntry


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

    def facts(self) -> dict[str, Any]:
        """The parts of a solution that are known before solving."""
        return {
            "method": self.settings.method,
            "hypothesis": self.model.hypothesis.name,
            "notes": list(self.notes),
            "areas": {name: patch.area for name, patch in self.model.patches.items()},
            "unknowns": self.model.x.getSize(),
        }


class Driver:
    """Goes on from `account`, with the model in the state that belongs to it. Collective."""

    def __init__(
        self,
        job: Job,
        recovery: StressRecovery,
        clock: Stopwatch,
        keeper: Observer,
        account: RunState,
    ) -> None:
        self._job, self._model, self._recovery = job, job.model, recovery
        self._clock, self._keeper, self._account = clock, keeper, account
        linear = linear_solver(job.model, job.linear, job.settings)
        self._solver = StageSolver(job.model, linear, job.settings, job.anchor)
        self._solver.work.result, self._solver.work.on_iterate = account.result, self._iterated
        self._search = PenetrationSearch(job.model)
        self._has_moved = False

    def run(self) -> Solution:
        job, account = self._job, self._account
        self._model.on_accept = self._accepted
        try:
            while True:
                verdict, findings = self._conclude(self._through_stage())
                if not account.result.converged or account.stage == len(job.stages) - 1:
                    break
                account.stage, account.progress = account.stage + 1, 0.0
        finally:
            self._model.on_accept = lambda: None
        self._solver.release()
        return Solution(
            **{**vars(account.curve[-1]), **vars(account.result), **findings, **job.facts()},
            advice=verdict.advice,
            stability=verdict.basis,
            trouble_at=verdict.trouble_at,
            warnings=[*job.warnings, *account.warnings],
            stages=account.ends,
            seconds=self._clock.seconds,
            curve=account.curve,
            tool_lines=tool_lines(self._model),
        )

    @property
    def _stage(self) -> Stage:
        return self._job.stages[self._account.stage]

    def _through_stage(self) -> NodalStress:
        """The stress at its end, or at the last equilibrium on the way."""
        account, solver, stress = self._account, self._solver, None
        stops, self._has_moved = solver.through(self._stage, start=account.progress), False
        if not account.progress:
            self._model.set_load(0.0)
        has_curve = len(self._job.stages) > 1 or self._stage.steps > 1 or solver.follow == "path"
        if has_curve and not account.curve:
            self._keep_step(0.0)
        while True:
            with self._clock.phase("solve"):
                if (progress := next(stops, None)) is None:
                    break
            stress = self._keep_step(progress)
        if not account.curve or account.curve[-1].time < account.stage + solver.progress:
            stress = self._keep_step(solver.progress)
        return stress or NodalStress(self._recovery)

    def _keep_step(self, progress: float) -> NodalStress:
        account, probes = self._account, self._job.probes
        account.progress, time = progress, account.stage + progress
        with self._clock.phase("readings"):
            stress = NodalStress(self._recovery)
            readings = take_readings(
                self._model, probes, self._stage.name, time, self._solver.stable
            )
            for name, measures in probes.stresses(stress).items():
                readings.probes[name] |= measures
            if time > 0 and not account.penetrates and (found := self._search.find()):
                account.penetrates = True
                self._warn([penetration_warning(found, readings.load_factor)])
        account.curve.append(readings)
        self._keeper.keep_step(account, stress)
        self._keeper.keep_state(account, resumable=time > 0 and account.result.converged)
        return stress

    def _conclude(self, stress: NodalStress) -> tuple[Verdict, dict[str, Any]]:
        account, name = self._account, self._stage.name
        with self._clock.phase("diagnosis"):
            verdict = judge(self._solver, self._job.check_stability)
            findings = {
                "stage": name,
                "stable": verdict.stable,
                "peak_stresses": stress.peaks(),
                "stress_error": stress.error.share,
            }
        self._warn([*verdict.warnings, *coarse_mesh_warnings(stress.error)])
        if verdict.buckling_shape is not None:
            self._keeper.keep_shapes({"buckling_shape": verdict.buckling_shape})
        if account.result.converged and name is not None:
            account.ends[name] = {**vars(account.curve[-1]), **findings}
        return verdict, findings

    def _warn(self, warnings: Sequence[str]) -> None:
        place = f"stage '{self._stage.name}': " if self._stage.name else ""
        self._account.warnings += [place + each for each in warnings]

    def _iterated(self, iterate: HistoryEntry) -> None:
        self._has_moved = True
        self._clock.tell(stage=self._stage.name, **vars(iterate))

    def _accepted(self) -> None:
        """A load step on the way to an output step is worth keeping too."""
        if self._has_moved and self._model.load_factor not in self._stage.stops:
            self._account.progress = self._model.load_factor
            self._keeper.keep_state(self._account, resumable=True)
