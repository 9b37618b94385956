"""A curve of a specimen with a history, as the stages that the model goes through."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hyperbar.analysis.stages import Stage
from hyperbar.errors import InputError
from hyperbar.fem.state import Loading
from hyperbar.identify.residual import Dataset
from hyperbar.identify.spectrum import Spectrum
from hyperbar.identify.transient import course_of, sampled_times
from hyperbar.labdata.branches import noise_share, turning_points
from hyperbar.labdata.thinning import corner_rows
from hyperbar.labdata.timeline import LEAST_TURN, Timeline, from_rest
from hyperbar.materials.numeric.jets import Jet
from hyperbar.materials.transient import fading_memory

_AGREES = 0.01
"""Of the largest load, or of the whole time: rows this near to a case's stages agree with them."""
_ELSEWHERE = 0.1
"""Of the rows' range: a first row that is further from a stage's start is not on its way."""
ROUGHNESS = 0.01
"""About how far `rough_spectrum` is from a model's curve, as a share of it."""
_POWERS = (1.0, 1.25, 1.5, 2.0, 0.8)
"""How a force may grow with the depth: under a flat punch, a sphere and a cone, or in a pull."""


@dataclass(frozen=True)
class TimedPath:
    stages: Sequence[Stage]
    watched: int
    """So many of the last stages are the test."""
    places: NDArray
    """Of each row: the number of its stage among those, from 0, plus its load factor there."""
    factors: NDArray
    """Of each row: its load from the test's start, as a share of the way that the case goes."""
    timeline: Timeline
    note: str


def driven_stages(stages: Sequence[Stage]) -> Sequence[Stage]:
    """Without the holds at their end."""
    count = max((n for n, each in enumerate(stages, 1) if not each.loading.is_hold), default=1)
    return stages[:count]


def timed_path(
    stages: Sequence[Stage], times: NDArray | None, factors: NDArray | None, observed: NDArray
) -> TimedPath:
    """The case's own stages, if they have durations and the rows agree with them. Otherwise the
    rows take the place of the last stage that changes a load, and of the holds after it."""
    if times is not None and (own := _by_case(stages, times, factors, observed)):
        return own
    if factors is None:
        raise InputError(
            "the file has only time to tell the load, so the case's stages must be the test. "
            "Give each a `duration`, so that they cover the times of the rows from zero; or "
            "name the column of what the machine prescribes, as in columns.displacement."
        )
    driven = driven_stages(stages)
    last = driven[-1].loading
    if last.factor(_driver(last), 0) and abs(factors[0]) > _ELSEWHERE * np.ptp(factors):
        raise InputError(
            "the rows do not agree with the case's stages and their durations, nor do they start "
            f"where its stage {len(driven)} does. Correct the stages; or keep only one that loads "
            "the specimen, and the rows will drive it."
        )
    return _by_rows(driven, times, factors)


def _driver(loading: Loading) -> str:
    """The name of the load that changes the most."""
    return max(loading.end, key=lambda each: abs(loading.change(each)), default="")


def _by_case(
    stages: Sequence[Stage], times: NDArray, factors: NDArray | None, observed: NDArray
) -> TimedPath | None:
    first = max((n for n, each in enumerate(stages, 1) if each.loading.duration is None), default=0)
    durations = np.array([each.loading.duration for each in stages[first:]], dtype=float)
    ends = durations.cumsum()
    if not (durations.any() and times[0] >= 0 and times[-1] <= (1 + _AGREES) * ends[-1]):
        return None
    # At the time of a sudden stage a row is past it, unless another follows or it is still at rest.
    is_before = np.append(np.diff(times) == 0, False)
    is_before |= (times == 0) & (np.abs(observed).max(axis=1) < _AGREES * np.abs(observed).max())
    numbers = np.where(is_before, *(np.searchsorted(ends, times, s) for s in ("left", "right")))
    numbers = np.minimum(numbers, len(ends) - 1)
    spans, passed = durations[numbers], times - (ends - durations)[numbers]
    shares = np.where(spans > 0, passed / np.where(spans > 0, spans, 1), ~is_before)
    places = numbers + shares.clip(0, 1)
    driven = driven_stages(stages)[-1].loading
    name = _driver(driven)
    corners = [
        stages[first].loading.factor(name, 0),
        *(s.loading.factor(name, 1) for s in stages[first:]),
    ]
    loads = np.interp(places, range(len(corners)), corners)
    way = max(np.subtract(corners, corners[0]), key=abs) or 1.0
    if factors is not None:
        gaps = loads - (driven.factor(name, 0) + factors * driven.change(name))
        if np.abs(gaps).max() > max(_AGREES, noise_share(factors, 0)) * abs(way):
            return None
    note, line = f"timed by the last {len(ends)} stage(s) of the case", Timeline(times, True)
    return TimedPath(stages, len(ends), places, (loads - corners[0]) / way, line, note)


