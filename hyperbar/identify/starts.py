"""Starting values from the data: the lowest minima that variable projection finds."""

import numpy as np
from numpy.typing import NDArray

from hyperbar.identify.projection import Population, Projection
from hyperbar.identify.unknowns import Unknown, Unknowns

_DRAWS_PER_EXPONENT, _REDRAWS = 16, 8
_DRAWS_WITH_HISTORY, _SHORT_SERIES = 6, 5
# After each of these numbers of steps, the worse half is given up.
_HEATS = (4, 4, 6)
_MOST_ROUNDS, _FINALISTS = 3, 3


def usual_count(unknowns: Unknowns) -> int:
    """The spectrum places a Prony series, which therefore needs few draws, and a long one none."""
    is_short = 0 < unknowns.is_prony.sum() <= 2 * _SHORT_SERIES
    exponents = int(np.sum(~unknowns.is_stress & ~unknowns.is_prony)) + is_short
    return max(1, exponents * (_DRAWS_WITH_HISTORY if unknowns.histories else _DRAWS_PER_EXPONENT))


def lowest_minima(
    projection: Projection,
    unknowns: Unknowns,
    first: NDArray,
    count: int,
    seed: int,
) -> tuple[Population, int]:
    """The best few from the rows of `first` and `count` seeded draws; and the number of starts."""
    rng = np.random.default_rng(seed)
    starts = np.vstack([first, _draws(rng, unknowns, count)])
    best, tried = _raced(projection, starts), len(starts)
    exponents = np.flatnonzero(~unknowns.is_stress & unknowns.having("model"))
    # In a sum of terms, a false minimum usually has all its exponents right but one.
    for _ in range(_MOST_ROUNDS if len(exponents) > 1 else 0):
        starts = np.tile(best.x[0], (len(exponents), _REDRAWS, 1))
        starts[range(len(exponents)), :, exponents] = _draws(rng, unknowns, _REDRAWS).T[exponents]
        cost, tried = best.cost[0], tried + len(exponents) * _REDRAWS
        best = (best + _raced(projection, np.concatenate(starts))).best(_FINALISTS)
        if not best.cost[0] < (1 - 1e-3) * cost:
            break
    return best, tried


def _raced(projection: Projection, starts: NDArray) -> Population:
    members = projection.started(starts)
    for steps in _HEATS:
        members = projection.advanced(members, steps, 1e-6)
        members = members.best(max(_FINALISTS, len(members.x) // 2))
    return projection.advanced(members, 30, 1e-6).best(_FINALISTS)


def _draws(rng: np.random.Generator, unknowns: Unknowns, count: int) -> NDArray:
    shares = latin_hypercube(rng, count, len(unknowns.free)).T
    draws = np.column_stack([*map(_spread, unknowns.free, shares)])
    return np.where(unknowns.is_stress, unknowns.start, np.clip(draws, *unknowns.bounds))


def _spread(unknown: Unknown, shares: NDArray) -> NDArray:
    """Over the declared range and, where no bound is near, well beyond it."""
    low, high = unknown.span
    if low * high > 0:
        return low * (high / low) ** (1.5 * shares - 0.25)
    if np.isfinite(unknown.bounds).any():
        return low + (high - low) * shares
    return (low + high) / 2 + (high - low) / 2 * np.tan(2.8 * (shares - 0.5))


def latin_hypercube(rng: np.random.Generator, samples: int, size: int) -> np.ndarray:
    """Points in [0, 1)^size, one in each of the `samples` slices of every axis."""
    slices = rng.permuted(np.tile(np.arange(samples), (size, 1)), axis=1).T
    return (slices + rng.random((samples, size))) / samples
