"""Corrected Gauss-Newton: solve again with the slopes half-way along the Gauss-Newton step."""

import numpy as np

from hyperbar.leastsq.evaluator import Evaluator, Tangent, Trial
from hyperbar.leastsq.gn import GaussNewton
from hyperbar.leastsq.result import Status


def corrected(evaluator: Evaluator, tangent: Tangent, curvature: np.ndarray) -> Tangent | None:
    """The model |r + s d| with s_ij = r_i,j + ½ r_i,jk step_k; None if it is not finite."""
    return evaluator.linearised(tangent.point, tangent.jacobian + curvature / 2)


class CorrectedGaussNewton(GaussNewton):
    def advance(self, tangent: Tangent) -> Trial | Status:
        curvature = self.evaluator.curvature(tangent.point, tangent.model.step())
        bent = None if curvature is None else corrected(self.evaluator, tangent, curvature)
        return Status.BAD_DERIVATIVE if bent is None else super().advance(bent)
