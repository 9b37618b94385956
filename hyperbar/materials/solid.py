"""A material is a model with values for its parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import ufl
from ufl.core.expr import Expr

from hyperbar.materials.kinematics import Kinematics
from hyperbar.materials.model import Model

MAIN_REGION = "material"
"""The name of the material of the cells that are in no other region."""
BULK_MODULUS = "K"

type Fibres = tuple[tuple[float, float, float], ...]


@dataclass(frozen=True)
class Structure:
    """A material apart from its values: the key under which derived code is kept."""

    model: Model
    names: tuple[str, ...]
    fibres: Fibres

    def material(self) -> "Material":
        return Material(self.model, dict.fromkeys(self.names, math.nan), self.fibres)


@dataclass(frozen=True)
class Material:
    model: Model
    values: Mapping[str, float]
    """The model's parameters, and the bulk modulus if there is one."""
    fibres: Fibres = ()
    """Unit directions in the reference state."""

    @property
    def structure(self) -> Structure:
        return Structure(self.model, tuple(self.values), self.fibres)

    @property
    def incompressible(self) -> bool:
        return not self.model.coupled and BULK_MODULUS not in self.values

    def model_energy(self, kinematics: Kinematics, symbols: Mapping[str, Expr]) -> Expr:
        """The form file's energy, with `symbols` standing for the values."""
        seen = kinematics if self.model.coupled else kinematics.isochoric
        given = {n: symbols[n] if n in self.values else None for n in self.model.parameters}
        return self.model.energy(seen, **given)

    def energy(self, kinematics: Kinematics, symbols: Mapping[str, Expr]) -> Expr:
        """The whole energy; an incompressible material leaves J = 1 to the caller."""
        energy = self.model_energy(kinematics, symbols)
        if self.model.coupled or self.incompressible:
            return energy
        return energy + symbols[BULK_MODULUS] / 2 * ufl.ln(kinematics.J) ** 2
