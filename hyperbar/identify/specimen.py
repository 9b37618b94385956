"""Measurements on a specimen, predicted by its finite element model."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hyperbar.analysis.equilibrium import Equilibrium, Parametrised, Response
from hyperbar.analysis.stages import Stage
from hyperbar.errors import InputError
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.state import Loading
from hyperbar.identify.unknowns import Unknowns
from hyperbar.leastsq import EvaluationFailed
from hyperbar.materials.library import check_solvable, check_values
from hyperbar.solvers.result import Breakdown


def at_given_loads(stages: Sequence[Stage]) -> list[Stage]:
    """A measurement is taken at a given load, where a real specimen is stable."""
    return [s if s.follow == "load" else replace(s, follow="stable") for s in stages]


class Specimen:
    """A model in equilibrium at each load factor of its last stage that a measurement needs."""

    follows_path, repeatability = False, 1e-6

    def __init__(
        self,
        model: DiscreteModel,
        stages: Sequence[Stage],
        unknowns: Unknowns,
        linear: str = "auto",
    ) -> None:
        self._linear = linear
        self.is_preloaded = any(stages[-1].loading.start.values()) or model.has_interference
        """It is not at rest as its last stage starts."""
        if self.is_preloaded and stages[-1].is_first:  # overlapping tools come into place first
            stages = [Stage(None, Loading()), replace(stages[-1], is_first=False)]
        self.model, self.stages, self._unknowns = model, at_given_loads(stages), unknowns
        self.precision = 1e-7 if model.problem.tools else 1e-8
        regions = {region.name for region in model.regions}
        self.own = [i for i, each in enumerate(unknowns.free) if each.region in regions]
        names = [(unknowns.free[i].region, unknowns.free[i].name) for i in self.own]
        self._parametrised = Parametrised(model, names)
        self.levels: dict[float, Equilibrium] = {}
        self._latest: dict[str, tuple[bytes, dict]] = {}

    def require(self, load_factors: Sequence[float]) -> None:
        for factor in set(load_factors) - self.levels.keys():
            self.levels[factor] = Equilibrium(self._parametrised, self.stages, factor, self._linear)
        self.levels = dict(sorted(self.levels.items()))

    def forget(self) -> None:
        """Make the next solves start afresh."""
        self._latest = {}
        for level in self.levels.values():
            level.forget()

    def states(self, x: NDArray) -> dict[float, Response]:
        def solve() -> dict[float, Response]:
            self._check_materials(x)
            found, guess = {}, None
            for factor, level in self.levels.items():
                if (response := level.solve(x[self.own], guess)) is None:
                    raise EvaluationFailed
                found[factor], guess = response, response.x
            return found

        return self._shared("states", x, solve)

    def jacobian(self, x: NDArray) -> dict[float, list[Response]]:
        return self._shared("slopes", x, lambda: self._each(lambda level: level.first(x[self.own])))

    def curvature(self, x: NDArray, v: NDArray) -> dict[float, list[Response]]:
        def second() -> dict[float, list[Response]]:
            return self._each(lambda level: level.second(x[self.own], v[self.own]))

        return self._shared("bends", np.append(x, v), second)

    def settle(self, x: NDArray) -> None:
        """Leave the model at the highest load, for a look at its state."""
        response = self.levels[max(self.levels)].solve(x[self.own])
        assert response is not None
        response.x.copy(self.model.x)
        self.model.localise(self.model.x)

    def _check_materials(self, x: NDArray) -> None:
        """A solve takes long to fail on values that a case file would refuse."""
        try:
            for material in self._unknowns.at(x).values():
                check_values(material.model, material.values)
                check_solvable(material)
        except InputError:
            raise EvaluationFailed from None
        for history in self._unknowns.histories_at(x).values():
            if min(history.values.values()) < 0 or not history.long_term_share > 0:
                raise EvaluationFailed

    def _each(self, work: Callable[[Equilibrium], list[Response]]) -> dict[float, list[Response]]:
        try:
            return {factor: work(level) for factor, level in self.levels.items()}
        except Breakdown:
            raise EvaluationFailed from None

    def _shared(self, kind: str, point: NDArray, work: Callable[[], dict]) -> dict:
        """Several measurements ask in turn for the same thing."""
        if kind not in self._latest or self._latest[kind][0] != point.tobytes():
            self._latest[kind] = point.tobytes(), work()
        return self._latest[kind][1]


class Predictions:
    """What `observe` reads off the specimen at some load factors, mixed into rows by `mixing`."""

    def __init__(
        self,
        specimen: Specimen,
        observe: Callable[[Response], NDArray],
        levels: Sequence[float],
        mixing: NDArray | None = None,
    ) -> None:
        specimen.require(levels)
        self.precision = specimen.precision
        self.specimen, self._observe, self.levels, self._mixing = specimen, observe, levels, mixing

    def value(self, x: NDArray) -> NDArray:
        states = self.specimen.states(x)
        return self._rows([states[level] for level in self.levels])

    def jacobian(self, x: NDArray) -> NDArray:
        return self._columns(self.specimen.jacobian(x), x)

    def curvature(self, x: NDArray, v: NDArray) -> NDArray:
        return self._columns(self.specimen.curvature(x, v), x)

    def _rows(self, responses: list[Response]) -> NDArray:
        seen = [self._observe(response) for response in responses]
        return seen[0] if self._mixing is None else self._mixing @ np.array(seen)

    def _columns(self, derivatives: dict[float, list[Response]], x: NDArray) -> NDArray:
        columns = np.zeros((*self.value(x).shape, len(x)))
        for own, index in enumerate(self.specimen.own):
            columns[..., index] = self._rows([derivatives[level][own] for level in self.levels])
        return columns


def polyline_levels(
    factors: NDArray, observed: NDArray, most: int, from_rest: bool
) -> tuple[list[float], NDArray]:
    """As `load_levels`, for a curve with corners, such as where sticking turns to sliding.

    Half of the levels are evenly spread. The rest go where the measured curve bends.
    """
    loads, rows, counts = np.unique(factors, return_inverse=True, return_counts=True)
    curve = np.column_stack([np.bincount(rows, each) / counts for each in observed.T])
    if from_rest and loads[0] > 0:
        loads, curve = np.append(0.0, loads), np.vstack([0 * curve[0], curve])
    chosen = np.full(len(loads), np.count_nonzero(loads) <= most)
    even = np.linspace(loads[0], loads[-1], max(most // 2, 1) + 1)
    chosen[np.searchsorted(loads, even)] = True
    while np.count_nonzero(loads[chosen]) < most and not chosen.all():
        errors = sum((np.interp(loads, loads[chosen], y[chosen]) - y) ** 2 for y in curve.T)
        chosen[np.where(chosen, -1.0, errors).argmax()] = True
    levels, solved = loads[chosen], slice(int(from_rest), None)
    mixing = np.column_stack([np.interp(factors, levels, each) for each in np.eye(len(levels))])
    return levels[solved].tolist(), mixing[:, solved]


def graded_levels(places: NDArray, each: int, from_rest: bool) -> tuple[list[float], NDArray]:
    """As `load_levels`, for a history whose legs end at whole numbers, with so many for each leg.

    They crowd at a leg's start, where relaxation is quickest, and a spline runs through them.
    """
    from scipy.interpolate import CubicSpline

    legs, levels, blocks = np.maximum(np.ceil(places) - 1, 0), [], []
    for leg in np.unique(legs):
        own, rows = np.unique(places[legs == leg], return_inverse=True)
        nodes, weights = np.arange(len(own)), np.eye(min(len(own), each))
        if len(own) > each:
            shares = (own - own[0]) / np.ptp(own)
            first = max(shares[1], 1e-4)  # closer rows than that are jitter
            graded = (shares + np.log1p(shares / first) / np.log1p(1 / first)) / 2
            nodes = np.unique(np.interp(np.linspace(0, 1, each), graded, nodes).round().astype(int))
            weights = CubicSpline(graded[nodes], np.eye(len(nodes)))(graded)
        blocks.append(np.zeros((len(places), len(nodes))))
        blocks[-1][legs == leg] = weights[rows]
        levels += own[nodes].tolist()
    solved = slice(int(from_rest and not levels[0]), None)
    return levels[solved], np.hstack(blocks)[:, solved]


def load_levels(factors: NDArray, most: int, from_rest: bool) -> tuple[list[float], NDArray]:
    """The load factors to solve at, and the matrix that takes values there to the rows.

    A curve of more than `most` rows is a polynomial through Chebyshev points. If it starts from
    rest, its first value is zero and needs no solve.
    """
    levels = np.unique(factors[factors > 0] if from_rest else factors)
    if np.count_nonzero(levels) <= most:
        return levels.tolist(), (factors[:, None] == levels).astype(float)
    nodes = (1 - np.cos(np.pi * np.arange(most + 1) / most)) / 2
    at_nodes, at_rows = (
        np.polynomial.chebyshev.chebvander(2 * shares - 1, most)
        for shares in (nodes, factors / levels[-1])
    )
    solved = slice(int(from_rest), None)
    return (levels[-1] * nodes[solved]).tolist(), np.linalg.solve(at_nodes.T, at_rows.T).T[
        :, solved
    ]
