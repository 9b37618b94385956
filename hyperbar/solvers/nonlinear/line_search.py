"""The univariate ENR formula as a search: along one direction, or on many curves at once."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hyperbar.solvers.policy import LINE_SEARCH, LOCAL_STEP

type Array = NDArray[np.float64]
type Curves = Callable[[Array, NDArray[np.intp]], Array]
"""The values at these arguments of the curves with these numbers. Each has r(0) = 0, r′(0) = 1."""


def extended_newton(start: Any, g: Any, slope: Any, anchor: Any, g_anchor: Any) -> Any:
    """One ENR step from `start`, with the anchor on the other side of the root; arrays too."""
    with np.errstate(all="ignore"):
        weight = np.where(np.isfinite(g_anchor), np.divide(g_anchor, g_anchor - g), 1.0)
        return start - 1 / (np.divide(1, start - anchor) + weight * slope / g)


def search(g: Callable[[float], float], longest: float) -> float | None:
    """A step of at most `longest` near the root of g, or None. g was last evaluated there.
    It is scaled so that g(0) = 1, and along a Newton direction g′(0) = −1."""
    low, g_low, slope = 0.0, 1.0, -1.0
    anchor, g_anchor = math.inf, math.nan
    trial, longest = min(1.0, longest), min(LINE_SEARCH.farthest, longest)
    for _ in range(LINE_SEARCH.most_trials):
        value, width = g(trial), anchor - low
        if abs(value) <= LINE_SEARCH.tolerance:
            return trial
        if 0 < value < math.inf:
            if math.isinf(anchor) and (trial == longest or value > g_low):
                return trial
            low, g_low, slope = trial, value, (value - g_low) / (trial - low)
        else:
            anchor, g_anchor = trial, value
        if math.isinf(anchor):
            trial = min(2 * trial, longest)
            continue
        trial = float(extended_newton(low, g_low, slope, anchor, g_anchor))
        # Against a steep exponential the formula creeps; bisection bounds the work.
        if not low < trial < anchor or anchor - low > width / 2:
            trial = (low + anchor) / 2
        if trial in (low, anchor):
            break
    return None


def reach(curves: Curves, numbers: NDArray[np.intp], target: float, anchors: Array) -> Array:
    """Where each curve reaches `target`, or its anchor if it has not by then.

    A value that is not finite counts as too high.
    """
    found = anchors.copy()
    open_: NDArray[np.intp] = np.arange(len(numbers))
    # The equations are g = 1 − r/target = 0, which fall from 1.
    low, g_low, slope = 0 * anchors, np.ones_like(anchors), np.full_like(anchors, -1 / target)
    high, g_high, trial = anchors, g_low, anchors
    for count in range(LOCAL_STEP.most_trials):
        with np.errstate(all="ignore"):
            g = 1 - curves(trial, numbers[open_]) / target
            short, width = g > 0, high - low
            settled = (abs(g) <= LOCAL_STEP.tolerance) | (short & (count == 0))
            slope = np.where(short, (g - g_low) / (trial - low), slope)
            low, g_low = np.where(short, trial, low), np.where(short, g, g_low)
            high, g_high = np.where(short, high, trial), np.where(short, g_high, g)
            found[open_] = np.where(settled, trial, low)
            trial = extended_newton(low, g_low, slope, high, g_high)
        # Against a steep exponential the formula creeps; bisection bounds the work.
        useful = (low < trial) & (trial < high) & ((high - low <= width / 2) | (count % 2 == 0))
        trial = np.where(useful, trial, (low + high) / 2)
        if np.all(settled):
            break
        open_, state = open_[~settled], np.array([low, g_low, slope, high, g_high, trial])
        low, g_low, slope, high, g_high, trial = state[:, ~settled]
    return found
