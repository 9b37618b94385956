"""Stiffness and stress in the undeformed state."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import ufl

from hyperbar.materials.modes import stretched
from hyperbar.materials.numeric import Array, Differentiable, symbol
from hyperbar.materials.solid import Material, Structure


class Moduli(NamedTuple):
    shear: float
    """A third of the stiffness in volume-preserving stretch along x."""
    bulk: float
    """Infinite for an incompressible material."""

    @property
    def poisson(self) -> float:
        return 0.5 - 3 * self.shear / (6 * self.bulk + 2 * self.shear)


def moduli(material: Material) -> Moduli:
    rates = _energy(material.structure).first(_at_rest(material), np.eye(3))
    bulk = math.inf if material.incompressible else float(rates[3, 2])
    return Moduli(float(rates[1, 0]) / 3, bulk)


def stress_at_rest(material: Material) -> float:
    """The size of the normal stresses with no deformation; NaN if the energy is undefined there."""
    energy, *stresses = _energy(material.structure).value(_at_rest(material))
    return float(np.abs(stresses).max()) if math.isfinite(energy) else math.nan


def _at_rest(material: Material) -> list[Array]:
    return list(np.array([0.0, 0.0, 0.0, *material.values.values()]))


@lru_cache(maxsize=64)
def _energy(structure: Structure) -> Differentiable:
    material = structure.material()
    strains = axial, split, volume = [symbol() for _ in range(3)]
    logarithms = (axial, split - axial / 2, -split - axial / 2)
    x, y, z = (ufl.exp(strain + volume / 3) for strain in logarithms)
    parameters = {name: symbol() for name in structure.names}
    kinematics = stretched((x, y, z), ufl.exp(volume), material.directions(parameters))
    energy = material.energy(kinematics, parameters)
    return Differentiable(energy, [*strains, *parameters.values()], strains, varied=strains)
