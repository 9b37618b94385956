"""ENR along the Newton direction: the overshooting trial step is the anchor."""

from dataclasses import dataclass, replace

import numpy as np
from petsc4py import PETSc

from hyperbar.solvers.nonlinear.anderson import accelerate
from hyperbar.solvers.nonlinear.descent import Descent, Move
from hyperbar.solvers.nonlinear.line_search import search
from hyperbar.solvers.nonlinear.loop import ConvergenceTest
from hyperbar.solvers.nonlinear.newton import inexact_direction, with_error
from hyperbar.solvers.nonlinear.watchdog import Watchdog
from hyperbar.solvers.result import Breakdown, SolveStatus
from hyperbar.solvers.workspace import Point, Workspace

_NEAR = 1e-2
_SHORT_STEP = 0.02
_MOST_SHORT_STEPS = 6


def enr_line(reuse: bool = True) -> Descent:
    """`reuse` follows each step with accelerated ones on the same factorisation."""
    last = _accelerated if reuse else with_error
    return Descent(
        inexact_direction, Watchdog(enr_search), (_StallGuard(), _restore_constraints, last)
    )


def enr_search(work: Workspace, point: Point, direction: PETSc.Vec, goal: ConvergenceTest) -> Move:
    """Towards the root of g(α) = D · F(x + αD), where an energy would be least."""
    longest = work.system.longest_step(point.x, direction)
    if point.lifting is not None:
        longest = min(longest, 1.0)
    g_start = direction.dot(point.imbalance)
    # At round-off level g is noise, and the whole step is as good as any.
    if g_start == 0 or goal.balanced(point):
        length = min(longest, 1.0)
        return Move(point, direction, length, work.point(work.moved(point.x, direction, length)))
    g_lifting = 0.0 if point.lifting is None else direction.dot(point.lifting)
    x, residual = point.x, point.residual

    def g(length: float) -> float:
        nonlocal x, residual
        x = work.moved(point.x, direction, length)
        residual = work.residual(x)
        return (direction.dot(residual) + (1 - length) * g_lifting) / g_start

    found = search(g, longest)
    if found is None:
        raise Breakdown(SolveStatus.STALLED)
    return Move(point, direction, found, work.point(x, residual))


@dataclass
class _StallGuard:
    short_steps: int = 0

    def __call__(self, work: Workspace, move: Move, goal: ConvergenceTest) -> Move:
        self.short_steps = self.short_steps + 1 if move.length < _SHORT_STEP else 0
        if self.short_steps > _MOST_SHORT_STEPS:
            raise Breakdown(SolveStatus.STALLED)
        return move


def _restore_constraints(work: Workspace, move: Move, goal: ConvergenceTest) -> Move:
    """A short step mends only its share of a violated constraint, so the violation would grow."""
    if move.length >= 1 or work.system.constraints is None:
        return move

    def violation(at: Point) -> PETSc.Vec:
        rows = at.residual.copy()
        rows.array[:] *= work.system.constraints
        return rows

    point = move.end
    try:
        correction = work.back_solve(-violation(point), forcing_term=0.1)
    except Breakdown:  # of an iterative solver; the step itself is good without this
        return move
    work.result.substeps += 1
    length = min(1.0, work.system.longest_step(point.x, correction))
    restored = work.point(point.x + correction * length)
    better = violation(restored).norm() < violation(point).norm()
    return replace(move, end=restored) if better and np.isfinite(restored.residual.norm()) else move


def _accelerated(work: Workspace, move: Move, goal: ConvergenceTest) -> Move:
    # Sub-steps by an iterative solver are dear, and pay only near the root.
    is_near = work.linear.exact or move.end.residual.norm() < _NEAR * goal.first_norm
    if not is_near or move.end.lifting is not None or move.off_line:
        return with_error(work, move, goal)
    earlier = (move.start.x, move.direction) if move.start.lifting is None else None
    return replace(move, end=accelerate(work, move.end, goal, earlier))
