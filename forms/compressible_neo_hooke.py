import ufl
from ufl.core.expr import Expr

from hyperbar.materials import FebioCard, Kinematics, material
from hyperbar.materials.pieces import POISSON, YOUNG, lame


@material(
    coupled=True,
    ranked=False,
    E=YOUNG,
    poisson=POISSON,
    febio=lambda E, poisson: FebioCard("neo-Hookean", {"E": E, "v": poisson}),
)
def compressible_neo_hooke(d: Kinematics, E: Expr, poisson: Expr) -> Expr:
    """The coupled neo-Hookean solid of Bonet and Wood, with Lamé's constants λ and μ.

        W = μ/2 (I₁ − 3) − μ ln J + λ/2 (ln J)²

    >>> from hyperbar.materials import nominal_stress
    >>> nominal_stress("compressible-neo-hooke", "uniaxial", [2.0], E=2, poisson=0).round(4)
    array([1.5])
    """
    lam, mu = lame(E, poisson)
    return mu / 2 * (d.I1 - 3) - mu * ufl.ln(d.J) + lam / 2 * ufl.ln(d.J) ** 2
