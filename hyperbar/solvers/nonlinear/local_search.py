"""The univariate ENR formula on many rising curves at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hyperbar.solvers.nonlinear.line_search import extended_newton
from hyperbar.solvers.policy import LOCAL_STEP

type Array = NDArray[np.float64]
type Curves = Callable[[Array, NDArray[np.intp]], Array]
"""The values at these arguments of the curves with these numbers. Each has r(0) = 0, r′(0) = 1."""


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
