"""Starting values from the data.

An energy is usually linear in the parameters that are stresses. So only the others are drawn at
random, and the stresses that go with them come from linear least squares.
"""

import numpy as np
from numpy.typing import NDArray

from hyperbar.identify.residual import Residual
from hyperbar.leastsq import Iterate

_DRAWS_PER_START = 6


def starting_points(problem: Residual, count: int, seed: int) -> list[Iterate]:
    """The user's or the model's own values first, then the most promising of seeded draws."""
    unknowns = problem.unknowns
    open_stresses = unknowns.is_stress & [not each.given for each in unknowns.free]
    first = _with_best_stresses(problem, unknowns.start, open_stresses)
    usable = np.isfinite(first.cost) or all(each.given for each in unknowns.free)
    if count == 1 and usable:
        return [first]
    shares = latin_hypercube(
        np.random.default_rng(seed), _DRAWS_PER_START * max(count, 8), len(first.x)
    )
    spans = [each.span for each in unknowns.free]
    draws = np.column_stack([_spread(span, s) for span, s in zip(spans, shares.T, strict=True)])
    scored = [_with_best_stresses(problem, draw, unknowns.is_stress) for draw in draws]
    finite = [index for index, each in enumerate(scored) if np.isfinite(each.cost)]
    # The best draws crowd into one valley, so half of the places go to others.
    best = sorted(finite, key=lambda index: scored[index].cost)[: (count + 1) // 2]
    drawn = [scored[index] for index in dict.fromkeys([*best, *finite])]
    return ([first] * bool(usable) + drawn)[:count] or [first]


def mirrored(problem: Residual, x: NDArray) -> list[Iterate]:
    """Starts beyond infinity, for a parameter that has left its usual range.

    Mooney-Rivlin's nu runs to +∞ as mu falls to 0, and comes back from −∞ with mu below 0.
    """
    unknowns, starts = problem.unknowns, []
    for index, each in enumerate(unknowns.free):
        reach = max(map(abs, each.span))
        if not each.is_stress and abs(x[index]) > reach and each.bounds == (-np.inf, np.inf):
            start = x.copy()
            start[index] = -np.sign(x[index]) * 10 * reach
            starts.append(_with_best_stresses(problem, start, unknowns.is_stress))
    return [start for start in starts if np.isfinite(start.cost)]


def _spread(span: tuple[float, float], shares: NDArray) -> NDArray:
    low, high = span
    return low * (high / low) ** shares if low * high > 0 else low + (high - low) * shares


@np.errstate(all="ignore")
def _with_best_stresses(problem: Residual, x: NDArray, varied: NDArray) -> Iterate:
    """The linear solve counts as an iteration."""
    errors = problem.errors(x)
    slopes = problem.slopes(x)[:, varied] if varied.any() else np.empty((len(errors), 0))
    scale = np.linalg.norm(slopes, axis=0)
    candidates = [x]
    if varied.any() and np.isfinite(scale).all() and np.isfinite(errors @ errors):
        scale[scale == 0] = 1
        # Solving for the values, not their changes, survives a guess that is 1e20 times off.
        share = slopes @ x[varied]
        rest = errors + problem.observed - share
        target = problem.observed - np.where(np.abs(rest) > 1e-9 * np.abs(share), rest, 0)
        solved = np.linalg.lstsq(slopes / scale, target)[0] / scale
        # One factor on all keeps their signs, where the free solution is out of bounds.
        for stresses in (solved, x[varied] * abs(share @ target) / (share @ share)):
            trial = x.copy()
            trial[varied] = stresses
            candidates.append(np.clip(trial, *problem.unknowns.bounds))
    costs = [np.linalg.norm(each) for each in (errors, *map(problem.errors, candidates[1:]))]
    best = int(np.argmin(np.where(np.isfinite(costs), costs, np.inf)))
    return Iterate(int(len(candidates) > 1), candidates[best], float(costs[best] ** 2 / 2))


def latin_hypercube(rng: np.random.Generator, samples: int, size: int) -> np.ndarray:
    """Points in [0, 1)^size, one in each of the `samples` slices of every axis."""
    slices = rng.permuted(np.tile(np.arange(samples), (size, 1)), axis=1).T
    return (slices + rng.random((samples, size))) / samples
