"""Corrected Gauss-Newton: solve again with the slopes half-way along the Gauss-Newton step."""

import numpy as np

from hyperbar.leastsq.evaluator import Evaluator, Point, Tangent
from hyperbar.leastsq.linear import LinearModel
from hyperbar.leastsq.result import Status


def corrected_model(evaluator: Evaluator, tangent: Tangent, step: np.ndarray) -> LinearModel | None:
    """The model |r + s d| with s_ij = r_i,j + ½ r_i,jk step_k; None if it is not finite."""
    curvature = evaluator.curvature(tangent.point, step)
    if curvature is None:
        return None
    return evaluator.model(tangent.point, tangent.jacobian + curvature / 2)


class CorrectedGaussNewton:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator

    def advance(self, tangent: Tangent) -> Point | Status:
        model = corrected_model(self.evaluator, tangent, tangent.model.step())
        if model is None:
            return Status.BAD_DERIVATIVE
        trial = self.evaluator.moved(tangent.point, model.step())
        return Status.BAD_STEP if trial.failed else trial
