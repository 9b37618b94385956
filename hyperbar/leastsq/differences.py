"""Second-order finite differences that choose their own step and stay within bounds."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hyperbar.leastsq.bounds import Bounds
from hyperbar.leastsq.tsqr import norm

type Function = Callable[[np.ndarray], np.ndarray]

_EPS = np.finfo(float).eps
_GOOD_ENOUGH = 1e-9  # relative error of a column
_MOST_RETRIES = 6


class Difference(NamedTuple):
    step: float
    slope: np.ndarray
    first: float  # the sizes of the first and the second difference
    second: float

    def error(self, round_off: float) -> float:
        """Relative error: of truncation, were the function an exponential, plus round-off."""
        ratio = np.divide(self.second, self.first)
        error = ratio * ratio / 6 + np.divide(round_off, self.first)
        return np.inf if np.isnan(error) else error

    def better_factor(self, round_off: float) -> float:
        """The change of step that would balance the two errors."""
        if not np.isfinite(self.first):
            return 1e-4
        if self.second <= 10 * round_off:
            return float(min(10 * self.error(round_off) / _GOOD_ENOUGH, 1e4))
        return float(
            np.clip(np.cbrt(3 * round_off / self.second * self.first / self.second), 1e-4, 1e4)
        )


def jacobian(fun: Function, x: np.ndarray, value: np.ndarray, box: Bounds) -> np.ndarray:
    """∂fun/∂x, where value = fun(x). Two calls a parameter, more where its size misleads."""
    takers = [partial(_difference, fun, x, value, box, j) for j in range(x.size)]
    steps = np.cbrt(_EPS) * np.where(x == 0, 1.0, abs(x))
    tries = [take(step) for take, step in zip(takers, steps, strict=True)]
    # A small residual is the difference of large terms, and carries their round-off.
    terms = [norm(tried.slope * size) for tried, size in zip(tries, x, strict=True)]
    round_off = _EPS * max([norm(value), *filter(np.isfinite, terms)])
    longest = np.where(x == 0, np.inf, np.maximum(abs(x), 1.0) / 10)
    return np.column_stack(
        [_refined(*each, round_off) for each in zip(takers, tries, longest, strict=True)]
    )


def _refined(
    take: Callable[[float], Difference], best: Difference, longest: float, round_off: float
) -> np.ndarray:
    for _ in range(_MOST_RETRIES):
        error = best.error(round_off)
        step = min(best.step * best.better_factor(round_off), longest)
        if error <= _GOOD_ENOUGH or 1 / 3 < step / best.step < 3:
            break
        other = take(step)
        if other.error(round_off) > error:
            break
        best = other
    return best.slope


def _difference(
    fun: Function, x: np.ndarray, value: np.ndarray, box: Bounds, j: int, step: float
) -> Difference:
    def change(offset: float) -> np.ndarray:
        moved = x.copy()
        moved[j] += offset
        return fun(box.clip(moved)) - value

    step = max((abs(x[j]) + step) - abs(x[j]), np.spacing(abs(x[j])))  # exact in floating point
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
    return Difference(abs(step), first / step, norm(first), norm(second))
