"""Homogeneous tests of a material with a history, whose rows are followed in their order."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hyperbar.identify.homogeneous import Homogeneous, Stresses
from hyperbar.identify.residual import Dataset
from hyperbar.identify.unknowns import Unknowns
from hyperbar.labdata.measures import is_shear
from hyperbar.labdata.thinning import MOST_ROWS, rows_in_order
from hyperbar.labdata.timeline import Timeline
from hyperbar.materials.history import FOREVER
from hyperbar.materials.numeric.jets import Jet, Rates
from hyperbar.materials.transient import Constants, Course, CreepTest, TransientTest

type Parts = tuple[NDArray, NDArray, Callable[[Jet], Jet]]
"""See `TransientTest.parts`."""

_LONGEST_STEP = 0.02
"""Of strain. The law takes the stress to be straight in a step, which is then right to 0.1 %."""
_ROUGH = 0.01
"""How closely the rows of a search follow the strain, as a share of its size."""


@dataclass
class Transient(Homogeneous):
    """A predictor whose values are jets, with the axes (component, set of parameters, row)."""

    elastic: Stresses

    @abstractmethod
    def _predicted(self, constants: Constants, exact: bool) -> Jet: ...

    @abstractmethod
    def _parts(self, constants: Constants) -> Parts: ...

    @property
    @abstractmethod
    def times(self) -> tuple[float, float] | None:
        """The shortest and the longest that the rows sample."""

    def of(self, unknowns: Unknowns) -> "Transient":
        return replace(self, elastic=self.elastic.of(unknowns))

    @np.errstate(all="ignore")
    def value(self, x: NDArray) -> NDArray:
        return self._predicted(self._constants(x[None]).plain, True).value[:, 0].T

    @np.errstate(all="ignore")
    def jacobian(self, x: NDArray) -> NDArray:
        found = self._predicted(self._constants(x[None]), True)
        return _table(found.value, found.rates, len(x))[0, 1:].transpose(1, 2, 0)

    @np.errstate(all="ignore")
    def curvature(self, x: NDArray, v: NDArray) -> NDArray:
        found = self._predicted(self._constants(x[None], v), True)
        return _table(found.value, found.bends, len(x))[0, 1:].transpose(1, 2, 0)

    @np.errstate(all="ignore")
    def batch(self, x: NDArray) -> NDArray:
        found = self._predicted(self._constants(x), False)
        return _table(found.value, found.rates, x.shape[1]).reshape(len(x), 1 + x.shape[1], -1)

    @np.errstate(all="ignore")
    def parts(self, x: NDArray) -> Parts:
        return self._parts(self._constants(x[None]).plain)

    def _constants(self, x: NDArray, v: NDArray | None = None) -> Constants:
        unknowns, region = self.elastic.unknowns, self.elastic.region
        material, history = unknowns.materials[region], unknowns.histories[region]
        held = {**material.values, **history.values}
        jets = {name: Jet(np.full((len(x), 1), value)) for name, value in held.items()}
        odds = set()
        for j, each in enumerate(unknowns.free):
            if each.region == region:
                jets[each.name] = Jet(x[:, j, None], {j: 1.0}, None if v is None else v[j])
                odds |= {each.name} if each.role == "odds" else set()
        weights = {f"g {n}": jets[f"g {n}"] for n in range(len(history.prony))}
        if shares := [name for name in weights if name not in odds]:
            left = 1 - sum((jets[name] for name in shares), Jet(0.0))
            left = replace(left, value=np.where(left.value > 0, left.value, np.nan))
            stiffening = sum((jets[name] for name in sorted(odds)), Jet(1.0)) / left
            weights |= {name: jets[name] * stiffening for name in shares}
        return Constants(
            {name: jets[name] for name in material.values},
            [jets[name] for name in held if name.startswith("mullins ")],
            [(weight, jets[f"tau {n}"]) for n, weight in enumerate(weights.values())],
        )

    def _test[T: TransientTest](self, kind: type[T], course: Course) -> T:
        own = self.elastic
        material, history = own.unknowns.materials[own.region], own.unknowns.histories[own.region]
        return kind(material, history.is_whole, own.mode, own.axes, course)


def _table(value: NDArray, rates: Rates, count: int) -> NDArray:
    """By set of parameters: the value and then each rate; by row and component."""
    table = np.zeros((value.shape[1], 1 + count, value.shape[2], len(value)))
    for number, each in {-1: value, **rates}.items():
        table[:, 1 + number] = each.transpose(1, 2, 0)
    return table


@dataclass
class TransientStresses(Transient):
    timeline: Timeline

    @cached_property
    def _along(self) -> TransientTest:
        rest = float(not is_shear(self.elastic.mode))
        return self._test(TransientTest, course_of(self.elastic.deformation, rest, self.timeline))

    @property
    def times(self) -> tuple[float, float] | None:
        return sampled_times(self.timeline.clock) if self.timeline.is_timed else None

    def _predicted(self, constants: Constants, exact: bool) -> Jet:
        return self._along.stresses(constants, exact)

    def _parts(self, constants: Constants) -> Parts:
        return self._along.parts(constants)

    def condensed(
        self, dataset: Dataset, weights: NDArray, most: int
    ) -> tuple[Homogeneous, NDArray, NDArray]:
        if most >= MOST_ROWS:
            return self, dataset.observed, weights
        strain = dataset.where - (not is_shear(self.elastic.mode))
        rows = rows_in_order(self.timeline.clock, strain, dataset.observed, most, _ROUGH)
        fewer = TransientStresses(self.elastic.at(dataset.where[rows]), self.timeline.at(rows))
        return fewer, dataset.observed[rows], _standing_for(weights, rows)


@dataclass
class Creep(TransientStresses):
    """Predicts the strain. If the measured one drove the law, its noise would be taken for stress,
    and the more so the stiffer the material: the fit would shrink the quick terms."""

    loads: NDArray

    @cached_property
    def _loaded(self) -> CreepTest:
        rest = float(not is_shear(self.elastic.mode))
        course = course_of(self.elastic.deformation, rest, self.timeline)
        # The states that come before the first row are at rest, or past a sudden step.
        places, loads = [0, *course.measured], np.append(0.0, self.loads)
        if self.timeline.is_sudden:
            places, loads = [0, 1, *course.measured], np.insert(loads, 1, loads[1])
        filled = np.interp(np.arange(len(course.steps)), places, loads)
        return self._test(CreepTest, replace(course, loads=filled))

    def _predicted(self, constants: Constants, exact: bool) -> Jet:
        return self._loaded.deformations(constants) + -float(not is_shear(self.elastic.mode))

    def condensed(
        self, dataset: Dataset, weights: NDArray, most: int
    ) -> tuple[Homogeneous, NDArray, NDArray]:
        """A search is driven by the measured strain, which needs no iteration."""
        compliance = np.abs(dataset.observed).max() / np.abs(self.loads).max()
        driven = replace(dataset, where=self.elastic.deformation, observed=self.loads)
        test = TransientStresses(self.elastic, self.timeline)
        return test.condensed(driven, weights * compliance, most)


def sampled_times(clock: NDArray) -> tuple[float, float]:
    """The usual shortest step, which a few odd rows do not set, and the whole duration."""
    steps = np.diff(clock, prepend=0.0)
    return float(np.quantile(steps[steps > 0], 0.05)), float(clock[-1])


def course_of(deformation: NDArray, rest: float, timeline: Timeline) -> Course:
    """From rest through the rows, with further states where those are far apart."""
    lead = [np.full(deformation.shape[1], rest), *deformation[: int(timeline.is_sudden)]]
    states = np.vstack([*lead, deformation])
    if not timeline.is_timed:
        return Course(states, np.full(len(states), FOREVER), np.arange(len(lead), len(states)))
    steps = np.diff(np.append(np.zeros(len(lead)), timeline.clock))
    strides = np.abs(np.diff(np.log(states) if rest else states, axis=0)).max(axis=1)
    counts = np.where(steps > 0, np.ceil(strides / _LONGEST_STEP).clip(1), 1).astype(int)
    places = np.append(0, counts.cumsum())
    filled = [np.interp(np.arange(places[-1] + 1), places, each) for each in states.T]
    steps = np.append(0.0, np.repeat(steps / counts, counts))
    return Course(np.column_stack(filled), steps, places[len(lead) :])


def _standing_for(weights: NDArray, rows: NDArray) -> NDArray:
    """The weights of these rows, if each stands for those that are nearest to it."""
    starts = np.append(0, (rows[:-1] + rows[1:]) // 2 + 1)
    return np.sqrt(np.add.reduceat(weights**2, starts)) * (weights[rows] > 0)


def with_history(dataset: Dataset, timeline: Timeline, creeps: bool) -> Dataset:
    """The dataset of an elastic curve, for a material with a history."""
    elastic = dataset.predictor
    assert isinstance(elastic, Stresses)
    if not creeps:
        return replace(dataset, predictor=TransientStresses(elastic, timeline), timeline=timeline)
    return replace(
        dataset,
        against=dataset.quantity,
        where=dataset.observed,
        quantity="strain",
        observed=dataset.where - (not is_shear(elastic.mode)),
        predictor=Creep(elastic, timeline, dataset.observed),
        timeline=timeline,
    )
