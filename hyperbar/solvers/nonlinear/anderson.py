"""Anderson acceleration on a frozen factorisation, for as long as it beats a new tangent."""

import numpy as np
from petsc4py import PETSc

from hyperbar.solvers.nonlinear.loop import ConvergenceTest
from hyperbar.solvers.workspace import Point, Workspace

_DEPTH = 20
_MOST_SUBSTEPS = 60
_ACCURACY = 0.03
"""Of an iterative solve. An old tangent is no better than that."""
_DEAR = 0.3
"""An iterative solve costs a third of a tangent, and must shrink the error by this much."""
_TINY = 1e-3
"""A step below this share of the system's own length needs no limit."""
_HOPELESS = 10.0
_TANGENT_COST = 30
"""In sub-steps, with the few that must follow it. Fixed, so that runs repeat on any machine."""


def accelerate(
    work: Workspace,
    point: Point,
    goal: ConvergenceTest,
    earlier: tuple[PETSc.Vec, PETSc.Vec] | None = None,
) -> Point:
    """Go on from `point`; return the best point seen. `earlier` is an iterate and its step."""
    iterates, corrections = ([earlier[0]], [earlier[1]]) if earlier else ([], [])
    best, errors = point, []
    # The frozen tangent hides local damage, which only the residual itself shows.
    largest_residual = max(point.residual.norm(), goal.residual_wanted(point.x))
    for _ in range(_MOST_SUBSTEPS):
        correction = work.back_solve(-point.residual, 0.3 if goal.balanced(point) else _ACCURACY)
        point.error = correction.norm()
        if goal.met(point):
            return point
        if point.error < best.error and point.residual.norm() <= largest_residual:
            best = point
        errors.append(best.error)
        is_dear = not work.linear.exact and len(errors) > 1 and errors[-1] > _DEAR * errors[-2]
        if is_dear or _too_slow(errors, best.residual.norm(), goal.residual_wanted(best.x)):
            break
        iterates, corrections = [*iterates[-_DEPTH:], point.x], [*corrections[-_DEPTH:], correction]
        step = _mixed_step(iterates, corrections)
        x = point.x.copy()
        is_tiny = step.norm(PETSc.NormType.INFINITY) < _TINY * work.system.length
        x.axpy(1.0 if is_tiny else min(1.0, work.system.longest_step(point.x, step)), step)
        work.result.substeps += 1
        point = Point(x, work.residual(x))
        if not point.residual.norm() <= _HOPELESS * largest_residual:
            break
    return best


def _too_slow(errors: list[float], residual: float, wanted: float) -> bool:
    if len(errors) > 3 and errors[-1] >= 0.7 * errors[-4]:
        return True
    # The first few steps are slower than those to come, so they predict nothing.
    return len(errors) > 8 and residual * (errors[-1] / errors[-6]) ** (_TANGENT_COST / 5) > wanted


def _mixed_step(iterates: list[PETSc.Vec], corrections: list[PETSc.Vec]) -> PETSc.Vec:
    step = corrections[-1].copy()
    changes = [older - corrections[-1] for older in corrections[:-1]]
    if changes:
        gram = np.array([change.mDot(changes) for change in changes])
        scale = np.sqrt(gram.diagonal()) + np.finfo(float).tiny
        scaled = gram / scale / scale[:, None] + 1e-12 * np.eye(len(changes))
        weights = np.linalg.solve(scaled, -step.mDot(changes) / scale) / scale
        step.maxpy(weights, changes)
        step.maxpy(weights, [older - iterates[-1] for older in iterates[:-1]])
    return step
