from ufl.core.expr import Expr

from hyperbar.materials import Kinematics, Parameter, material
from hyperbar.materials.pieces import COLLAGEN, collagen, collagen_card


@material(
    ranked=False,
    directions=["fibre"],
    c1=Parameter(stress=True, typical=0.25, starts=(0.01, 2.0)),
    c2=Parameter(stress=True, typical=0.02, starts=(0.0, 0.5)),
    **COLLAGEN,
    febio=lambda fibres, **values: collagen_card("trans iso Mooney-Rivlin", fibres, **values),
)
def transversely_isotropic_mooney_rivlin(
    d: Kinematics, c1: Expr, c2: Expr, c3: Expr, c4: Expr, c5: Expr, lam_max: Expr
) -> Expr:
    """Weiss's ligament: a Mooney-Rivlin matrix, and a fibre of stretch λ that bears only tension.

        W = c1 (Ī₁ − 3) + c2 (Ī₂ − 3) + F(λ)

    λ F′ is c3 [exp(c4 (λ − 1)) − 1] up to lam_max, and goes on from there with the slope c5.

    >>> from hyperbar.materials import nominal_stress
    >>> ligament = dict(c1=0.5, c2=0, c3=1, c4=10, c5=30, lam_max=1.1, fibres=[[1, 0, 0]])
    >>> model = "transversely-isotropic-mooney-rivlin"
    >>> nominal_stress(model, "uniaxial", [1.05, 2.0], **ligament).round(4)
    array([ 0.7608, 16.1091])
    """
    return c1 * (d.I1 - 3) + c2 * (d.I2 - 3) + collagen(d.I4[0], c3, c4, c5, lam_max)
