"""Which parameters of which materials a fit varies, and within what limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hyperbar.materials.history import History
from hyperbar.materials.solid import MAIN_REGION, Material

FRICTION = ""
"""Stands for the region of a coefficient of friction, which belongs to no material."""

type Role = Literal["model", "mullins", "share", "odds", "time"]
"""The odds of a Prony term are γ = g/g∞. Any that are not negative make a material, whereas the
shares g must sum to less than 1, which no bounds can say."""


def label(region: str, name: str) -> str:
    return name if region in (MAIN_REGION, FRICTION) else f"{region}.{name}"


def history_names(material_names: Mapping[str, object], history: History) -> dict[str, str]:
    """What the user calls each of `History.values`. The model's own parameters come first."""
    found = {}
    for key in history.values:
        kind, name = key.split()
        group, name = (kind, name) if kind == "mullins" else ("prony", f"{kind}{int(name) + 1}")
        found[key] = f"{group}.{name}" if name in material_names else name
    return found


@dataclass(frozen=True)
class Unknown:
    region: str
    name: str
    is_stress: bool
    """It is a modulus, in which stress is about linear."""
    given: bool
    """The user chose its starting value."""
    bounds: tuple[float, float]
    span: tuple[float, float]
    """Where further starting values are drawn from."""
    role: Role = "model"


@dataclass(frozen=True)
class Unknowns:
    materials: Mapping[str, Material]
    """By region, with the starting values."""
    free: tuple[Unknown, ...]
    frictions: Mapping[str, float] = field(default_factory=dict)
    """The starting values of the coefficients that the fit names, by their labels."""
    histories: Mapping[str, History] = field(default_factory=dict)
    """Of the regions that have one, with the starting values."""

    @property
    def labels(self) -> list[str]:
        names = {region: self._names(region) for region in self.histories}
        return [label(u.region, names.get(u.region, {}).get(u.name, u.name)) for u in self.free]

    @property
    def start(self) -> NDArray:
        values = {region: dict(each.values) for region, each in self.materials.items()}
        values[FRICTION] = dict(self.frictions)
        for region, history in self.histories.items():
            values[region] |= history.values
        x = np.array([values[each.region][each.name] for each in self.free])
        for region, history in self.histories.items():
            x[self.having("odds", region)] /= history.long_term_share
        return x

    @property
    def bounds(self) -> tuple[NDArray, NDArray]:
        lower, upper = np.array([each.bounds for each in self.free]).T
        return lower, upper

    @cached_property
    def is_stress(self) -> NDArray:
        return np.array([each.is_stress for each in self.free])

    @cached_property
    def is_prony(self) -> NDArray:
        return np.array([each.role in ("share", "odds", "time") for each in self.free])

    def having(self, role: Role, region: str | None = None) -> NDArray:
        return np.array([u.role == role and region in (None, u.region) for u in self.free])

    def values(self, region: str, x: NDArray) -> dict[str, float]:
        fitted = self._fitted(region, x)
        return {name: fitted.get(name, v) for name, v in self.materials[region].values.items()}

    def frictions_at(self, x: NDArray) -> dict[str, float]:
        return {**self.frictions, **self._fitted(FRICTION, x)}

    def histories_at(self, x: NDArray) -> dict[str, History]:
        values = self.natural(x)
        return {r: each.with_values(self._fitted(r, values)) for r, each in self.histories.items()}

    def parameters_at(self, x: NDArray) -> dict[str, float]:
        """All of them, held or not, as the user names them."""
        found, histories = dict[str, float](), self.histories_at(x)
        for region in self.materials:
            found |= {label(region, name): v for name, v in self.values(region, x).items()}
            if region in histories:
                names = self._names(region)
                found |= {label(region, names[k]): v for k, v in histories[region].values.items()}
        return found | self.frictions_at(x)

    def natural(self, x: NDArray) -> NDArray:
        """With shares in place of odds."""
        values = x.copy()
        for odds, long_term in self._odds(x):
            values[odds] *= long_term
        return values

    def by_natural(self, x: NDArray) -> NDArray:
        """The derivatives of x by `natural`."""
        slopes = np.eye(len(x))
        for odds, long_term in self._odds(x):
            slopes[np.ix_(odds, odds)] = (np.eye(odds.sum()) + x[odds, None]) / long_term
        return slopes

    def _odds(self, x: NDArray) -> list[tuple[NDArray, float]]:
        """For each region that has odds: which they are, and g∞. Its other shares are held."""
        found = []
        for region, history in self.histories.items():
            if (odds := self.having("odds", region)).any():
                free = [each.name for each, own in zip(self.free, odds, strict=True) if own]
                left = history.with_values(dict.fromkeys(free, 0.0)).long_term_share
                found.append((odds, left / (1 + x[odds].sum())))
        return found

    def _names(self, region: str) -> dict[str, str]:
        return history_names(self.materials[region].model.parameters, self.histories[region])

    def _fitted(self, region: str, x: NDArray) -> dict[str, float]:
        return {u.name: float(v) for u, v in zip(self.free, x, strict=True) if u.region == region}

    def batch_values(self, region: str, x: NDArray) -> dict[str, NDArray]:
        """For k × p parameters, k values of each."""
        held = {name: np.full(len(x), v) for name, v in self.materials[region].values.items()}
        pairs = zip(self.free, x.T, strict=True)
        return held | {u.name: v for u, v in pairs if u.region == region and u.name in held}

    def at(self, x: NDArray) -> dict[str, Material]:
        return {
            region: replace(material, values=self.values(region, x)).with_fixed_fibres()
            for region, material in self.materials.items()
        }

    def sizes(self, x: NDArray) -> NDArray:
        """A change of each parameter that would be large, even where its value is zero."""
        least = np.where(self.is_stress, np.abs(x * self.is_stress).max(), 1)
        return np.maximum(np.abs(x), least * ~self.having("time"))
