"""Newton's method with the load as one more unknown, and one more linear equation."""

from dataclasses import dataclass, field, replace

from petsc4py import PETSc

from hyperbar.solvers.nonlinear.active_set import ActiveSet
from hyperbar.solvers.nonlinear.loop import ConvergenceTest, Tolerances, iterate
from hyperbar.solvers.nonlinear.newton import newton_direction
from hyperbar.solvers.result import Breakdown, SolveStatus
from hyperbar.solvers.workspace import Point, Workspace

_NUDGE = 1e-5
"""Of the load. Most loads enter linearly, so the difference is exact but for round-off."""
_MOST_ITERATIONS = 12
_TOO_FAR = 0.3
"""A correction of which less than this share is safe comes from too long a step."""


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
class Corrector:
    work: Workspace
    tolerances: Tolerances
    active_set: ActiveSet = field(default_factory=ActiveSet)

    def start(self, sense: int) -> Station:
        """At the system's present state, which is a root."""
        work, x = self.work, self.work.system.x
        self.active_set.begin(x)
        with self.active_set.assumed():
            work.factorize(work.tangent(x))
            return Station(x.copy(), work.load_factor, load_slope(work, x), sense)

    def correct(
        self, here: Station, increment: float, load: float, normal: PETSc.Vec | None = None
    ) -> Station | None:
        """From x + `increment` × slope and `load`; keeps `normal` · x + load, or else the load."""
        work, active_set, slope = self.work, self.active_set, here.slope

        def with_load(direction: PETSc.Vec) -> tuple[PETSc.Vec, float]:
            change = 0.0 if normal is None else -normal.dot(direction) / (normal.dot(slope) + 1)
            return direction + slope * change, change

        def move(x: PETSc.Vec, direction: PETSc.Vec, change: float, share: float) -> PETSc.Vec:
            if share < _TOO_FAR:
                raise Breakdown(SolveStatus.STALLED)
            work.set_load(work.load_factor + share * change)
            active_set.update(x, direction, share)
            return work.moved(x, direction, share)

        def step(work: Workspace, point: Point, goal: ConvergenceTest) -> Point:
            nonlocal slope
            with active_set.assumed():
                direction = newton_direction(work, work.point(point.x))
                slope = load_slope(work, point.x)
            direction, change = with_load(direction)
            safe = (
                work.system.longest_step(point.x, direction),
                active_set.reach(point.x, direction),
            )
            end = work.point(move(point.x, direction, change, min(1.0, *safe)))
            if goal.balanced(end):
                end.error = with_load(work.back_solve(end.residual, forcing_term=0.3))[0].norm()
            return end

        work.set_load(load)
        x, predictor = here.x.copy(), slope * increment
        active_set.begin(x)
        if active_set.reach(x, predictor) < 1:
            return None
        active_set.update(x, predictor, 1.0)
        work.moved(x, predictor, 1.0).copy(work.system.x)
        tolerances = replace(self.tolerances, max_iterations=_MOST_ITERATIONS)
        if iterate(work, step, tolerances, active_set.goal) is not SolveStatus.CONVERGED:
            return None
        return Station(work.system.x.copy(), work.load_factor, slope)


def load_slope(work: Workspace, x: PETSc.Vec, forcing_term: float = 0.0) -> PETSc.Vec:
    """dx over dload, by the factors that the workspace has."""
    load, sides = work.load_factor, []
    for each in (load + _NUDGE, load):
        work.set_load(each)
        sides.append((work.point(x).imbalance, work.gap(x)))
    forces, gap = ((ahead - here) / _NUDGE for ahead, here in zip(*sides, strict=True))
    slope = work.back_solve(-forces, forcing_term)
    slope.array[work.system.fixed] = gap.array_r[work.system.fixed]
    return slope
