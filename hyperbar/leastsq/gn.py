"""Gauss-Newton: the full step that minimises |r + J d|."""

import numpy as np

from hyperbar.leastsq.evaluator import Evaluator, Tangent, Trial
from hyperbar.leastsq.result import Status


class GaussNewton:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator

    def start(self, x: np.ndarray) -> Trial:
        return self.evaluator.point(x)

    def advance(self, tangent: Tangent) -> Trial | Status:
        trial = self.evaluator.moved(tangent.point, tangent.model.step())
        return Status.BAD_STEP if trial.failed else trial
