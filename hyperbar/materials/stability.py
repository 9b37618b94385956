"""Where a material is stable, by the criterion of Drucker and Hill.

Kirchhoff stress must do positive work on every further strain: d²/dt² W(exp(tD) F) > 0 for each
symmetric D, traceless unless the energy is coupled. (The term in K is always stable.)
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hyperbar.errors import InputError
from hyperbar.materials.homogeneous import response
from hyperbar.materials.numeric import Array
from hyperbar.materials.solid import Material
from hyperbar.materials.tangent import tangent_stiffnesses

type Interval = tuple[float, float]

STRETCH_LIMITS = (0.1, 10.0)
SHEAR_LIMITS = (-10.0, 10.0)

_ROUND_OFF = 1e-10
_BLOCK = 2048
_SAMPLES = 400
_REFINEMENTS = 4
_SUBDIVISIONS = 32


def unstable_at(material: Material, F: ArrayLike, locked: bool = True) -> NDArray[np.bool_]:
    """For each of n 3×3 deformation gradients: is the material unstable there?

    `locked` is the answer where it has no energy, as past Gent's limit.
    """
    gradients = np.asarray(F, dtype=float).reshape(-1, 3, 3)
    mask = np.zeros(len(gradients), dtype=bool)
    for start in range(0, len(gradients), _BLOCK):
        energy, stiffnesses = tangent_stiffnesses(material, gradients[start : start + _BLOCK])
        negative = stiffnesses[:, 0] < -_ROUND_OFF * np.abs(stiffnesses[:, -1])
        mask[start : start + _BLOCK] = np.where(np.isnan(energy), locked, negative)
    return mask


def greatest_stiffness(material: Material, F: Array) -> float:
    """The largest tangent shear modulus at any of n deformation gradients."""
    blocks = (F[start : start + _BLOCK] for start in range(0, len(F), _BLOCK))
    each = (np.abs(tangent_stiffnesses(material, block)[1]).max() / 2 for block in blocks)
    return float(max(each, default=0.0))


def unstable_ranges(
    material: Material, mode: str, limits: Interval | None = None, locked: bool = True
) -> list[Interval]:
    """The intervals of stretch, or amount of shear, within `limits` that are unstable."""
    if mode == "biaxial":
        raise InputError("a biaxial test has no one stretch; ask for stability at its points.")
    limits = limits or _default_limits(mode)
    test = response(material, mode)

    def unstable(amounts: Array) -> NDArray[np.bool_]:
        return unstable_at(material, test.deformation_gradient(amounts, material.values), locked)

    spaced = np.linspace if mode == "simple-shear" else np.geomspace
    grid = np.union1d(spaced(*limits, _SAMPLES), np.clip(_rest(mode), *limits))
    flags = unstable(grid)
    edges = [limits[0]] if flags[0] else []
    for change in np.flatnonzero(flags[1:] != flags[:-1]):
        low, high = grid[change : change + 2]
        for _ in range(_REFINEMENTS):
            finer = np.linspace(low, high, _SUBDIVISIONS + 1)
            past = 1 + np.argmax(np.append(unstable(finer[1:-1]) != flags[change], True))
            low, high = finer[past - 1 : past + 1]
        edges.append(float(low + high) / 2)
    edges += [limits[1]] if flags[-1] else []
    return list(zip(edges[::2], edges[1::2], strict=True))


def stable_range(material: Material, mode: str, limits: Interval | None = None) -> Interval | None:
    """The stable interval around the state of rest, cut at `limits`; None if rest is unstable."""
    low, high = limits or _default_limits(mode)
    rest = _rest(mode)
    low, high = min(low, rest), max(high, rest)
    for start, end in unstable_ranges(material, mode, (low, high)):
        if start <= rest <= end:
            return None
        low, high = (end, high) if end < rest else (low, min(high, start))
    return low, high


def _rest(mode: str) -> float:
    return 0.0 if mode == "simple-shear" else 1.0


def _default_limits(mode: str) -> Interval:
    return SHEAR_LIMITS if mode == "simple-shear" else STRETCH_LIMITS
