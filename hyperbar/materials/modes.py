"""The deformation in each homogeneous test. The load is along x; z is free of stress."""

from dataclasses import dataclass

import numpy as np
import ufl
from numpy.typing import ArrayLike
from ufl.core.expr import Expr

from hyperbar.errors import InputError, unknown
from hyperbar.materials.kinematics import Kinematics
from hyperbar.materials.numeric import Array, symbol
from hyperbar.materials.solid import Material

MODES = ("uniaxial", "equibiaxial", "pure-shear", "simple-shear", "biaxial")


@dataclass(frozen=True)
class Motion:
    kinematics: Kinematics
    driven: list[Expr]
    """What the machine prescribes. The energy's derivatives by these are nominal stresses."""
    lateral: list[Expr]
    """Logarithmic strains that settle where the energy is stationary; ln J comes first."""


def check_mode(material: Material, mode: str) -> None:
    if mode not in MODES:
        raise InputError(unknown("mode", mode, MODES))
    if material.model.bar_only and mode != "uniaxial":
        raise InputError(
            f"the model '{material.model.name}' describes a bar, so it has no {mode} response. "
            "Choose another, such as neo-hooke."
        )


def motion(material: Material, mode: str) -> Motion:
    if mode == "simple-shear":
        return _simple_shear(material)
    lateral = [] if material.incompressible else [symbol()]
    J = ufl.exp(lateral[0]) if lateral else ufl.as_ufl(1.0)
    x = symbol()
    if mode != "uniaxial":
        y = symbol()
        return Motion(stretched(material, (x, y, J / (x * y)), J), [x, y], lateral)
    y = z = ufl.sqrt(J / x)
    if material.fibres:
        lateral.append(symbol())
        y, z = y * ufl.exp(lateral[-1]), z * ufl.exp(-lateral[-1])
    return Motion(stretched(material, (x, y, z), J), [x], lateral)


def stretched(material: Material, stretches: tuple[Expr, Expr, Expr], J: Expr) -> Kinematics:
    """Stretches along the axes, whose product is `J`."""
    x, y, z = (stretch * stretch for stretch in stretches)
    I4 = tuple(a**2 * x + b**2 * y + c**2 * z for a, b, c in material.fibres)
    F = ufl.diag(ufl.as_vector(stretches))
    return Kinematics(F, x + y + z, x * y + y * z + z * x, J, I4, stretches)


def _simple_shear(material: Material) -> Motion:
    shear, one = symbol(), ufl.as_ufl(1.0)
    F = ufl.as_matrix([[1, shear, 0], [0, 1, 0], [0, 0, 1]])
    I4 = tuple((a + shear * b) ** 2 + b**2 + c**2 for a, b, c in material.fibres)
    stretch = shear / 2 + ufl.sqrt(1 + shear**2 / 4)
    invariant = 3 + shear**2
    kinematics = Kinematics(F, invariant, invariant, one, I4, (stretch, 1 / stretch, one))
    return Motion(kinematics, [shear], [])


def driven_values(mode: str, deformation: ArrayLike) -> list[Array]:
    """A value of each of the motion's driven symbols for each point of a test."""
    amount = np.asarray(deformation, dtype=float)
    if mode == "biaxial":
        return list(amount.reshape(-1, 2).T)
    amount = amount.reshape(-1)
    if mode == "equibiaxial":
        return [amount, amount]
    return [amount, np.ones_like(amount)] if mode == "pure-shear" else [amount]
