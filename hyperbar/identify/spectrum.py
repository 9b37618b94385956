"""The times of a Prony series, with no guess, and how many terms the data call for.

For given times the response is linear in the terms' sizes. So non-negative least squares on a fine
grid of times finds the best spectrum of all, and a series is what merging its peaks leaves.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hyperbar.identify.misfit import independent_rows
from hyperbar.identify.projection import Projection
from hyperbar.identify.unknowns import Unknown, Unknowns
from hyperbar.materials.history import MOST_TERMS
from hyperbar.materials.numeric.jets import Jet

BEYOND = 10.0
"""How far a time may lie outside the sampled ones. Further out, a term is a dashpot or a spring."""
_IN_A_DECADE = 4
"""One term spans two decades, so this grid leaves a misfit far below any noise."""
_LEAST_LONG_TERM = 1e-3
"""Of the sum of the terms, as a start where the data show no long-term stiffness."""
_EXACT = 1e-5
"""A misfit below this share of the data is that of their digits, which no term should chase."""


@dataclass(frozen=True)
class Series:
    times: NDArray
    sizes: NDArray
    """The factor of the long-term response, and then that of each term."""
    errors: NDArray

    @property
    def cost(self) -> float:
        return float(self.errors @ self.errors) / 2

    @property
    def long_term(self) -> float:
        return max(float(self.sizes[0]), _LEAST_LONG_TERM * float(self.sizes.sum()), 1e-300)

    @property
    def odds(self) -> NDArray:
        return self.sizes[1:] / self.long_term


class Spectrum:
    def __init__(
        self,
        observed: NDArray,
        long_term: NDArray,
        terms: Callable[[Jet], Jet],
        sampled: tuple[float, float],
    ) -> None:
        """`terms` gives a row of responses for each of a column of times."""
        self._observed, self._long_term, self._terms = observed, long_term, terms
        low, high = self._sampled = sampled
        count = round(_IN_A_DECADE * np.log10(high / low * BEYOND**2)) + 1
        grid = np.geomspace(low / BEYOND, high * BEYOND, count)
        self.finest = self._solved(grid, self.responses(grid))

    def responses(self, times: NDArray) -> NDArray:
        return self._terms(Jet(times[:, None])).value

    def series(self, count: int) -> Series:
        """With so many terms, of which some are idle if the data have no use for them."""
        found = self._peaks()
        while len(found.times) > count:
            found = self._merged(found)
        times = found.times
        while len(times) < count:
            edges = np.log(np.sort(np.append(times, self._sampled)))
            widest = np.diff(edges).argmax()
            times = np.sort(np.append(times, np.exp(edges[widest : widest + 2].mean())))
        return self._refined(self._solved(times, self.responses(times)))

    def best_count(self, accuracy: float = _EXACT) -> int:
        """By Schwarz's criterion, for responses that are right to that share of the data."""
        rows = independent_rows(self.finest.errors)
        floor = (accuracy * np.linalg.norm(self._observed)) ** 2 / 2
        # The other parameters and the noise need some of the rows too.
        most = min(MOST_TERMS, max(1, len(self._observed) // 2 - 2))
        scores = {
            len(each.times): rows * np.log(each.cost + floor) + 2 * len(each.times) * np.log(rows)
            for each in self._shrinking()
            if len(each.times) <= most
        }
        return min(scores, key=scores.__getitem__, default=1)

    def _shrinking(self) -> Iterator[Series]:
        found = self._peaks()
        while len(found.times):
            yield (found := self._refined(found))
            if len(found.times) == 1:
                return
            found = self._merged(found)

    def _peaks(self) -> Series:
        """A time that falls between two of the grid's shows as both."""
        sizes, logs = self.finest.sizes[1:], np.log(self.finest.times)
        peaks, used = [], -1
        for place in np.flatnonzero(sizes).tolist():
            if place > used:
                pair, used = slice(place, place + 2), place + 1
                peaks.append(np.average(logs[pair], weights=sizes[pair]))
        times = np.exp(peaks)
        return self._solved(times, self.responses(times))

    def _merged(self, series: Series) -> Series:
        """With one term less: two neighbours become one, or an end term goes."""
        times, sizes = series.times, series.sizes[1:] + 1e-300
        weighted = sizes * np.log(times)
        means = np.exp((weighted[1:] + weighted[:-1]) / (sizes[1:] + sizes[:-1]))
        every = np.append(times, means)
        table, own = self.responses(every), list(range(len(times)))
        choices = [own[1:], own[:-1], *([*own[:n], len(own) + n, *own[n + 2 :]] for n in own[:-1])]
        return min((self._solved(every[c], table[c]) for c in choices), key=lambda s: s.cost)

    def _solved(self, times: NDArray, responses: NDArray) -> Series:
        from scipy.optimize import nnls

        columns = np.vstack([self._long_term, responses])
        scales = np.linalg.norm(columns, axis=1) + 1e-300
        try:
            sizes = nnls((columns / scales[:, None]).T, self._observed, maxiter=50 * len(columns))[
                0
            ]
        except (RuntimeError, ValueError):  # the energy overflows, or the grid is singular
            sizes = np.zeros(len(columns))
        sizes = sizes / scales
        return Series(times, sizes, np.nan_to_num(sizes @ columns) - self._observed)

    def _refined(self, series: Series) -> Series:
        """With its times free, by variable projection."""
        count, (low, high) = len(series.times), self._sampled
        size = Unknown("", "", True, False, (0.0, np.inf), (0.0, 1.0))
        time = Unknown("", "", False, False, (low / BEYOND, high * BEYOND), (low, high))

        def predict(x: NDArray) -> NDArray:
            sizes, terms = x[0, : count + 1], self._terms(Jet(x[0, count + 1 :, None], {0: 1.0}))
            columns = np.vstack([self._long_term, terms.value])
            return np.vstack([sizes @ columns, columns, sizes[1:, None] * terms.rates[0]])[None]

        unknowns = Unknowns({}, (size,) * (count + 1) + (time,) * count)
        projection = Projection(predict, self._observed, unknowns)
        start = projection.started(np.append(series.sizes, series.times)[None])
        times = np.sort(projection.advanced(start, 15, 1e-3).x[0, count + 1 :])
        return min(series, self._solved(times, self.responses(times)), key=lambda s: s.cost)
