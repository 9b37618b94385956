"""ENR along the Newton direction: the overshooting trial step is the anchor."""

from dataclasses import dataclass, field

import numpy as np
from petsc4py import PETSc

from hyperbar.solvers.nonlinear.anderson import accelerate
from hyperbar.solvers.nonlinear.line_search import search
from hyperbar.solvers.nonlinear.loop import Goal
from hyperbar.solvers.nonlinear.newton import estimate_error, newton_direction
from hyperbar.solvers.nonlinear.turning import Stride, Turning
from hyperbar.solvers.result import Breakdown, Status
from hyperbar.solvers.workspace import Point, Workspace

_SHORT_STEP = 0.02
_MOST_SHORT_STEPS = 6


@dataclass
class EnrLine:
    reuse: bool = True
    """Follow each step with accelerated ones on the same factorisation."""
    _short_steps: int = 0
    _turning: Turning = field(default_factory=Turning)

    def __call__(self, work: Workspace, point: Point, goal: Goal) -> Point:
        direction = newton_direction(work, point, _accuracy(point, goal))
        longest = work.system.longest_step(point.x, direction)
        length, reached = _line_step(work, point, direction, longest, goal)
        turn = self._turning.instead_of((length, reached), work, point, direction, longest)
        length, reached = turn or (length, reached)
        self._short_steps = self._short_steps + 1 if length < _SHORT_STEP else 0
        if self._short_steps > _MOST_SHORT_STEPS:
            raise Breakdown(Status.STALLED)
        if length < 1 and work.system.constraints is not None:
            reached = _restore_constraints(work, reached)
        if self.reuse and work.linear.exact and reached.lifting is None and not turn:
            earlier = (point.x, direction) if point.lifting is None else None
            return accelerate(work, reached, goal, earlier)
        return estimate_error(work, reached, goal)


def _restore_constraints(work: Workspace, point: Point) -> Point:
    """A short step mends only its share of a violated constraint, so the violation would grow."""

    def violation(at: Point) -> PETSc.Vec:
        rows = at.residual.copy()
        rows.array[:] *= work.system.constraints
        return rows

    correction = work.back_solve(-violation(point), accuracy=0.1)
    work.result.substeps += 1
    length = min(1.0, work.system.longest_step(point.x, correction))
    restored = work.point(point.x + correction * length)
    better = violation(restored).norm() < violation(point).norm()
    return restored if better and np.isfinite(restored.residual.norm()) else point


def _accuracy(point: Point, goal: Goal) -> float:
    """An iterative solve need not be better than the linearisation, nor than the goal."""
    norm = point.imbalance.norm()
    if not norm or not goal.first_norm:
        return 0.0
    return min(1e-2, max(norm / goal.first_norm, 0.03 * goal.residual_wanted(point.x) / norm))


def _line_step(
    work: Workspace, point: Point, direction: PETSc.Vec, longest: float, goal: Goal
) -> Stride:
    if point.lifting is not None:
        longest = min(longest, 1.0)
    g_start = direction.dot(point.imbalance)
    # At round-off level g is noise, and the whole step is as good as any.
    if g_start == 0 or goal.balanced(point):
        length = min(longest, 1.0)
        return length, work.point(work.moved(point.x, direction, length))
    g_lifting = 0.0 if point.lifting is None else direction.dot(point.lifting)
    x, residual = point.x, point.residual

    def g(length: float) -> float:
        nonlocal x, residual
        x = work.moved(point.x, direction, length)
        residual = work.residual(x)
        return (direction.dot(residual) + (1 - length) * g_lifting) / g_start

    found = search(g, longest)
    if found is None:
        raise Breakdown(Status.STALLED)
    return found, work.point(x, residual)
