"""Tests for a minimum. None depends on the units of the parameters or of the residual."""

import numpy as np

from hyperbar.leastsq.evaluator import Tangent
from hyperbar.leastsq.result import Status
from hyperbar.leastsq.tsqr import norm


def is_minimum(tangent: Tangent, step_tolerance: float, cost_tolerance: float) -> bool:
    """Whether the full Gauss-Newton step is negligible beside x, or its gain beside the cost."""
    point, model = tangent.point, tangent.model
    if point.norm == 0:
        return True
    step = model.step()
    effect = np.where(model.factor.any(axis=0), model.scale, 0.0)
    if norm(effect * step) <= step_tolerance * norm(effect * point.x) < np.inf:
        return True
    return abs(model.gain(step, point.norm)) <= cost_tolerance


def at_noise_floor(tangent: Tangent) -> bool:
    """Whether so little is left to gain that a step which gains nothing has met noise."""
    return is_minimum(tangent, step_tolerance=1e-7, cost_tolerance=1e-9)


def verdict_on_stall(tangent: Tangent) -> Status:
    """No step gains anything: tell a minimum from a dead end.

    Where the Jacobian is singular at the minimum the Gauss-Newton step stays long, so the
    gradient has a say as well.
    """
    model = tangent.model
    downhill = model.gain(model.step(damping=1.0), tangent.point.norm)
    flat = downhill <= 1e-9 or is_minimum(tangent, step_tolerance=1e-5, cost_tolerance=1e-6)
    return Status.NOISE_FLOOR if flat else Status.STALLED
