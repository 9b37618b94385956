from math import inf

from ufl.core.expr import Expr

from hyperbar.materials import Kinematics, Parameter, material
from hyperbar.materials.pieces import exprel, taut_power


@material(
    fibred=True,
    part_only=True,
    ranked=False,
    ksi=Parameter(stress=True, within=(0.0, inf)),
    alpha=Parameter(within=(0.0, inf)),
    beta=Parameter(typical=2.0, within=(2.0, inf)),
    lam0=Parameter(within=(1.0, inf)),
)
def exponential_fibre(
    d: Kinematics, ksi: Expr, alpha: Expr = 0.0, beta: Expr = 2.0, lam0: Expr = 1.0
) -> Expr:
    """Families of fibres that bear tension beyond the stretch λ₀. At α = 0 it is a power law.

        W = ξ/(αβ) Σ [exp(α ⟨Ī₄ − λ₀²⟩^β) − 1]

    >>> from hyperbar.materials import nominal_stress
    >>> fibre = dict(ksi=2, alpha=1, fibres=[[0, 1, 0]])
    >>> nominal_stress("exponential-fibre", "simple-shear", [0.5], **fibre).round(4)
    array([0.5322])
    """
    powers = (taut_power(I4 - lam0**2, beta) for I4 in d.I4)
    return ksi / beta * sum(each * exprel(alpha * each) for each in powers)
