"""A problem of homogeneous tests, for many sets of parameters at once."""

import numpy as np
from numpy.typing import NDArray

from hyperbar.identify.homogeneous import Homogeneous
from hyperbar.identify.residual import Residual
from hyperbar.identify.spectrum import Spectrum
from hyperbar.identify.transient import Transient
from hyperbar.materials.numeric.jets import Jet
from hyperbar.materials.solid import MAIN_REGION


class Batch:
    """A file of more than `most_rows` is stood for by about so many."""

    def __init__(self, problem: Residual, most_rows: int) -> None:
        self._unknowns, self._tests, weights, observed = problem.unknowns, [], [], []
        for dataset, own in zip(problem.datasets, problem.weights, strict=True):
            assert isinstance(dataset.predictor, Homogeneous)
            test, values, own = dataset.predictor.condensed(dataset, own, most_rows)
            self._tests.append(test)
            weights.append(own.ravel())
            observed.append((own * values).ravel())
        self._weights, self.observed = np.concatenate(weights), np.concatenate(observed)

    def __call__(self, x: NDArray) -> NDArray:
        return np.concatenate([test.batch(x) for test in self._tests], axis=-1) * self._weights

    @np.errstate(all="ignore")
    def spectrum(self, x: NDArray) -> Spectrum:
        """Of relaxation, for the shape that the other parameters in x give the response."""
        tests = [each for each in self._tests if isinstance(each, Transient)]
        steady, long_term, relaxing = zip(*(test.parts(x) for test in tests), strict=True)

        def stacked(parts: list[NDArray] | tuple[NDArray, ...]) -> NDArray:
            rows = [e.transpose(1, 2, 0).reshape(e.shape[1], len(e) * e.shape[2]) for e in parts]
            return np.hstack(rows) * self._weights

        def terms(times: Jet) -> Jet:
            each = [respond(times) for respond in relaxing]
            rates = {j: stacked([own.rates[j] for own in each]) for j in times.rates}
            return Jet(stacked([own.value for own in each]), rates)

        shortest, longest = zip(*filter(None, (test.times for test in tests)), strict=True)
        observed, sampled = self.observed - stacked(steady)[0], (min(shortest), max(longest))
        return Spectrum(observed, stacked(long_term)[0], terms, sampled)

    def respaced(self, x: NDArray) -> NDArray:
        """x with the Prony series that its spectrum suggests, as one more start; or no start."""
        unknowns = self._unknowns
        odds, times = unknowns.having("odds"), unknowns.having("time")
        if not 0 < odds.sum() == times.sum() == len(unknowns.histories[MAIN_REGION].prony):
            return np.empty((0, len(x)))
        series = self.spectrum(x).series(odds.sum())
        scaled = unknowns.is_stress | [each.name == "mullins m" for each in unknowns.free]
        start = np.where(scaled, x * series.long_term, x)
        start[odds], start[times] = series.odds, series.times
        return np.clip(start, *unknowns.bounds)[None]
