"""Variable projection (Golub and Pereyra), from many starts at once.

Stress is usually linear in the moduli, so the best moduli for given exponents come from linear
least squares, and only the exponents need a search. They take Levenberg-Marquardt steps with
Kaufman's Jacobian. Where stress is not quite linear in the moduli, as with a bulk modulus, the
linear solve is a Gauss-Newton step, which is kept if it gains.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hyperbar.identify.unknowns import Unknowns

type Predict = Callable[[NDArray], NDArray]
"""From k × p parameters to k × (1 + p) × n: the weighted predictions, then their slopes."""

# Keeps two terms from cancelling each other to more than about five digits.
_RIDGE = 1e-9
_FIRST_DAMPING, _MOST_DAMPING = 0.03, 1e4
# Not 1, which would land an exponent on zero, where Ogden's term is all round-off.
_LONGEST_STEP = 1.37
# A term this much steeper than the data fits one point, and is on its way to overflow.
_STEEPEST = 1e140


@dataclass(frozen=True)
class Population:
    x: NDArray
    cost: NDArray
    table: NDArray
    damping: NDArray
    steps: NDArray
    settled: NDArray

    def __getitem__(self, index: NDArray | slice) -> Self:
        return type(self)(*(array[index] for array in vars(self).values()))

    def __add__(self, other: Self) -> Self:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*map(np.concatenate, pairs))

    def best(self, count: int) -> Self:
        """The lowest, without those that only repeat a lower one's minimum."""
        order = np.argsort(self.cost, kind="stable")
        repeats = np.isclose(self.cost[order[1:]], self.cost[order[:-1]], rtol=1e-7, atol=0)
        return self[order[np.append(True, ~repeats)][:count]]


class Projection:
    def __init__(self, predict: Predict, observed: NDArray, unknowns: Unknowns) -> None:
        self._predict, self._observed = predict, observed
        self._linear, (self._lower, self._upper) = unknowns.is_stress, unknowns.bounds
        low, high = np.array([each.span for each in unknowns.free]).T
        self._positive = ~self._linear & (low > 0) & (self._lower > 0)
        self._least_unit = np.where(self._positive, 0, (high - low) / 8)
        self._ceiling = _STEEPEST * max(1.0, float(np.linalg.norm(observed)))
        self._floor = (1e-13 * np.linalg.norm(observed)) ** 2

    @np.errstate(all="ignore")
    def started(self, x: NDArray, varied: NDArray | None = None) -> Population:
        """At each row of `x`, with the best values of the moduli, or of those that are `varied`."""
        found = self._projected(x, self._linear if varied is None else varied)
        count = len(x)
        return Population(
            *found, np.full(count, _FIRST_DAMPING), np.ones(count), np.isinf(found[1])
        )

    @np.errstate(all="ignore")
    def advanced(self, start: Population, iterations: int, tolerance: float) -> Population:
        """A member is settled once its steps gain less than the share `tolerance` of its cost."""
        now = start[np.arange(len(start.x))]
        for _ in range(iterations):
            active = np.flatnonzero(~now.settled)
            if not active.size:
                break
            before = now[active]
            x, cost, table = self._projected(self._stepped(before), self._linear)
            gain, better = before.cost - cost, cost < before.cost
            moved = active[better]
            now.x[moved], now.cost[moved], now.table[moved] = x[better], cost[better], table[better]
            now.steps[moved] += 1
            now.damping[active] *= np.where(better, 0.2, 8)
            flat = np.abs(gain) <= tolerance * before.cost + self._floor
            now.settled[active] = flat | (now.damping[active] > _MOST_DAMPING)
        return now

    def _stepped(self, now: Population) -> NDArray:
        """The damping is on each exponent's relative change, so units do not matter."""
        unit = np.maximum(np.abs(now.x), self._least_unit)
        damping = np.where(self._linear, 0, np.sqrt(2 * now.cost * now.damping)[:, None] / unit)
        lower, upper = self._lower - now.x, self._upper - now.x
        lower = np.where(self._positive & (lower < 0), -np.inf, lower)
        errors = self._observed - now.table[:, 0]
        step = _bounded_solve(now.table[:, 1:], errors, damping, lower, upper)
        lengths = np.abs(step / unit)[:, ~self._linear] / _LONGEST_STEP
        step /= lengths.max(axis=1, initial=1, keepdims=True)
        x = np.where(self._positive, now.x * np.exp(step / now.x), now.x + step)
        return np.clip(x, self._lower, self._upper)

    def _projected(self, x: NDArray, varied: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        cost, table = self._evaluated(x)
        if not varied.any():
            return x, cost, table
        # Solving for the values, not their changes, survives a guess that is 1e20 times off.
        basis = table[:, 1:][:, varied]
        terms = basis * x[:, varied, None]
        rest = table[:, 0] - terms.sum(axis=1)
        rest[np.abs(rest) <= 1e-12 * np.abs(terms).sum(axis=1)] = 0
        trial = x.copy()
        limits = self._lower[varied], self._upper[varied]
        trial[:, varied] = _bounded_solve(basis, self._observed - rest, 0 * x[:, varied], *limits)
        new_cost, new_table = self._evaluated(trial)
        worse = ~(new_cost < cost)
        trial[worse], new_cost[worse], new_table[worse] = x[worse], cost[worse], table[worse]
        return trial, new_cost, new_table

    def _evaluated(self, x: NDArray) -> tuple[NDArray, NDArray]:
        table = self._predict(x)
        cost = ((table[:, 0] - self._observed) ** 2).sum(axis=1) / 2
        failed = ~(np.abs(table).max(axis=(1, 2)) < self._ceiling)
        cost[failed], table[failed] = np.inf, 0
        return cost, table


def _bounded_solve(
    columns: NDArray, target: NDArray, damping: NDArray, lower: NDArray, upper: NDArray
) -> NDArray:
    """For each member, the y that minimises |columnsᵀ y − target|² + |damping y|².

    A component that leaves its bounds is held there, and the others are solved for again.
    """
    count, size, rows = columns.shape
    scale = np.abs(columns).max(axis=2) + damping
    scale[~(scale > 0)] = 1
    system = np.zeros((count, size + 1, rows + size))
    system[:, :size, :rows], system[:, size, :rows] = columns / scale[..., None], target
    system[:, range(size), range(rows, rows + size)] = np.hypot(damping / scale, _RIDGE)
    triangle = np.linalg.qr(system.mT, mode="r")[:, :size]
    y = np.linalg.solve(triangle[..., :size], triangle[..., size:])[..., 0] / scale
    held = np.zeros_like(y, dtype=bool)
    for _ in range(size):
        outside = (y < lower) | (y > upper)
        y = np.clip(y, lower, upper)
        if not outside.any():
            break
        held |= outside
        matrix, fixed = triangle[..., :size], np.where(held, y * scale, 0)[..., None]
        reduced = np.concatenate(
            [matrix * ~held[:, None], triangle[..., size:] - matrix @ fixed], 2
        )
        pinned = held[..., None] * np.eye(size, size + 1)
        again = np.linalg.qr(np.concatenate([reduced, pinned], axis=1), mode="r")[:, :size]
        y = np.where(held, y, np.linalg.solve(again[..., :size], again[..., size:])[..., 0] / scale)
    return np.clip(y, lower, upper)
