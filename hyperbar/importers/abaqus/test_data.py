"""The constants of a *HYPERELASTIC card, fitted to its test data."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hyperbar.errors import InputError
from hyperbar.importers.abaqus.cards import finite
from hyperbar.importers.model import Table
from hyperbar.mesh.formats.abaqus.keywords import Keyword

type Fitter = Callable[[Table], Any]
"""From the tables of a fit file to its result."""

_MODES = {
    "UNIAXIALTESTDATA": "uniaxial",
    "BIAXIALTESTDATA": "equibiaxial",
    "PLANARTESTDATA": "pure-shear",
}


def fitted(
    start: Table, terms: int | None, options: Mapping[str, list[Keyword]], fit: Fitter
) -> Any:
    """As in Abaqus, the material counts as incompressible, and the errors as relative ones."""
    data = []
    for name, mode in _MODES.items():
        for keyword in options.get(name, ()):
            stress, strain = _pairs(keyword)
            data.append({"mode": mode, "engineering_strain": strain, "nominal_stress": stress})
            data[-1]["units"] = {"engineering_strain": "1"}
    if not data:
        raise InputError("it has no test data. Add a *UNIAXIAL TEST DATA card, or give constants.")
    settings = {"residual": "relative"} | ({"terms": terms} if terms else {})
    result = fit({"material": start, "data": data, "fit": settings})
    if not result.converged:
        raise InputError(
            "the fit to its test data has not converged. Use fewer terms, or fit the data with "
            "hyperbar fit and give the constants."
        )
    return result


def compliance(tests: list[Keyword]) -> float:
    """D1, from the pressure 2 (1 − J)/D1 with the least relative error."""
    pressure, volume = np.hstack([_pairs(each) for each in tests])
    ratios = 2 * (1 - volume[pressure != 0]) / pressure[pressure != 0]
    if not (len(ratios) and ratios.min() > 0):
        raise InputError("its volumetric data must give a pressure, and then a volume ratio.")
    return float(ratios @ ratios / ratios.sum())


def _pairs(keyword: Keyword) -> np.ndarray:
    return np.array([finite(line, 2) for line in keyword.lines]).reshape(-1, 2).T
