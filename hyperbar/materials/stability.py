"""Where a material is stable, by the criterion of Drucker and Hill.

Kirchhoff stress must do positive work on every further strain: d²/dt² W(exp(tD) F) > 0 for each
symmetric D, traceless unless the energy is coupled. (The term in K is always stable.)
"""

from functools import lru_cache
from itertools import combinations

import numpy as np
import ufl
from numpy.typing import ArrayLike, NDArray

from hyperbar.errors import InputError
from hyperbar.materials.homogeneous import response
from hyperbar.materials.kinematics import Kinematics
from hyperbar.materials.numeric import Array, Differentiable, symbol
from hyperbar.materials.solid import Material, Structure

type Interval = tuple[float, float]

STRETCH_LIMITS = (0.1, 10.0)
SHEAR_LIMITS = (-10.0, 10.0)

_ROUND_OFF = 1e-10
_BLOCK = 512
_SAMPLES = 400
_REFINEMENTS = 4
_SUBDIVISIONS = 32


def _strain_basis() -> Array:
    """Orthonormal symmetric tensors: five traceless ones, then the spherical one."""
    axes = np.eye(3)
    shears = [np.outer(a, b) + np.outer(b, a) for a, b in combinations(axes, 2)]
    basis = np.array([np.diag([2.0, -1, -1]), np.diag([0.0, 1, -1]), *shears, axes])
    return basis / np.linalg.norm(basis, axis=(1, 2), keepdims=True)


def unstable_at(material: Material, F: ArrayLike) -> NDArray[np.bool_]:
    """For each of n 3×3 deformation gradients: is the material unstable, or undefined, there?"""
    gradients = np.asarray(F, dtype=float).reshape(-1, 3, 3)
    mask = np.zeros(len(gradients), dtype=bool)
    for start in range(0, len(gradients), _BLOCK):
        with np.errstate(all="ignore"):
            energy, stiffness = _stiffness(material, gradients[start : start + _BLOCK])
        # Overflow says nothing against a material.
        stiffness[~np.isfinite(stiffness).all(axis=(1, 2))] = 0
        eigenvalues = np.linalg.eigvalsh(stiffness, UPLO="U")
        negative = eigenvalues[:, 0] < -_ROUND_OFF * np.abs(eigenvalues[:, -1])
        mask[start : start + _BLOCK] = negative | np.isnan(energy)
    return mask


def unstable_ranges(
    material: Material, mode: str, limits: Interval | None = None
) -> list[Interval]:
    """The intervals of stretch, or amount of shear, within `limits` that are unstable."""
    if mode == "biaxial":
        raise InputError("a biaxial test has no one stretch; ask for stability at its points.")
    limits = limits or _default_limits(mode)
    test = response(material, mode)

    def unstable(amounts: Array) -> NDArray[np.bool_]:
        return unstable_at(material, test.deformation_gradient(amounts, material.values))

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


def _stiffness(material: Material, F: Array) -> tuple[Array, Array]:
    """The energy, and the upper triangle of the criterion's quadratic form in the strain basis."""
    size = 1 if material.model.bar_only else 6 if material.model.coupled else 5
    rows, columns = np.triu_indices(size)
    a, b = _strain_basis()[rows], _strain_basis()[columns]

    def rates(strains: Array) -> Array:
        return np.einsum("kij,njl->ilkn", strains, F).reshape(9, len(rows), len(F))

    energy = _energy(material.structure)
    state = [*F.reshape(-1, 9).T, *np.array(list(material.values.values()))]
    acceleration = (a @ b + b @ a) / 2
    if material.model.bar_only:  # a bar is judged by the slope of its nominal stress
        acceleration -= a[0, 0, 0] * a
    entries = energy.second(state, rates(a), rates(b))[0]
    entries += energy.first(state, rates(acceleration))[0]
    stiffness = np.zeros((len(F), size, size))
    stiffness[:, rows, columns] = entries.T
    return energy.value(state)[0], stiffness


@lru_cache(maxsize=64)
def _energy(structure: Structure) -> Differentiable:
    entries = [symbol() for _ in range(9)]
    F = ufl.as_matrix([entries[:3], entries[3:6], entries[6:]])
    kinematics = Kinematics.of(F, [ufl.as_vector(fibre) for fibre in structure.fibres])
    parameters = {name: symbol() for name in structure.names}
    energy = structure.material().model_energy(kinematics, parameters)
    return Differentiable(energy, [*entries, *parameters.values()], varied=entries)
