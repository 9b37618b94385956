"""A material is a model with values for its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass

import ufl
from ufl.core.expr import Expr

from hyperbar.materials.kinematics import Kinematics
from hyperbar.materials.model import Model

BULK_MODULUS = "K"


@dataclass(frozen=True)
class Material:
    model: Model
    values: Mapping[str, float]
    """The model's parameters, and the bulk modulus if there is one."""
    fibres: tuple[tuple[float, float, float], ...] = ()
    """Unit directions in the reference state."""

    @property
    def incompressible(self) -> bool:
        return not self.model.coupled and BULK_MODULUS not in self.values

    def model_energy(self, kinematics: Kinematics, symbols: Mapping[str, Expr]) -> Expr:
        """The form file's energy, with `symbols` standing for the values."""
        seen = kinematics if self.model.coupled else kinematics.isochoric
        return self.model.energy(seen, **{name: symbols[name] for name in self.model.parameters})

    def energy(self, kinematics: Kinematics, symbols: Mapping[str, Expr]) -> Expr:
        """The whole energy; an incompressible material leaves J = 1 to the caller."""
        energy = self.model_energy(kinematics, symbols)
        if self.model.coupled or self.incompressible:
            return energy
        return energy + symbols[BULK_MODULUS] / 2 * ufl.ln(kinematics.J) ** 2
