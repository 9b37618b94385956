"""Newton's method, plain: the whole step, every time."""

from dataclasses import replace

from petsc4py import PETSc

from hyperbar.solvers.nonlinear.descent import Descent, Move
from hyperbar.solvers.nonlinear.loop import ConvergenceTest
from hyperbar.solvers.workspace import Point, Workspace


def newton_direction(work: Workspace, point: Point, forcing_term: float = 0.0) -> PETSc.Vec:
    """Prescribed values enter through the linearised equations, never by moving nodes first."""
    work.factorize(work.tangent(point.x))
    direction, fixed = work.back_solve(-point.imbalance, forcing_term), work.system.fixed
    direction.array[fixed] = work.gap(point.x).array_r[fixed]
    return direction


def inexact_direction(work: Workspace, point: Point, goal: ConvergenceTest) -> PETSc.Vec:
    """An iterative solve need not be better than the linearisation, nor than the goal."""
    norm, forcing_term = point.imbalance.norm(), 0.0
    if norm and goal.first_norm:
        needed = 0.03 * goal.residual_wanted(point.x) / norm
        forcing_term = min(1e-2, max(0.1 * norm / goal.first_norm, needed, 1e-3))
    return newton_direction(work, point, forcing_term)


def whole_step(work: Workspace, point: Point, direction: PETSc.Vec, goal: ConvergenceTest) -> Move:
    return Move(point, direction, 1.0, work.point(work.moved(point.x, direction, 1.0)))


def estimate_error(work: Workspace, point: Point, goal: ConvergenceTest) -> Point:
    """Once the residual is small enough, the old tangent tells how far the root still is."""
    if goal.balanced(point):
        point.error = work.back_solve(point.residual, forcing_term=0.3).norm()
    return point


def with_error(work: Workspace, move: Move, goal: ConvergenceTest) -> Move:
    return replace(move, end=estimate_error(work, move.end, goal))


newton_step = Descent(
    lambda work, point, _: newton_direction(work, point), whole_step, [with_error]
)
