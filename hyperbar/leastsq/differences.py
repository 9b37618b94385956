"""Second-order finite differences that choose their own step and stay within bounds."""

from collections.abc import Callable

import numpy as np

from hyperbar.leastsq.bounds import Box
from hyperbar.leastsq.tsqr import norm

type Function = Callable[[np.ndarray], np.ndarray]

_STEP = np.finfo(float).eps ** (1 / 3)
_FAINT = 1e-3 * _STEP  # a smaller relative change of the function has too few digits
_CURVED = 1e-3  # a larger ratio of second to first difference spoils the slope
_MOST_RETRIES = 8


def jacobian(fun: Function, x: np.ndarray, value: np.ndarray, box: Box) -> np.ndarray:
    """∂fun/∂x, where value = fun(x). Two calls a parameter, more where its size misleads."""
    steps = _STEP * np.where(x == 0, 1.0, abs(x))
    first = [_difference(fun, x, value, box, j, step) for j, step in enumerate(steps)]
    # A small residual is the difference of large terms, and carries their round-off.
    terms = [norm(slope * size) for (slope, _), size in zip(first, x, strict=True)]
    magnitude = max([norm(value), *filter(np.isfinite, terms)])

    def refined(j: int) -> np.ndarray:
        step, (slope, bend) = steps[j], first[j]
        for _ in range(_MOST_RETRIES):
            change = norm(slope) * step
            if not change < np.inf or (bend > _CURVED and change > _FAINT * magnitude):
                factor = 1e-2
            elif change < _FAINT * magnitude:
                factor = min(10 * _FAINT * magnitude / change, 1e4) if change else 1e4
            else:
                break
            other, other_bend = _difference(fun, x, value, box, j, step * factor)
            if bend < np.inf and not other_bend <= max(bend, _CURVED):
                break
            step, slope, bend = step * factor, other, other_bend
        return slope

    return np.column_stack([refined(j) for j in range(x.size)])


def _difference(
    fun: Function, x: np.ndarray, value: np.ndarray, box: Box, j: int, step: float
) -> tuple[np.ndarray, float]:
    """The slope in x[j], and the ratio of the second difference to the first (inf if lost)."""

    def change(offset: float) -> np.ndarray:
        moved = x.copy()
        moved[j] += offset
        return fun(box.clip(moved)) - value

    below, above = x[j] - box.lower[j], box.upper[j] - x[j]
    if step <= min(below, above):
        ahead, behind = change(step), change(-step)
        first, second = (ahead - behind) / 2, ahead + behind
        # The edge of the function's domain acts as a bound.
        above = above if np.isfinite(ahead).all() else 0.0
        below = below if np.isfinite(behind).all() else 0.0
    if step > min(below, above) and max(below, above) > 0:
        step = min(step, above / 2) if above >= below else -min(step, below / 2)
        near, far = change(step), change(2 * step)
        first, second = 2 * near - far / 2, far - 2 * near
    size = norm(first)
    if not size < np.inf:
        return first, np.inf
    return first / step, norm(second) / size if size else float(second.any())
