"""Curves of a deck that are not straight, or not of one step, as `Piecewise` ones."""

from collections.abc import Callable

import numpy as np

from hyperbar.piecewise import Array, Piecewise

MOST_POINTS = 100_000
"""Of a curve that repeats. Each turn is a solve, so a longer one would never finish."""
_SAMPLES = 64
"""Between two points. A smooth step is then within 0.02 % of its chords."""


def sampled(curve: Piecewise, value: Callable[[Array, Array, Array], Array]) -> Piecewise:
    """`value` takes the number of a span, the share of the way through it, and the time."""
    span, share = np.divmod(np.arange((len(curve.times) - 1) * _SAMPLES), _SAMPLES)
    times = curve.times[span] + share / _SAMPLES * np.diff(curve.times)[span]
    values = value(span, share / _SAMPLES, times)
    return Piecewise(np.append(times, curve.times[-1]), np.append(values, curve.values[-1]))


def smooth_step(curve: Piecewise) -> Piecewise:
    """The quintic that stops at each point, as in both Abaqus and FEBio."""
    values, rises = curve.values, np.diff(curve.values)
    return sampled(curve, lambda n, s, _: values[n] + rises[n] * s**3 * (10 - 15 * s + 6 * s**2))


def window(curve: Piecewise, start: float, length: float) -> Piecewise:
    """From `start` on, in a time that begins there. A jump at its end is the next one's."""
    times = curve.times - start
    # A sum of time steps seldom lands on a point to the last digit.
    for end in (0.0, length):
        times = np.where(abs(times - end) <= 1e-9 * (start + length), end, times)
    own, is_inside = Piecewise(times, curve.values), (times > 0) & (times < length)
    first, last = own.after(np.zeros(1)), own.before(np.array([length]))
    return Piecewise(
        np.r_[0.0, times[is_inside], length], np.r_[first, own.values[is_inside], last]
    )
