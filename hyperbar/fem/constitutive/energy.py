"""The energy density of a material, with the constraint on its volume."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import ufl
from ufl.core.expr import Expr

from hyperbar.fem.constitutive.point_law import Density
from hyperbar.materials import Kinematics
from hyperbar.materials.history import Law
from hyperbar.materials.solid import BULK_MODULUS, Material

_STABILISATION = 2.0
"""The modulus κ over the stored energy. With less, hexahedra wrinkle before Biot's stretch."""
_CRUSHING = 2.0
"""The weight of a quartic term, which takes over where J/θ is off by a half."""


def energy_density(
    material: Material,
    law: Law,
    symbols: Mapping[str, Expr],
    deformation_gradient: Expr,
    fibres: Sequence[Expr],
    fields: Mapping[str, Expr],
    unit: Expr,
    active_tension: Expr | None = None,
    least_kappa: Expr | float = 0.0,
) -> Density:
    """`unit` is any positive modulus; it pins a field that this material does not use."""
    plain = Kinematics.of(deformation_gradient, fibres)
    F, I1, I2, J, *I4 = map(ufl.variable, (plain.F, plain.I1, plain.I2, plain.J, *plain.I4))
    kinematics = replace(Kinematics.of(F, fibres), I1=I1, I2=I2, J=J, I4=tuple(I4))
    extras = {name: ufl.variable(field) for name, field in fields.items()}
    if "pressure" not in extras:
        value, history = law(kinematics)
        value += material.volumetric_energy(J, symbols)
    elif material.model.coupled:
        volume = 1 + extras["volume"]
        value, history = law(kinematics.with_volume(volume))
        kappa = least_kappa + _stabilising_modulus(value)
        value += kappa * _excess(J / volume) - extras["pressure"] * (J - volume)
    else:
        value, history = law(kinematics)
        kappa = least_kappa + _stabilising_modulus(value)
        value += _volumetric(material, symbols, J, extras["pressure"], kappa)
    if active_tension is not None:
        # This adds Ta f ⊗ f to the second Piola-Kirchhoff stress.
        value += sum(active_tension / 2 * (each - 1) for each in I4[material.pulling])
    idle = {
        "volume": not material.model.coupled,
        "dilation": material.incompressible,
        "ovality": not material.fibres,
    }
    value += sum(unit / 2 * field**2 for name, field in extras.items() if idle.get(name))
    arguments = F, I1, I2, J, *I4, *extras.values()
    return Density(value, arguments, deformation_gradient, deformation_gradient, history)


def _volumetric(
    material: Material, symbols: Mapping[str, Expr], J: Expr, pressure: Expr, kappa: Expr
) -> Expr:
    """−p (J − θ) + κ [(J/θ − 1)²/2 + …], where the volume ratio θ goes with the pressure.

    The element holds J = θ only on average over a cell. Without κ it finds instabilities that
    the body does not have, and crushes corners. In the body J = θ everywhere, and κ does nothing.
    """
    if material.incompressible:
        return -pressure * (J - 1) + kappa * _excess(J)
    K = symbols[BULK_MODULUS]
    # This tends to the incompressible form as K grows, and stays softer than K.
    kappa = kappa / (1 + 4 * kappa / K)
    if material.volumetric == "quadratic":  # θ = 1 − p/K, which an iterate might make negative
        return -pressure * (J - 1) - pressure**2 / (2 * K) + kappa * _excess(J + pressure / K)
    # Here p is the Kirchhoff pressure, and θ = exp(−p/K). The last line vanishes to second order
    # where J = θ.
    strain = ufl.ln(J) + pressure / K
    ratio = ufl.exp(strain)
    value = -pressure * ufl.ln(J) - pressure**2 / (2 * K)
    tension = -pressure / (1 + (4 * pressure / K) ** 2)
    return value + tension * (ratio - 1 - strain) + kappa * _excess(ratio)


def _excess(ratio: Expr) -> Expr:
    return (ratio - 1) ** 2 / 2 + _CRUSHING * ufl.ln(ratio) ** 4


def _stabilising_modulus(energy: Expr) -> Expr:
    """κ grows with the stress that it must hold down. It is zero at rest, so nothing locks."""
    return _STABILISATION * abs(energy)
