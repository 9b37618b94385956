"""Tests for a minimum. None depends on the units of the parameters or of the residual."""

import numpy as np

from hyperbar.leastsq.evaluator import Tangent
from hyperbar.leastsq.result import Status
from hyperbar.leastsq.tsqr import column_norms, norm


def is_minimum(
    tangent: Tangent, step_tolerance: float, cost_tolerance: float, noise: float = 1e-15
) -> bool:
    """Whether the Gauss-Newton step would gain a negligible share of the cost, or move nothing.

    A parameter is at rest if its step is small beside its value, or changes the residual by less
    than the share `noise` of the terms that make it up.
    """
    point, model = tangent.point, tangent.model
    if point.norm == 0:
        return True
    step, effect = model.step(), column_norms(tangent.factor)
    terms = np.nan_to_num(norm(effect * point.x), posinf=0.0)
    at_rest = (abs(step) <= step_tolerance * abs(point.x)) | (effect * abs(step) <= noise * terms)
    return bool(at_rest.all()) or abs(model.gain(step, point.norm)) <= cost_tolerance


def at_noise_floor(tangent: Tangent) -> bool:
    """Whether so little is left to gain that a straight step which gains nothing has met noise."""
    return is_minimum(tangent, step_tolerance=1e-7, cost_tolerance=1e-10, noise=1e-8)


def verdict_on_stall(tangent: Tangent) -> Status:
    """No step gains anything: tell a minimum from a dead end.

    Where the Jacobian is singular at the minimum the Gauss-Newton step stays long, so the
    gradient has a say as well.
    """
    model = tangent.model
    downhill = model.gain(model.step(damping=1.0), tangent.point.norm)
    flat = downhill <= 1e-9 or is_minimum(tangent, 1e-5, cost_tolerance=1e-6, noise=1e-8)
    return Status.NOISE_FLOOR if flat else Status.STALLED
