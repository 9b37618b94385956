"""Newton's method, plain: the whole step, every time."""

from petsc4py import PETSc

from hyperbar.solvers.nonlinear.loop import Goal
from hyperbar.solvers.workspace import Point, Workspace


def newton_direction(work: Workspace, point: Point, accuracy: float = 0.0) -> PETSc.Vec:
    """Prescribed values enter through the linearised equations, never by moving nodes first."""
    work.factorize(work.tangent(point.x))
    direction = work.back_solve(-point.imbalance, accuracy)
    fixed = work.system.fixed
    direction.array[fixed] = work.gap(point.x).array_r[fixed]
    return direction


def estimate_error(work: Workspace, point: Point, goal: Goal) -> Point:
    """Once the residual is small enough, the old tangent tells how far the root still is."""
    if goal.balanced(point):
        point.error = work.back_solve(point.residual, accuracy=0.3).norm()
    return point


def newton_step(work: Workspace, point: Point, goal: Goal) -> Point:
    x = work.moved(point.x, newton_direction(work, point), 1.0)
    return estimate_error(work, work.point(x), goal)