def _by_rows(stages: Sequence[Stage], times: NDArray | None, factors: NDArray) -> TimedPath:
    notes: list[str] = []
    if times is None:
        line, loads = Timeline(np.arange(1.0, len(factors) + 1), False), np.append(0.0, factors)
        bends = np.array(turning_points(loads, noise_share(loads, LEAST_TURN)))
        values, along = loads[bends], loads
        durations: list[float | None] = [None] * (len(bends) - 1)
    else:
        line = from_rest(times, factors[:, None], notes)
        loads = np.concatenate([[0.0], factors[: int(line.is_sudden)], factors])
        along = np.append(np.zeros(len(loads) - len(factors)), line.clock)
        bends = corner_rows(along, loads[:, None])
        durations = np.diff(along[bends]).tolist()
    places = np.full(len(loads), len(bends) - 1.0)
    for number, (start, stop) in enumerate(pairwise(bends)):
        way = (along if along[stop] != along[start] else loads)[start : stop + 1]
        places[start : stop + 1] = number + ((way - way[0]) / (way[-1] - way[0] or 1)).clip(0, 1)
    if times is not None:
        values = _through(places, loads)
    last, legs = stages[-1], []
    for number, (ends, duration) in enumerate(zip(pairwise(values), durations, strict=True)):
        names = {*last.loading.start, *last.loading.end}
        start, end = ({n: last.loading.factor(n, float(at)) for n in sorted(names)} for at in ends)
        loading = replace(last.loading, start=start, end=end, duration=duration)
        loading = replace(loading, revises=loading.revises and not number)
        legs.append(replace(last, loading=loading, is_first=last.is_first and not number))
    earlier = f", after the case's first {len(stages) - 1} stage(s)" * (len(stages) > 1)
    note = "; ".join([*notes, f"followed in {len(legs)} straight leg(s){earlier}"])
    return TimedPath([*stages[:-1], *legs], len(legs), places[-len(factors) :], factors, line, note)


def _through(places: NDArray, loads: NDArray) -> NDArray:
    """The loads at the corners, by least squares, since a corner's own row is a noisy one."""
    from scipy.interpolate import BSpline
    from scipy.sparse.linalg import spsolve

    count = round(places.max())
    hats = BSpline.design_matrix(places, np.clip(np.arange(-1.0, count + 2), 0, count), 1)[:, 1:]
    return np.append(0.0, spsolve((hats.T @ hats).tocsc(), hats.T @ loads))


def rough_spectrum(datasets: Sequence[Dataset]) -> Spectrum | None:
    """For a start, with no solve: as if the force were a convolution of a power of the travel."""
    timed = [
        e for e in datasets if e.timeline and e.timeline.is_timed and e.against == "load factor"
    ]
    timed = [e for e in timed if (e.kind, e.quantity) == (timed[0].kind, timed[0].quantity)]
    if not timed:
        return None
    travels, forces, courses = [], [], []
    for each in timed:
        assert each.timeline
        measured, load = (
            each.observed[:, np.abs(each.observed).max(axis=0).argmax()],
            each.where[:, 0],
        )
        travel, force = (load, measured) if each.quantity == "force" else (measured, load)
        travels.append(travel)
        forces.append(force * np.sign(force @ travel))
    size = max(np.abs(each).max() for each in travels)
    for each, travel in zip(timed, travels, strict=True):
        assert each.timeline
        courses.append(course_of(travel[:, None] / size, 0.0, each.timeline))
    spans = np.array([sampled_times(each.timeline.clock) for each in timed if each.timeline])

    def spectrum(power: float) -> Spectrum:
        shapes = [np.sign(c.deformation.T) * np.abs(c.deformation.T) ** power for c in courses]
        pairs = list(zip(shapes, courses, strict=True))

        def terms(times: Jet) -> Jet:
            own = [fading_memory(Jet(shape), c.steps, times)[:, c.measured] for shape, c in pairs]
            rates = {j: np.hstack([each.rates[j] for each in own]) for j in times.rates}
            return Jet(np.hstack([each.value for each in own]), rates)

        long_term = np.concatenate([shape[0, c.measured] for shape, c in pairs])
        return Spectrum(np.concatenate(forces), long_term, terms, (spans.min(), spans.max()))

    return min(map(spectrum, _POWERS), key=lambda each: each.finest.cost)
