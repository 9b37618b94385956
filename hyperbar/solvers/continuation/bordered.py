"""Newton's method with the load as one more unknown, and one more linear equation."""

from dataclasses import dataclass, field, replace

from petsc4py import PETSc

from hyperbar.solvers.nonlinear.loop import ConvergenceTest, Tolerances, iterate
from hyperbar.solvers.nonlinear.step import (
    ActiveSet,
    Border,
    Line,
    Move,
    NewtonStep,
    Parts,
    limited_step,
    solved,
)
from hyperbar.solvers.policy import ARC_LENGTH, FORCING, GIVING_UP
from hyperbar.solvers.result import Breakdown, SolveStatus
from hyperbar.solvers.workspace import Point, Workspace


@dataclass
class Station:
    """A root on a curve of them."""

    x: PETSc.Vec
    load: float
    slope: PETSc.Vec
    """dx over dload."""
    sense: int = 1
    """The sign of the load's change as the curve goes on."""
    index: int | None = None
    is_limit: bool = False


@dataclass
class _Plane(Border):
    """Keeps `normal` · x + load as it is, or without a normal the load itself."""

    slope: PETSc.Vec
    normal: PETSc.Vec | None
    _change: float = 0.0

    def constrain(self, work: Workspace, x: PETSc.Vec, direction: PETSc.Vec) -> PETSc.Vec:
        self.slope = load_slope(work, x)
        return self._projected(direction)

    def advance(self, work: Workspace, step_length: float) -> None:
        work.set_load(work.load_factor + step_length * self._change)

    def finish(self, work: Workspace, move: Move, test: ConvergenceTest) -> Point:
        if test.balanced(end := move.reached(work)):
            end.error = self._projected(work.back_solve(end.residual, FORCING.estimate)).norm()
        return end

    def _projected(self, direction: PETSc.Vec) -> PETSc.Vec:
        if self.normal is not None:
            self._change = -self.normal.dot(direction) / (self.normal.dot(self.slope) + 1)
        return direction + self.slope * self._change


def _safe_step(work: Workspace, line: Line, test: ConvergenceTest) -> Move:
    move = limited_step(work, line, test)
    if move.step_length < ARC_LENGTH.too_far:
        raise Breakdown(SolveStatus.STALLED)
    return move


@dataclass
class Corrector:
    work: Workspace
    tolerances: Tolerances
    active_set: ActiveSet = field(default_factory=ActiveSet)
    to_round_off: bool = False

    def start(self, sense: int) -> Station:
        """At the system's present state, which is a root."""
        work, x = self.work, self.work.system.x
        self.active_set.begin(x)
        with work.using(self.active_set.assumed(work.system)):
            work.factorize(work.tangent(x))
            return Station(x.copy(), work.load_factor, load_slope(work, x), sense)

    def correct(
        self, here: Station, increment: float, load: float, normal: PETSc.Vec | None = None
    ) -> Station | None:
        """From x + `increment` × slope and `load`; keeps `normal` · x + load, or else the load."""
        work, active_set, plane = self.work, self.active_set, _Plane(here.slope, normal)
        work.set_load(load)
        x, predictor = here.x.copy(), here.slope * increment
        active_set.begin(x)
        if active_set.reach(x, predictor) < 1:
            return None
        active_set.update(x, predictor, 1.0)
        work.moved(x, predictor, 1.0).copy(work.system.x)
        step = NewtonStep(Parts(_safe_step, plane.finish, border=plane), active_set)
        tolerances = replace(self.tolerances, max_iterations=GIVING_UP.warm_iterations)
        status = iterate(
            work, step, tolerances, force=active_set.force, to_round_off=self.to_round_off
        )
        if status is not SolveStatus.CONVERGED:
            return None
        return Station(work.system.x.copy(), work.load_factor, plane.slope)


def load_slope(work: Workspace, x: PETSc.Vec, forcing_term: float = 0.0) -> PETSc.Vec:
    """dx over dload, by the factors that the workspace has."""
    load, nudge, sides = work.load_factor, ARC_LENGTH.nudge, []
    for each in (load + nudge, load):
        work.set_load(each)
        sides.append((work.point(x).imbalance, work.gap(x)))
    forces, gap = ((ahead - here) / nudge for ahead, here in zip(*sides, strict=True))
    return solved(work, forces, gap, forcing_term)
