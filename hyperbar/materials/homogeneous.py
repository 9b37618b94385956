"""Nominal stress in homogeneous tests, and its derivatives by the parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import ufl
from numpy.typing import ArrayLike

from hyperbar.materials.modes import ALIGNED, Axes, driven_values, motion, plain_mode
from hyperbar.materials.numeric import Array, Differentiable, symbol
from hyperbar.materials.solid import Material, Structure

type Values = Mapping[str, float]

_MOST_ITERATIONS = 100
_LONGEST_STEP = 0.5
_SETTLED = 1e-11


def response(
    material: Material, mode: str, free: tuple[str, ...] = (), axes: Axes = ALIGNED
) -> "HomogeneousTest":
    """The response in `mode` along `axes`, differentiable by the parameters named in `free`."""
    mode, axes = plain_mode(material, mode, axes)
    return _response(material.structure, mode, tuple(free), axes)


@lru_cache(maxsize=128)
def _response(
    structure: Structure, mode: str, free: tuple[str, ...], axes: Axes
) -> "HomogeneousTest":
    return HomogeneousTest(structure.material(), mode, free, axes)


@dataclass(frozen=True)
class _Sensitivity:
    directions: Array
    """Rates of (lateral strains, free parameters) along each parameter: (m + p, p, n)."""
    compliance: Array
    """The inverse of the energy's Hessian in the lateral strains: (n, m, m)."""
    by_lateral: Array
    by_parameter: Array
    """The rates of the energy and its gradient, each with all else held: (rows, m or p, n)."""


