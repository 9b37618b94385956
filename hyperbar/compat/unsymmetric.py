"""A safeguard for equations that derive from no energy."""

from petsc4py import PETSc

from hyperbar.solvers.linear.direct import is_symmetric
from hyperbar.solvers.nonlinear.loop import ConvergenceTest, Step
from hyperbar.solvers.nonlinear.step import estimate_error
from hyperbar.solvers.workspace import Point, Workspace

_SLOW = 0.5


def or_whole_step(step: Step, tangent: PETSc.Mat) -> Step:
    """Where a line search gains little, try Newton's whole step on the same factors.

    The search looks for the least energy along the step. With no energy, that may lie anywhere.
    """

    def safeguarded(work: Workspace, point: Point, test: ConvergenceTest) -> Point:
        reached = step(work, point, test)
        norm = reached.imbalance.norm()
        is_slow = norm > _SLOW * point.imbalance.norm() and not test.balanced(reached)
        if point.lifting is not None or not is_slow or is_symmetric(tangent):
            return reached
        whole = work.point(work.moved(point.x, work.back_solve(-point.residual), 1.0))
        if not whole.residual.norm() < float("inf"):
            return reached
        # Deuflhard's natural test, which no scaling of the equations can mislead.
        errors = [work.back_solve(each.residual).norm() for each in (whole, reached)]
        return estimate_error(work, whole, test) if errors[0] < _SLOW * errors[1] else reached

    return safeguarded
