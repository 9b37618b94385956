"""Homogeneous tests, predicted straight from the strain energy."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hyperbar.identify.residual import Dataset, Weighting
from hyperbar.identify.unknowns import Unknowns
from hyperbar.labdata.curve import Curve
from hyperbar.labdata.measures import is_shear
from hyperbar.materials.homogeneous import HomogeneousTest, response
from hyperbar.materials.modes import ALIGNED, VOLUME_MODES, Axes


class Homogeneous(ABC):
    """A predictor that is cheap enough for a search."""

    precision = 1e-12
    elastic: "Stresses"
    """The same states of the material without its history."""

    @abstractmethod
    def value(self, x: NDArray) -> NDArray: ...

    @abstractmethod
    def jacobian(self, x: NDArray) -> NDArray: ...

    @abstractmethod
    def curvature(self, x: NDArray, v: NDArray) -> NDArray: ...

    @abstractmethod
    def batch(self, x: NDArray) -> NDArray:
        """For k × p parameters, k × (1 + p) × values. Only where there is one region."""

    @abstractmethod
    def condensed(
        self, dataset: Dataset, weights: NDArray, most: int
    ) -> tuple["Homogeneous", NDArray, NDArray]:
        """A predictor, measurements and weights for about `most` rows that stand for all."""

    @abstractmethod
    def of(self, unknowns: Unknowns) -> "Homogeneous":
        """The same test of other materials."""


@dataclass
class Stresses(Homogeneous):
    unknowns: Unknowns
    region: str
    mode: str
    axes: Axes
    deformation: NDArray

    def __post_init__(self) -> None:
        self.elastic = self

    @cached_property
    def _own(self) -> list[int]:
        return np.flatnonzero(self.unknowns.having("model", self.region)).tolist()

    @cached_property
    def _test(self) -> HomogeneousTest:
        names = tuple(self.unknowns.free[i].name for i in self._own)
        return response(self.unknowns.materials[self.region], self.mode, names, self.axes)

    def at(self, deformation: NDArray) -> "Stresses":
        return replace(self, deformation=deformation)

    def of(self, unknowns: Unknowns) -> "Stresses":
        return replace(self, unknowns=unknowns)

    def condensed(
        self, dataset: Dataset, weights: NDArray, most: int
    ) -> tuple[Homogeneous, NDArray, NDArray]:
        where, stress, weights = _means(dataset, weights, most)
        return self.at(where), stress, weights

    def value(self, x: NDArray) -> NDArray:
        stress = self._test.stress(self.deformation, self.unknowns.values(self.region, x))
        return stress.reshape(self.deformation.shape)

    def jacobian(self, x: NDArray) -> NDArray:
        values = self.unknowns.values(self.region, x)
        return self._spread(self._test.jacobian(self.deformation, values))

    def curvature(self, x: NDArray, v: NDArray) -> NDArray:
        values = self.unknowns.values(self.region, x)
        return self._spread(self._test.curvature(self.deformation, values, v[self._own]))

    def batch(self, x: NDArray) -> NDArray:
        values = self.unknowns.batch_values(self.region, x)
        return self._test.batch(self.deformation, values).swapaxes(0, 1)

    def gradients(self, x: NDArray) -> NDArray:
        """The deformation gradient at each row."""
        values = self.unknowns.values(self.region, x)
        return self._test.deformation_gradient(self.deformation, values)

    def _spread(self, own: NDArray) -> NDArray:
        columns = np.zeros((*self.deformation.shape, len(self.unknowns.free)))
        columns[..., self._own] = own.reshape(*self.deformation.shape, len(self._own))
        return columns


def curve_dataset(
    curve: Curve, unknowns: Unknowns, weighting: Weighting, region: str, axes: Axes | None
) -> Dataset:
    warnings = curve.warnings
    response(unknowns.materials[region], curve.mode)  # refuses a mode that the material lacks
    if curve.from_true_stress and not unknowns.materials[region].incompressible:
        warnings += (
            f"{curve.name}: true stress was turned into nominal stress as if the volume stayed "
            "constant, though the material is compressible. Nominal stress avoids this.",
        )
    against = "amount of shear" if is_shear(curve.mode) else "stretch"
    return Dataset(
        curve.name,
        curve.mode,
        "volume ratio" if curve.mode == "volumetric" else against,
        curve.deformation,
        "mean stress" if curve.mode == "volumetric" else "nominal stress",
        curve.stress,
        Stresses(unknowns, region, curve.mode, axes or ALIGNED, curve.deformation),
        weighting,
        notes=curve.notes,
        warnings=warnings,
    )


def tests_of(datasets: Sequence[Dataset], region: str) -> list[Stresses]:
    tests = (each.predictor.elastic for each in datasets if isinstance(each.predictor, Homogeneous))
    return [each for each in tests if each.region == region]


def _means(dataset: Dataset, weights: NDArray, most: int) -> tuple[NDArray, NDArray, NDArray]:
    """Groups are shortest at the ends of the range, where a steep term shows."""
    where, observed = dataset.where, dataset.observed
    if len(where) <= most or (where.shape[1] > 1 and len(where) <= 4 * most):
        return where, observed, weights
    if where.shape[1] > 1:  # neighbours may belong to different protocols
        rows = np.linspace(0, len(where) - 1, 4 * most).astype(int)
        return where[rows], observed[rows], weights[rows] * np.sqrt(len(where) / len(rows))
    order = np.argsort(where[:, 0], kind="stable")
    shares = (1 - np.cos(np.linspace(0, np.pi, most))) / 2
    starts = np.unique(np.rint(shares * (len(where) - 1)).astype(int))
    squares = weights[order] ** 2 + 1e-30 * weights.max() ** 2
    total = np.add.reduceat(squares, starts)
    means = (np.add.reduceat(each[order] * squares, starts) / total for each in (where, observed))
    return next(means), next(means), np.sqrt(total)


def shear_modulus(curves: list[Curve]) -> float:
    """Roughly, from the least deformed third of the rows, as if the solid were neo-Hookean."""
    ratios = []
    for curve in [each for each in curves if each.mode not in VOLUME_MODES] or curves:
        amount = curve.deformation[:, 0]
        if not is_shear(curve.mode):
            amount = amount - amount ** {"uniaxial": -2, "pure-shear": -3}.get(curve.mode, -5)
        loaded = np.flatnonzero(amount * curve.stress[:, 0])
        rows = loaded[np.argsort(np.abs(amount[loaded]))[: len(loaded) // 3 + 1]]
        ratios += np.abs(curve.stress[rows, 0] / amount[rows]).tolist()
    return float(np.median(ratios)) if ratios else 1.0
