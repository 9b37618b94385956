"""Constants that follow from the parameters, with their errors."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hyperbar.identify.unknowns import Unknowns, label
from hyperbar.leastsq import Uncertainty
from hyperbar.materials.moduli import moduli
from hyperbar.materials.solid import Material

_STEP = 1e-6


@dataclass(frozen=True)
class Derived:
    value: float
    standard_error: float
    """Infinite if the data do not determine it."""


def derived_constants(unknowns: Unknowns, x: NDArray, spread: Uncertainty) -> dict[str, Derived]:
    def constants(point: NDArray) -> dict[str, float]:
        return {
            label(region, name): value
            for region, material in unknowns.at(point).items()
            for name, value in _constants(material).items()
        }

    values, sizes = constants(x), unknowns.sizes(x)
    steps = _STEP * np.where(np.abs(x) > _STEP * sizes, np.abs(x), sizes)
    ends = [(constants(x + step), constants(x - step)) for step in np.diag(steps)]
    found = {}
    for name, value in values.items():
        gradient = np.array([high[name] - low[name] for high, low in ends]) / (2 * steps)
        reach = np.abs(spread.undetermined / sizes).max(axis=1, initial=0.0)
        drift = np.abs(spread.undetermined @ gradient) / reach
        loose = np.any(drift > 1e-4 * np.linalg.norm(gradient * sizes))
        error = np.sqrt(abs(gradient @ spread.covariance @ gradient))
        found[name] = Derived(value, np.inf if loose else float(error))
    return found


def _constants(material: Material) -> dict[str, float]:
    found = dict(material.exported("derived") or {})
    return found if material.model.bar_only else found | {"shear modulus": moduli(material).shear}
