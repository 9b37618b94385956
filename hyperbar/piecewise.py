"""Quantities that are linear in time between given points, and may jump there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

type Array = NDArray[np.float64]

TOLERANCE = 1e-3
"""How far a straight leg may stray from a curve, as a share of the curve's largest value."""


@dataclass(frozen=True, eq=False)
class Piecewise:
    """It keeps its first and last values beyond its points. A time that is repeated is a jump."""

    times: Array
    values: Array

    @classmethod
    def through(cls, points: ArrayLike) -> "Piecewise":
        return cls(*np.array(points, dtype=float).T)

    def before(self, times: Array) -> Array:
        return Piecewise(-self.times[::-1], self.values[::-1]).after(-times)

    def after(self, times: Array) -> Array:
        upper = np.searchsorted(self.times, times, "right")
        lower, upper = np.maximum(upper - 1, 0), np.minimum(upper, len(self.times) - 1)
        span = self.times[upper] - self.times[lower]
        share = (times - self.times[lower]) / np.where(span > 0, span, np.inf)
        return self.values[lower] + share * (self.values[upper] - self.values[lower])

    def __mul__(self, factor: float) -> "Piecewise":
        return Piecewise(self.times, factor * self.values)


def joint_path(
    curves: Sequence[Piecewise], starts: Sequence[float], end: float
) -> tuple[Array, Array]:
    """The times from 0 to `end` at which any of the curves bends or jumps, and a row of all their
    values for each. The path sets out from `starts`, with a jump if the curves do not."""
    times = np.unique(np.clip(np.concatenate([[0.0, end], *(c.times for c in curves)]), 0, end))
    rows = np.array([[each.before(times), each.after(times)] for each in curves])
    rows = rows.reshape(len(curves), 2, len(times)).T.reshape(2 * len(times), len(curves))
    rows[0], times = starts, times.repeat(2)
    size = abs(rows).max(axis=0)
    is_new = (np.diff(times) > 0) | (abs(np.diff(rows, axis=0)) > 1e-12 * size).any(axis=1)
    return times[np.append(True, is_new)], rows[np.append(True, is_new)]


def corners(
    times: Array, rows: Array, time_matters: bool, tolerance: float = TOLERANCE
) -> list[int]:
    """The places in a path that straight legs must join, by Douglas and Peucker's method.

    Unless `time_matters`, a leg may run along the path at another pace.
    """
    rows = rows / np.maximum(abs(rows).max(axis=0), np.finfo(float).tiny)
    way = np.append(0.0, np.linalg.norm(np.diff(rows, axis=0), axis=1).cumsum())
    # The lesser part only tells apart the two ends of a jump, or of a pause.
    clock = times / times[-1]
    along = clock + 1e-9 * way if time_matters else way + 1e-9 * clock
    found, spans = {0, len(rows) - 1}, [(0, len(rows) - 1)]
    while spans:
        first, last = spans.pop()
        shares = (along[first:last] - along[first]) / (along[last] - along[first] or 1.0)
        chord = rows[first] + shares[:, None] * (rows[last] - rows[first])
        errors = abs(rows[first:last] - chord).max(axis=1, initial=0.0)
        if errors.max() > tolerance:
            found.add(worst := first + int(errors.argmax()))
            spans += [(first, worst), (worst, last)]
    return sorted(found)


def leg_names(name: str, times: Sequence[float]) -> list[str]:
    """Of the legs of a stage that end at these times. The last is the stage's own."""
    found: dict[str, None] = {}
    for number, time in enumerate(times[:-1], start=1):
        plain = f"{name} at {time:g}"
        found[f"{plain}, leg {number}" if plain in found else plain] = None
    return [*found, name]