class HomogeneousTest:
    """`deformation` holds n stretches, shears or volume ratios; `values` holds every parameter.

    In `biaxial` it is n×2, and results have an axis for the two stresses after the first.
    Where the energy overflows or is undefined, results are not finite.
    """

    def __init__(self, material: Material, mode: str, free: tuple[str, ...], axes: Axes) -> None:
        self._mode, self._axes = mode, axes
        self._names, self._p = tuple(material.values), len(free)
        parameters = {name: symbol() for name in self._names}
        fibres = [ufl.as_matrix(axes) * fibre for fibre in material.directions(parameters)]
        self._motion = moved = motion(material, mode, fibres)
        self._symbols = [*moved.lateral, *moved.driven, *parameters.values()]
        self._m = len(moved.lateral)
        self._density = material.energy(moved.kinematics, parameters)
        self._loaded = moved.driven[: 2 if mode == "biaxial" else 1]
        self._free = [parameters[name] for name in free]
        # Rows: the energy, the m lateral forces, then the stresses.
        self._energy = Differentiable(
            self._density,
            self._symbols,
            gradient_by=[*moved.lateral, *self._loaded],
            varied=[*moved.lateral, *self._free],
        )
        self._unit = np.eye(self._m + self._p)[:, :, None]
        self._last = (b"", np.empty(0))

    @np.errstate(all="ignore")
    def stress(self, deformation: ArrayLike, values: Values) -> Array:
        rows = self._energy.value(self._state(deformation, values))
        # Past a locking stretch a logarithm is undefined, yet its derivative is a number.
        return self._stresses(np.where(np.isnan(rows[0]), np.nan, rows))

    @np.errstate(all="ignore")
    def jacobian(self, deformation: ArrayLike, values: Values) -> Array:
        """∂stress/∂θⱼ, with j last."""
        state = self._state(deformation, values)
        if not self._m:
            return self._stresses(self._energy.first(state, self._unit))
        sensitivity = self._sensitivity(state)
        return self._stresses(self._relaxed(sensitivity.by_parameter, sensitivity))

    @np.errstate(all="ignore")
    def curvature(self, deformation: ArrayLike, values: Values, v: ArrayLike) -> Array:
        """Σₖ ∂²stress/∂θⱼ∂θₖ vₖ, with j last."""
        state, along = self._state(deformation, values), np.asarray(v, dtype=float)
        if not self._m:
            return self._stresses(self._energy.second(state, self._unit, along))
        sensitivity = self._sensitivity(state)
        directions = sensitivity.directions
        rates = self._energy.second(state, directions, np.einsum("zpn,p->zn", directions, along))
        return self._stresses(self._relaxed(rates, sensitivity))

    @np.errstate(all="ignore")
    def batch(self, deformation: ArrayLike, values: Mapping[str, Array]) -> Array:
        """For k sets of values at once: the stresses, then their slopes; (1 + p) × k × stresses."""
        count = len(values[self._names[0]])
        if self._m:
            points = np.asarray(deformation, dtype=float)
            tiled = np.concatenate([points] * count)
            each: Any = {name: np.repeat(values[name], len(points)) for name in self._names}
            rows = [self.stress(tiled, each), *np.moveaxis(self.jacobian(tiled, each), -1, 0)]
            return np.reshape(rows, (1 + self._p, count, -1))
        driven = driven_values(self._mode, deformation)
        state = [*driven, *(values[name][:, None] for name in self._names)]
        loaded = np.eye(2) if self._mode == "biaxial" else np.eye(1)
        table = np.stack([self._by_parameters.first(state, axis) for axis in loaded], axis=-1)
        return table.reshape(1 + self._p, count, -1)

    @np.errstate(all="ignore")
    def deformation_gradient(self, deformation: ArrayLike, values: Values) -> Array:
        """F at each point, n×3×3, from the material's axes to the test's.

        It has no lateral strain where that cannot be found.
        """
        state = [np.nan_to_num(value) for value in self._state(deformation, values)]
        entries = [entry.value(state)[0] for entry in self._gradient_entries]
        return np.stack(entries, axis=-1).reshape(-1, 3, 3) @ np.array(self._axes)

    @np.errstate(all="ignore")
    def lateral_strains(self, deformation: ArrayLike, values: Mapping[str, Any]) -> Array:
        """Those of `Motion`, m × n. A parameter may have a value for each point."""
        return np.array(self._state(deformation, values)[: self._m])

    @cached_property
    def _by_parameters(self) -> Differentiable:
        """Differentiating by the parameters first skips the terms that each is not in."""
        return Differentiable(self._density, self._symbols, self._free, varied=self._loaded)

    @cached_property
    def _gradient_entries(self) -> list[Differentiable]:
        F = self._motion.kinematics.F
        return [Differentiable(F[i, j], self._symbols) for i in range(3) for j in range(3)]

    def _stresses(self, rows: Array) -> Array:
        stresses = rows[1 + self._m :]
        if self._mode != "biaxial":
            return stresses[0].T
        return np.moveaxis(stresses, -1, 0)

    def _state(self, deformation: ArrayLike, values: Values) -> list:
        given = driven_values(self._mode, deformation)
        known = [*given, *(np.float64(values[name]) for name in self._names)]
        if not self._m:
            return known
        # A fit asks for the stress and its derivatives at one point in turn.
        key, last = b"".join(value.tobytes() for value in known), self._last
        if last[0] != key:
            last = self._last = (key, self._settled(known, len(given[0])))
        return [*last[1], *known]

    def _settled(self, known: list, n: int) -> Array:
        """The lateral strains, by Newton's method on the energy with an adaptive step."""
        m = self._m
        strains, fraction = np.zeros((m, n)), np.ones(n)
        found, places = np.full((m, n), np.nan), np.arange(n)
        rows = self._energy.value([*strains, *known])
        for _ in range(_MOST_ITERATIONS):
            hessian = self._energy.first([*strains, *known], self._unit[:, :m])[1 : 1 + m].T
            step = _descent(hessian, rows[1 : 1 + m].T).T
            length = np.where(np.isnan(rows[0]), np.nan, np.abs(step).max(axis=0))
            found[:, places] = np.where(length <= _SETTLED, strains + step, np.nan)
            if not (going := length > _SETTLED).any():
                break
            if not going.all():  # a few hard points must not keep all the others at work
                arrays: Any = places, strains, fraction, rows, step, length
                places, strains, fraction, rows, step, length = (a[..., going] for a in arrays)
                known = [value[going] if value.ndim else value for value in known]
            fraction = np.minimum(fraction, _LONGEST_STEP / length)
            trial = strains + fraction * step
            reached = self._energy.value([*trial, *known])
            # Near the solution the energy's fall is lost in round-off, but the force's is not.
            after, before = ((table[1 : 1 + m] * step).sum(axis=0) for table in (reached, rows))
            better = (reached[0] < rows[0]) | ((length < 1e-4) & (abs(after) <= abs(before)))
            strains, rows = np.where(better, trial, strains), np.where(better, reached, rows)
            # Down an exponential, whole steps would shed only one factor of e each.
            longest = np.where(after / before > 0.25, np.inf, 1)
            fraction = np.where(better, np.minimum(longest, 2 * fraction), fraction / 4)
        return found

    def _sensitivity(self, state: list) -> _Sensitivity:
        m = self._m
        rates = self._energy.first(state, self._unit)
        compliance = small_inverse(rates[1 : 1 + m, :m].T)
        lateral = -np.einsum("nab,bpn->apn", compliance, rates[1 : 1 + m, m:])
        own = np.broadcast_to(self._unit[m:, m:], (self._p, *lateral.shape[1:]))
        return _Sensitivity(np.concatenate([lateral, own]), compliance, rates[:, :m], rates[:, m:])

    def _relaxed(self, rates: Array, sensitivity: _Sensitivity) -> Array:
        """`rates` after the lateral strains have moved to keep their forces at zero."""
        moved = np.einsum("nab,bpn->apn", sensitivity.compliance, rates[1 : 1 + self._m])
        return rates - np.einsum("ran,apn->rpn", sensitivity.by_lateral, moved)


def small_inverse(matrices: Array) -> Array:
    """Of 1×1 or 2×2 matrices; a singular one gives non-finite entries, not an exception."""
    if matrices.shape[-1] == 1:
        return 1 / matrices
    scale = np.abs(matrices).max(axis=(1, 2))
    (a, c), (b, d) = matrices.T / scale
    return (np.array([[d, -c], [-b, a]]) / (a * d - b * c) / scale).T


def _descent(hessian: Array, force: Array) -> Array:
    """Newton's step, turned round where it points uphill."""
    step = -np.einsum("nab,nb->na", small_inverse(hessian), force)
    step = np.where((force == 0).all(axis=1, keepdims=True), 0.0, step)
    return np.where((step * force).sum(axis=1, keepdims=True) > 0, -step, step)
