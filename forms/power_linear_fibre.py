from math import inf

import ufl
from ufl.core.expr import Expr

from hyperbar.materials import Kinematics, Parameter, material
from hyperbar.materials.pieces import taut_power


@material(
    fibred=True,
    part_only=True,
    ranked=False,
    E=Parameter(stress=True, above=0.0),
    lam0=Parameter(typical=1.1, above=1.0),
    beta=Parameter(typical=2.0, within=(2.0, inf)),
)
def power_linear_fibre(d: Kinematics, E: Expr, lam0: Expr, beta: Expr = 2.0) -> Expr:
    """Families of fibres that bear only tension: a power law up to λ₀, and then of modulus E.

        W = ξ/β Σ ⟨Ī₄ − 1⟩^β,   ξ = E (λ₀² − 1)^(2 − β) / [4 (β − 1) λ₀³]

    Beyond λ₀, W goes on as a quadratic in the stretch, with no jump in stress or stiffness.

    >>> from hyperbar.materials import nominal_stress
    >>> fibre = dict(E=32, lam0=2, fibres=[[0, 1, 0]])
    >>> nominal_stress("power-linear-fibre", "simple-shear", [0.5], **fibre).round(4)
    array([0.25])
    """
    toe = lam0**2 - 1
    # This is ξ toe^(β − 1), written so that no power of the toe can overflow.
    slope = E * toe / (4 * (beta - 1) * lam0**3)

    def fibre(I4: Expr) -> Expr:
        curved = slope * toe / beta * taut_power((I4 - 1) / toe, beta)
        beyond = (slope + E / (2 * lam0)) * (I4 - lam0**2) - E * (ufl.sqrt(I4) - lam0)
        return ufl.conditional(ufl.lt(I4, lam0**2), curved, slope * toe / beta + beyond)

    return sum(map(fibre, d.I4))
