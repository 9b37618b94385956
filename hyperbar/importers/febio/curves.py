"""FEBio's load curves, as its own PointCurve evaluates them, over the time of each step."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hyperbar.errors import InputError, located, unknown
from hyperbar.importers.febio.tags import Tag
from hyperbar.importers.findings import Dependent, Findings
from hyperbar.importers.model import Step
from hyperbar.importers.smooth import MOST_POINTS, sampled, smooth_step, window
from hyperbar.piecewise import Array, Piecewise

_INTERPOLATIONS = {"0": "LINEAR", "1": "STEP", "2": "SMOOTH"}
_EXTENSIONS = {"0": "CONSTANT", "1": "EXTRAPOLATE", "2": "REPEAT", "3": "REPEAT OFFSET"}
_TANGENT = 1e-3
"""The share of a smooth curve's span over which FEBio takes its slope, to extend it."""


class Curves:
    def __init__(self, root: Tag, steps: Sequence[Step], findings: Findings) -> None:
        self._tags = {tag.attributes.get("id", ""): tag for tag in root.within("LoadData")}
        self._steps, self._findings = steps, findings
        self._starts = np.cumsum([0, *(step.length for step in steps)])

    def name(self, tag: Tag) -> str:
        """Of the curve that a value follows."""
        found = self._tags.get(number := tag.attributes.get("lc", ""))
        return found.attributes.get("name") or f"LC{number}" if found else ""

    def factors(self, tag: Tag) -> list[Piecewise]:
        """In each step. A value that names no curve acts in full from the start."""
        if (number := tag.attributes.get("lc")) is None:
            return [step.ramp(1.0, 1.0) for step in self._steps]
        if number not in self._tags:
            raise InputError(unknown("load curve", number, self._tags))
        with self._findings.card(self._tags[number].place):
            whole = _curve(self._tags[number], float(self._starts[-1]))
            return [window(whole, start, end - start) for start, end in pairwise(self._starts)]
        raise Dependent


def _curve(tag: Tag, end: float) -> Piecewise:
    if tag.kind not in ("", "loadcurve"):
        raise InputError('only type="loadcurve" is supported. Give its values as points.')
    tag.allow(("interpolate", "extend", "points"))
    how, beyond = (
        names.get(word := tag.word(key, "0").upper(), word)
        for key, names in (("interpolate", _INTERPOLATIONS), ("extend", _EXTENSIONS))
    )
    with located("its points"):
        points = np.array([each.numbers(2) for each in tag.child("points").children]).reshape(-1, 2)
    if not len(points) or np.any(np.diff(points[:, 0]) < 0):
        raise InputError("give its points in the order of their times.")
    curve = _interpolated(Piecewise.through(points), how)
    if beyond not in _EXTENSIONS.values():
        raise InputError(unknown("<extend>", beyond, _EXTENSIONS.values()))
    if beyond == "CONSTANT" or not np.ptp(curve.times):
        return curve
    if beyond == "EXTRAPOLATE":
        return curve if "STEP" in how else _extrapolated(curve, end, how == "SMOOTH")
    return _repeated(curve, end, np.diff(curve.values[[0, -1]])[0] * ("OFFSET" in beyond))


def _interpolated(curve: Piecewise, how: str) -> Piecewise:
    times, values = curve.times, curve.values
    if how == "STEP":  # each value holds up to its time, and not from it on
        return Piecewise(times.repeat(2)[:-1], values.repeat(2)[1:])
    if how == "SMOOTH STEP":
        return smooth_step(curve)
    if how not in ("LINEAR", "SMOOTH"):
        raise InputError(f"{how} is not supported. Use LINEAR, STEP, SMOOTH or SMOOTH STEP.")
    if how == "LINEAR" or len(times) < 3:
        return curve
    if not np.diff(times).all():
        raise InputError("a smooth curve cannot have two points at one time. Move one.")

    def parabola(first: Array, at: Array) -> Array:
        three = np.clip(first, 0, len(times) - 3).astype(int)[:, None] + np.arange(3)
        (a, b, c), (u, v, w) = times[three].T, values[three].T
        slope = (v - u) / (b - a)
        return u + (at - a) * (slope + (at - b) * ((w - v) / (c - b) - slope) / (c - a))

    def blend(span: Array, share: Array, at: Array) -> Array:
        return (1 - share) * parabola(span - 1, at) + share * parabola(span, at)

    return sampled(curve, blend)


def _extrapolated(curve: Piecewise, end: float, is_smooth: bool) -> Piecewise:
    times, ends = curve.times, curve.times[[0, -1]]
    inner = ends + _TANGENT * np.ptp(times) * np.array([1, -1]) if is_smooth else times[[1, -2]]
    slopes = (curve.after(inner) - curve.values[[0, -1]]) / (inner - ends)
    outer = np.array([min(0.0, ends[0]), max(end, ends[1])])
    first, last = curve.values[[0, -1]] + slopes * (outer - ends)
    return Piecewise(np.r_[outer[0], times, outer[1]], np.r_[first, curve.values, last])


def _repeated(curve: Piecewise, end: float, offset: float) -> Piecewise:
    start, period = curve.times[0], np.ptp(curve.times)
    first, last = min(0.0, np.floor(-start / period)), max(1.0, np.ceil((end - start) / period))
    if (last - first) * len(curve.times) > MOST_POINTS:
        raise InputError(f"it repeats {last - first:,.0f} times. Run fewer cycles.")
    rounds = np.arange(first, last)[:, None]
    times = np.maximum.accumulate((curve.times + period * rounds).ravel())
    return Piecewise(times, (curve.values + offset * rounds).ravel())
