"""Incompressible models in plain NumPy, with their Jacobians: a quick residual for SciPy.

They share no code with hyperbar. Each maps parameters to the nominal stress and its slopes.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

type Form = Callable[[NDArray], tuple[NDArray, NDArray]]

THINNING = {"uniaxial": -0.5, "equibiaxial": -2.0, "pure-shear": -1.0}
"""The free stretch is the loaded one to this power."""
_SERIES = np.array([1 / 2, 1 / 20, 11 / 1050, 19 / 7000, 519 / 673750])


def closed_form(model: str, stretch: NDArray, thinning: NDArray) -> Form:
    free, other = stretch**thinning, stretch ** (-1 - thinning)
    logs, free_logs = np.log(stretch)[:, None], np.log(free)[:, None]
    x, shape = stretch**2 + other**2 + free**2 - 3, (stretch**2 - free**2) / stretch
    powers = np.arange(5)
    chains = 2 * shape[:, None] * (powers + 1) * _SERIES * (x[:, None] + 3) ** powers

    def ogden(p: NDArray) -> tuple[NDArray, NDArray]:
        mu, alpha = p[::2], p[1::2]
        along, across, factor = np.exp(logs * alpha), np.exp(free_logs * alpha), 2 / alpha
        slopes = np.empty((len(x), len(p)))
        slopes[:, ::2] = basis = (along - across) * factor / stretch[:, None]
        rates = (along * logs - across * free_logs) * factor / stretch[:, None]
        slopes[:, 1::2] = mu * (rates - basis / alpha)
        return basis @ mu, slopes

    def gent(p: NDArray) -> tuple[NDArray, NDArray]:
        room = np.where(p[1] > x, p[1] - x, np.nan)
        basis = shape * p[1] / room
        return p[0] * basis, np.column_stack([basis, -p[0] * shape * x / room**2])

    def veronda_westmann(p: NDArray) -> tuple[NDArray, NDArray]:
        growth = 2 * shape * np.exp(p[1] * x)
        basis = growth - shape * other**2
        return p[0] * basis, np.column_stack([basis, p[0] * x * growth])

    def arruda_boyce(p: NDArray) -> tuple[NDArray, NDArray]:
        weights = p[1] ** (-2.0 * powers)
        basis, rate = chains @ weights, chains @ (-2 * powers * weights / p[1])
        return p[0] * basis, np.column_stack([basis, p[0] * rate])

    forms = (ogden, gent, veronda_westmann, arruda_boyce)
    return {form.__name__.replace("_", "-"): form for form in forms}[model]
