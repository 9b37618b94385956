"""What the data tell of a history, and what they show that it cannot follow."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hyperbar.identify.batch import Batch
from hyperbar.identify.misfit import independent_rows
from hyperbar.identify.moduli import Moduli
from hyperbar.identify.residual import Dataset, Residual
from hyperbar.identify.result import Comparison
from hyperbar.identify.transient import Transient, sampled_times
from hyperbar.identify.unknowns import label
from hyperbar.labdata.branches import scatter, turning_points
from hyperbar.labdata.thinning import MOST_ROWS
from hyperbar.materials.history import History

_PROBE = 0.1
"""The data determine a time if a term there, of this share of the modulus, would show in them."""
_OUTSIDE = 3.0
"""A term that is this many times too quick or too slow still bends the curve enough to be found."""
_WIDE = 30
"""A misfit of 1 % of the largest modulus is then a third of the smallest."""
_UNLOADED, _SET = 0.02, 0.03
"""Shares of the greatest stress and of the greatest strain, below which either counts as none."""


def time_range(problem: Residual, x: NDArray) -> tuple[float, float] | None:
    """The times of relaxation that the data determine."""
    predictors = [each.predictor for each in problem.datasets]
    spans = [p.times for p in predictors if isinstance(p, Transient) and p.times]
    if len(spans) < len(predictors):
        lines = (each.timeline for each in problem.datasets)
        spans += [sampled_times(each.clock) for each in lines if each and each.is_timed]
    if not spans or not any(each.prony for each in problem.unknowns.histories.values()):
        return None
    low, high = min(each[0] for each in spans), max(each[1] for each in spans)
    if not all(isinstance(each, Transient) for each in predictors):
        return low, high
    # A slow test has close rows too, and yet does not stir a quick term.
    times, errors = np.geomspace(low, high, 50), problem.errors(x)
    odds = [
        (g / each.long_term_share, t)
        for each in problem.unknowns.histories_at(x).values()
        for g, t in each.prony
    ]
    moduli = 1 + sum(size * np.exp(-times / tau) for size, tau in odds)
    responses = Batch(problem, MOST_ROWS).spectrum(x).responses(times)
    noise = np.linalg.norm(errors) / np.sqrt(independent_rows(errors))
    shows = _PROBE * moduli * np.linalg.norm(responses, axis=1) > 2 * noise
    return float(times[shows.argmax() if shows.any() else -1]), high


def times_outside(
    histories: Mapping[str, History], free: Sequence[str], times: tuple[float, float]
) -> dict[str, float]:
    """The fitted times of relaxation that lie well outside that range, by their labels."""
    return {
        label(region, f"tau{number}"): tau
        for region, history in histories.items()
        for number, (share, tau) in enumerate(history.prony, start=1)
        if share and label(region, f"tau{number}") in free
        if not times[0] / _OUTSIDE <= tau <= times[1] * _OUTSIDE
    }


def time_warnings(outside: Mapping[str, float], times: tuple[float, float]) -> Iterator[str]:
    if quick := [name for name, tau in outside.items() if tau < times[0]]:
        yield (
            f"the data resolve no time below {times[0]:.3g}, and the fit has put "
            f"{' and '.join(quick)} there. They show only g × tau of such a term, so the "
            "instantaneous modulus is not determined. Add a faster test, or fit fewer terms."
        )
    if slow := [name for name, tau in outside.items() if tau > times[1]]:
        yield (
            f"the data cover no time above {times[1]:.3g}, and the fit has put "
            f"{' and '.join(slow)} there. The material was still relaxing, so its long-term "
            "parameters are not determined. Add a longer test, or use it for shorter times only."
        )


def modulus_notes(datasets: Sequence[Dataset]) -> Iterator[str]:
    sweeps = [each for each in datasets if isinstance(each.predictor, Moduli)]
    if len(sweeps) == len(datasets):
        yield "moduli tell only the stiffness at small strain, so add a curve for larger ones"
    for each in sweeps:
        if not each.weighting.relative and each.observed.max() > _WIDE * each.observed.min():
            yield (
                f"{each.name}: the largest moduli count the most. To follow the small ones as "
                'closely, set residual = "relative"'
            )


def set_warnings(data: Sequence[Comparison]) -> Iterator[str]:
    for each in data:
        if each.is_history and each.against in ("stretch", "amount of shear"):
            strain = each.fitted.where[:, 0] - (each.against == "stretch")
            if left := _permanent_set(strain, each.observed[:, 0], each.fitted.value[:, 0]):
                yield (
                    f"{each.name}: the specimen is free of stress at a strain of {left:.3g}, where "
                    "the fitted material is not. That is a permanent set, or a slow recovery, "
                    "which this model cannot follow. Do not rely on it near the end of an "
                    "unloading."
                )


def _permanent_set(strain: NDArray, measured: NDArray, fitted: NDArray) -> float | None:
    """The largest strain at which an unloading reaches no stress, and the fit clearly does not."""
    found, turns = [], turning_points(strain)
    noise = scatter(fitted - measured)
    for start, stop in pairwise([*turns[:-1], len(strain) - 1]):
        rows = slice(start, stop + 1)
        own, load, model = (np.sign(strain[start]) * e[rows] for e in (strain, measured, fitted))
        if not (own[-1] < own[0] and load[0] > 0):
            continue
        least = _UNLOADED * load[0]
        row = int(np.argmax(load <= least + noise))
        if row and own[row] > _SET * own[0] and model[row] - load[row] > least + 4 * noise:
            found.append(float(strain[start + row]))
    return max(found, key=abs, default=None)
