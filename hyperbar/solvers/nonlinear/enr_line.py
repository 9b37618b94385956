"""ENR along the Newton direction: the overshooting trial step is the anchor."""

from functools import partial

import numpy as np
from petsc4py import PETSc

from hyperbar.solvers.nonlinear.anderson import accelerate
from hyperbar.solvers.nonlinear.line_search import search
from hyperbar.solvers.nonlinear.loop import ConvergenceTest, estimate_error
from hyperbar.solvers.nonlinear.step import Line, Move, Parts
from hyperbar.solvers.policy import ACCELERATION, FORCING, LINE_SEARCH
from hyperbar.solvers.result import Breakdown, SolveStatus
from hyperbar.solvers.workspace import Point, Workspace


def enr_line(reuse: bool = True) -> Parts:
    """`reuse` follows each step with accelerated ones on the same factorisation."""
    return Parts(_search_or_turn, partial(_finish, reuse), _forcing_term)


def enr_search(work: Workspace, line: Line, test: ConvergenceTest) -> Move:
    """Towards the root of g(α) = D · F(x + αD), where an energy would be least."""
    point, direction = line.point, line.direction
    longest = min(work.system.longest_step(point.x, direction), line.reach)
    if point.lifting is not None:
        longest = min(longest, 1.0)
    g_start = direction.dot(point.imbalance)
    # At round-off level g is noise, and the whole step is as good as any.
    if g_start == 0 or test.balanced(point):
        return Move(line, min(longest, 1.0))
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
    return Move(line, found, work.point(x, residual))


def _search_or_turn(work: Workspace, line: Line, test: ConvergenceTest) -> Move:
    """A straight step stretches a slender body as it bends it, so a line search stops short. The
    next tangent usually undoes that stretch at once, and the overshoot is then worth taking."""
    searched, x, direction = enr_search(work, line, test), line.x, line.direction
    if searched.step_length >= 1:
        return searched
    length = min(1.0, line.reach, work.system.longest_step(x, direction))
    if length <= searched.step_length or not work.system.mostly_turns(x, direction):
        return searched
    whole = work.point(work.moved(x, direction, length))
    return Move(line, length, whole, True) if np.isfinite(whole.residual.norm()) else searched


def _forcing_term(norm: float, x: PETSc.Vec, gap: PETSc.Vec, test: ConvergenceTest) -> float:
    """An iterative solve need not be better than the linearisation, nor than the tolerance."""
    if not (norm and test.first_norm):
        return 0.0
    needed = max(0.1 * norm / test.first_norm, 0.03 * test.residual_wanted(x) / norm)
    return float(np.clip(needed, *FORCING.line))


def _finish(reuse: bool, work: Workspace, move: Move, test: ConvergenceTest) -> Point:
    start, end = move.line.point, move.reached(work)
    if move.step_length < LINE_SEARCH.restores_below and work.system.constraints is not None:
        end = _with_constraints_restored(work, end)
    is_near = work.linear.exact or end.residual.norm() < ACCELERATION.near * test.first_norm
    if not (reuse and is_near) or end.lifting is not None or move.is_stale:
        return estimate_error(work, end, test)
    earlier = (start.x, move.line.direction) if start.lifting is None else None
    return accelerate(work, end, test, earlier)


def _with_constraints_restored(work: Workspace, point: Point) -> Point:
    """A short step mends only its share of a violated constraint, so the violation would grow."""

    def violation(at: Point) -> PETSc.Vec:
        rows = at.residual.copy()
        rows.array[:] *= work.system.constraints
        return rows

    try:
        correction = work.back_solve(-violation(point), forcing_term=0.1)
    except Breakdown:  # of an iterative solver; the step itself is good without this
        return point
    work.result.substeps += 1
    length = min(1.0, work.system.longest_step(point.x, correction))
    restored = work.point(point.x + correction * length)
    better = violation(restored).norm() < violation(point).norm()
    return restored if better and np.isfinite(restored.residual.norm()) else point
