import ufl
from ufl.core.expr import Expr

from hyperbar.materials import Kinematics, Parameter, material
from hyperbar.materials.pieces import COLLAGEN, collagen, collagen_card


@material(
    ranked=False,
    directions=["fibre"],
    c1=Parameter(stress=True, starts=(0.05, 20.0), above=0.0),
    c2=Parameter(typical=0.5, starts=(0.01, 10.0), above=0.0),
    **COLLAGEN,
    febio=lambda fibres, **values: collagen_card("trans iso Veronda-Westmann", fibres, **values),
)
def transversely_isotropic_veronda_westmann(
    d: Kinematics, c1: Expr, c2: Expr, c3: Expr, c4: Expr, c5: Expr, lam_max: Expr
) -> Expr:
    """A Veronda-Westmann matrix, and Weiss's fibre of stretch λ that bears only tension.

        W = c1 [exp(c2 (Ī₁ − 3)) − 1] − c1 c2/2 (Ī₂ − 3) + F(λ)

    λ F′ is c3 [exp(c4 (λ − 1)) − 1] up to lam_max, and goes on from there with the slope c5.

    >>> from hyperbar.materials import nominal_stress
    >>> tissue = dict(c1=2, c2=0.5, c3=1, c4=10, c5=30, lam_max=1.1, fibres=[[1, 0, 0]])
    >>> model = "transversely-isotropic-veronda-westmann"
    >>> nominal_stress(model, "uniaxial", [2.0], **tissue).round(4)
    array([22.9981])
    """
    matrix = c1 * (ufl.exp(c2 * (d.I1 - 3)) - 1) - c1 * c2 / 2 * (d.I2 - 3)
    return matrix + collagen(d.I4[0], c3, c4, c5, lam_max)
