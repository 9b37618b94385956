"""Anderson acceleration on a frozen factorisation, for as long as it beats a new tangent."""

import numpy as np
from petsc4py import PETSc

from hyperbar.roots.loop import Goal
from hyperbar.roots.workspace import Point, Workspace

_DEPTH = 20
_MOST_SUBSTEPS = 60
_PATIENCE = 3
_WORTHWHILE = 0.7


def accelerate(
    work: Workspace, point: Point, goal: Goal, earlier: tuple[PETSc.Vec, PETSc.Vec] | None = None
) -> Point:
    """Go on from `point`; return the best point seen. `earlier` is an iterate and its step."""
    iterates, corrections = ([earlier[0]], [earlier[1]]) if earlier else ([], [])
    best, errors = point, []
    # The frozen tangent hides local damage, which only the residual itself shows.
    largest_residual = max(point.residual.norm(), goal.residual_wanted(point.x))
    for _ in range(_MOST_SUBSTEPS):
        correction = work.back_solve(-point.residual)
        point.error = correction.norm()
        if goal.met(point):
            return point
        if point.error < best.error and point.residual.norm() <= largest_residual:
            best = point
        errors.append(best.error)
        if len(errors) > _PATIENCE and errors[-1] > _WORTHWHILE * errors[-1 - _PATIENCE]:
            break
        iterates, corrections = [*iterates[-_DEPTH:], point.x], [*corrections[-_DEPTH:], correction]
        step = _mixed_step(iterates, corrections)
        x = point.x.copy()
        x.axpy(min(1.0, work.system.longest_step(point.x, step)), step)
        work.result.substeps += 1
        point = Point(x, work.residual(x))
        if not np.isfinite(point.residual.norm()):
            break
    return best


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
