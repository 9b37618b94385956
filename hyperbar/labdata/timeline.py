"""When each row of a test was measured: from a column of time, or from a constant rate."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.labdata.branches import Follows, noise_share, turning_points
from hyperbar.labdata.tables.columns import Column, Reading

LEAST_TURN = 0.005
"""Of the range: a smaller way back is a crosshead's jitter, even on a clean curve."""
_ON_ITS_WAY = 0.1
"""Of the largest strain: a first row with less is on a ramp, and one with more is past a step."""
_COARSE = 0.5
"""If this share of the new readings repeat a time, the clock is coarser than the rows."""


@dataclass(frozen=True)
class Timeline:
    clock: NDArray
    """The time since the specimen left rest; or the row's number, if the test has no pace."""
    is_timed: bool
    is_sudden: bool = False
    """The first row's deformation was there from time zero, and not reached by a ramp."""

    def at(self, rows: NDArray) -> "Timeline":
        return replace(self, clock=self.clock[rows])


def time_column(reading: Reading, follows: Follows) -> list[Column]:
    """The one that is needed, if any."""
    source = reading.source
    if source.rate is not None and "time" in source.columns:
        raise InputError("has both a time and a `rate`. Keep one.")
    if follows != "time" or source.rate is not None:
        return []
    if column := reading.single("time"):
        return [column]
    raise InputError(
        f"a Prony series needs the time of each row. {reading.lacking('time')} Or, if the test ran "
        "at one speed, give that as `rate`."
    )


def timeline(
    reading: Reading, follows: Follows, values: NDArray, strain: NDArray, lines: NDArray
) -> Timeline:
    """`values` are the rows as they were read, with any time last."""
    if follows != "time" or reading.source.rate == 0:
        return Timeline(np.arange(1.0, len(lines) + 1), False)
    if reading.source.rate is None:
        return from_rest(checked_times(reading, values, lines), strain, reading.notes)
    return Timeline(times_at_rate(reading, strain), True)


def checked_times(reading: Reading, values: NDArray, lines: NDArray) -> NDArray:
    """The last column of the rows' `values`."""
    times, steps = values[:, -1], np.diff(values[:, -1])
    if (steps < 0).any():
        row = int(np.argmax(steps < 0)) + 1
        raise InputError(
            f"line {lines[row]}: the time runs backwards, from {times[row - 1]:.10g} to "
            f"{times[row]:.10g}. Keep the rows in the order of the test. If the clock restarts at "
            "each step, give the total time as columns.time; if another test starts here, give "
            "each its own [[data]] with rows = [first, last]."
        )
    if not steps.any():
        raise InputError(f"the time is {times[0]:g} in every row. Check columns.time.")
    if np.mean(steps[np.diff(values, axis=0).any(axis=1)] == 0) < _COARSE:
        return times
    reading.notes.append("rows that share a time are spread up to the next")
    ticks = np.flatnonzero(np.append(True, steps > 0))
    ends = np.append(times[ticks], 2 * times[-1] - times[ticks[-2]])
    return np.interp(np.arange(len(times)), np.append(ticks, len(times)), ends)


def times_at_rate(reading: Reading, strain: NDArray) -> NDArray:
    """The way from rest, over the rate. In a biaxial test that is of the faster axis."""
    assert reading.source.rate is not None
    reading.notes.append(f"time from a rate of {reading.source.rate:g} per second")
    ways = [np.diff(_way(np.append(0.0, each))) for each in strain.T]
    return np.max(ways, axis=0).cumsum() / reading.source.rate


def _way(values: NDArray) -> NDArray:
    """The distance covered up to each row. Jitter would lengthen a plain sum of the steps."""
    way, turns = np.zeros(len(values)), turning_points(values, noise_share(values, LEAST_TURN))
    for start, stop in pairwise([*turns[:-1], len(values) - 1]):
        leg = np.abs(values[start : stop + 1] - values[start])
        way[start : stop + 1] = way[start] + np.maximum.accumulate(leg)
    return way


def from_rest(times: NDArray, strain: NDArray, notes: list[str]) -> Timeline:
    """A machine's clock seldom starts with the test, and its first row may be well after it."""
    size, elapsed = np.abs(strain).max(axis=1), times - times[0]
    if size[0] < _ON_ITS_WAY * size.max():
        later = int(np.argmax(size >= size[0] + _ON_ITS_WAY * (size.max() - size[0])))
        return Timeline(elapsed + elapsed[later] * size[0] / (size[later] - size[0]), True)
    # A clock that has run for longer than the test lasts did not start with it.
    lead = float(times[0]) if 0 < times[0] <= elapsed[-1] else 0.0
    # A ramp from the clock's zero has the strain in proportion to the time.
    later = int(np.argmax(times >= times[0] + lead / 2))
    if lead and later and np.isclose(size[later] / times[later], size[0] / lead, rtol=_ON_ITS_WAY):
        return Timeline(times, True)
    notes.append(f"the first row is deformed, as by a sudden step at time {times[0] - lead:.10g}")
    return Timeline(elapsed + lead, True, True)
