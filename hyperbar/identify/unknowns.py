"""Which parameters of which materials a fit varies, and within what limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from hyperbar.materials.solid import MAIN_REGION, Material

FRICTION = ""
"""Stands for the region of a coefficient of friction, which belongs to no material."""


def label(region: str, name: str) -> str:
    return name if region in (MAIN_REGION, FRICTION) else f"{region}.{name}"


@dataclass(frozen=True)
class Unknown:
    region: str
    name: str
    is_stress: bool
    given: bool
    """The user chose its starting value."""
    bounds: tuple[float, float]
    span: tuple[float, float]
    """Where further starting values are drawn from."""


@dataclass(frozen=True)
class Unknowns:
    materials: Mapping[str, Material]
    """By region, with the starting values."""
    free: tuple[Unknown, ...]
    frictions: Mapping[str, float] = field(default_factory=dict)
    """The starting values of the coefficients that the fit names, by their labels."""

    @property
    def labels(self) -> list[str]:
        return [label(each.region, each.name) for each in self.free]

    @property
    def start(self) -> NDArray:
        values = {region: each.values for region, each in self.materials.items()}
        values[FRICTION] = self.frictions
        return np.array([values[each.region][each.name] for each in self.free])

    @property
    def bounds(self) -> tuple[NDArray, NDArray]:
        lower, upper = np.array([each.bounds for each in self.free]).T
        return lower, upper

    @property
    def is_stress(self) -> NDArray:
        return np.array([each.is_stress for each in self.free])

    def values(self, region: str, x: NDArray) -> dict[str, float]:
        return {**self.materials[region].values, **self._fitted(region, x)}

    def frictions_at(self, x: NDArray) -> dict[str, float]:
        return {**self.frictions, **self._fitted(FRICTION, x)}

    def _fitted(self, region: str, x: NDArray) -> dict[str, float]:
        return {u.name: float(v) for u, v in zip(self.free, x, strict=True) if u.region == region}

    def batch_values(self, region: str, x: NDArray) -> dict[str, NDArray]:
        """For k × p parameters, k values of each."""
        held = {name: np.full(len(x), v) for name, v in self.materials[region].values.items()}
        return held | {u.name: v for u, v in zip(self.free, x.T, strict=True) if u.region == region}

    def at(self, x: NDArray) -> dict[str, Material]:
        return {
            region: replace(material, values=self.values(region, x)).with_fixed_fibres()
            for region, material in self.materials.items()
        }

    def sizes(self, x: NDArray) -> NDArray:
        """A change of each parameter that would be large, even where its value is zero."""
        return np.maximum(np.abs(x), np.where(self.is_stress, np.abs(x * self.is_stress).max(), 1))
