from math import inf

import ufl
from ufl.core.expr import Expr

from hyperbar.materials import FebioCard, Kinematics, Parameter, material
from hyperbar.materials.pieces import POISSON, YOUNG, exprel, lame


@material(
    coupled=True,
    ranked=False,
    E=YOUNG,
    poisson=POISSON,
    beta=Parameter(typical=0.5, starts=(0.01, 10.0), within=(0.0, inf)),
    febio=lambda E, poisson, beta: FebioCard("Holmes-Mow", {"E": E, "v": poisson, "beta": beta}),
)
def holmes_mow(d: Kinematics, E: Expr, poisson: Expr, beta: Expr) -> Expr:
    """The solid matrix of cartilage by Holmes and Mow, with the confined modulus H = λ + 2μ.

        W = H/4β (exp βq − 1),   q = [(2μ − λ)(I₁ − 3) + λ (I₂ − 3)]/H − 2 ln J

    >>> from hyperbar.materials import nominal_stress
    >>> nominal_stress("holmes-mow", "uniaxial", [0.5], E=2, poisson=0, beta=1).round(4)
    array([-2.8342])
    """
    lam, mu = lame(E, poisson)
    H = lam + 2 * mu
    q = ((2 * mu - lam) * (d.I1 - 3) + lam * (d.I2 - 3)) / H - 2 * ufl.ln(d.J)
    return H / 4 * q * exprel(beta * q)
