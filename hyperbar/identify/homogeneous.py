"""Homogeneous tests, predicted straight from the strain energy."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hyperbar.identify.residual import Dataset, Weighting
from hyperbar.identify.unknowns import Unknowns
from hyperbar.labdata.curve import Curve
from hyperbar.materials.homogeneous import response


class Stresses:
    precision = 1e-12

    def __init__(self, unknowns: Unknowns, region: str, mode: str, deformation: NDArray) -> None:
        self.region, self._unknowns, self._mode = region, unknowns, mode
        self._deformation = deformation
        self._own = [i for i, each in enumerate(unknowns.free) if each.region == region]
        names = tuple(unknowns.free[i].name for i in self._own)
        self._response = response(unknowns.materials[region], mode, names)

    def at(self, deformation: NDArray) -> "Stresses":
        return Stresses(self._unknowns, self.region, self._mode, deformation)

    def value(self, x: NDArray) -> NDArray:
        stress = self._response.stress(self._deformation, self._unknowns.values(self.region, x))
        return stress.reshape(self._deformation.shape)

    def slopes(self, x: NDArray) -> NDArray:
        values = self._unknowns.values(self.region, x)
        return self._spread(self._response.jacobian(self._deformation, values))

    def bends(self, x: NDArray, v: NDArray) -> NDArray:
        values = self._unknowns.values(self.region, x)
        return self._spread(self._response.curvature(self._deformation, values, v[self._own]))

    def _spread(self, own: NDArray) -> NDArray:
        columns = np.zeros((*self._deformation.shape, len(self._unknowns.free)))
        columns[..., self._own] = own.reshape(*self._deformation.shape, len(self._own))
        return columns


def curve_dataset(curve: Curve, unknowns: Unknowns, weighting: Weighting, region: str) -> Dataset:
    warnings = curve.warnings
    if curve.from_true_stress and not unknowns.materials[region].incompressible:
        warnings += (
            f"{curve.name}: true stress was turned into nominal stress as if the volume stayed "
            "constant, though the material is compressible. Nominal stress avoids this.",
        )
    return Dataset(
        curve.name,
        curve.mode,
        "amount of shear" if curve.mode == "simple-shear" else "stretch",
        curve.deformation,
        "nominal stress",
        curve.stress,
        Stresses(unknowns, region, curve.mode, curve.deformation),
        weighting,
        notes=curve.notes,
        warnings=warnings,
    )


def thinned(dataset: Dataset, most_rows: int) -> Dataset:
    """Evenly spaced rows and the extreme ones, weighted to stand for all."""
    count = len(dataset.where)
    if count <= most_rows or not isinstance(dataset.predictor, Stresses):
        return dataset
    extremes = [*dataset.where.argmin(axis=0), *dataset.where.argmax(axis=0)]
    rows = np.union1d(np.linspace(0, count - 1, most_rows).astype(int), extremes)
    return replace(
        dataset,
        where=dataset.where[rows],
        observed=dataset.observed[rows],
        predictor=dataset.predictor.at(dataset.where[rows]),
        weighting=replace(dataset.weighting, weight=dataset.weighting.weight * count / len(rows)),
    )


def shear_modulus(curves: list[Curve]) -> float:
    """Roughly, from the least deformed third of the rows, as if the solid were neo-Hookean."""
    ratios = []
    for curve in curves:
        amount = curve.deformation[:, 0]
        if curve.mode != "simple-shear":
            amount = amount - amount ** {"uniaxial": -2, "pure-shear": -3}.get(curve.mode, -5)
        loaded = np.flatnonzero(amount * curve.stress[:, 0])
        rows = loaded[np.argsort(np.abs(amount[loaded]))[: len(loaded) // 3 + 1]]
        ratios += np.abs(curve.stress[rows, 0] / amount[rows]).tolist()
    return float(np.median(ratios)) if ratios else 1.0
