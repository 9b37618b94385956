"""Ways back from a start at which an exponential has blown up.

There the largest row drowns all others, and Gauss-Newton fits that row alone by driving an
amplitude to 1e-100, onto a plateau that no local method leaves. Shrinking x tames the exponent.
"""

import numpy as np

from hyperbar.leastsq.evaluator import Evaluator, Tangent, Trial

_STEEP = 5.0  # d log|r| / d log|x| of a residual that has blown up
_MOST_HALVINGS = 10
_NEAR_OVERFLOW = 1e290  # the derivatives, which are larger still, must be finite too


def finite_start(evaluator: Evaluator, x: np.ndarray) -> Trial:
    """The first of x, x/2, x/4, ... with a finite residual; else the failed point x."""
    first = point = evaluator.point(x)
    for _ in range(_MOST_HALVINGS):
        half = evaluator.box.clip(point.x / 2)
        if point.norm < _NEAR_OVERFLOW or np.array_equal(half, point.x):
            break
        point = evaluator.point(half)
    return first if point.failed else point


def retreat(evaluator: Evaluator, tangent: Tangent) -> Trial | None:
    """x/2, if the residual grows like an exponential along the ray through x, and is less there."""
    point = tangent.point
    ray = point.x - evaluator.box.clip(point.x / 2)
    unit = point.residual / point.norm
    slope = tangent.jacobian @ ray / point.norm
    rate = evaluator.comm.allreduce(unit @ slope)
    if not (2 * rate > _STEEP and rate > 0.9 * evaluator.norm(slope)):
        return None
    # Near a good fit the rate is high as well, but only an exponential has r r'' = r'².
    curvature = evaluator.curvature(point, -ray)
    if curvature is None:
        return None
    if not evaluator.comm.allreduce(unit @ (curvature / point.norm) @ -ray) > 0.7 * rate * rate:
        return None
    trial = evaluator.moved(point, -ray)
    return trial if trial.norm < point.norm else None
