import ufl
from ufl.core.expr import Expr

from hyperbar.materials import FebioCard, Kinematics, Parameter, material


@material(
    A=Parameter(stress=True, starts=(0.1, 10.0), above=0.0),
    B=Parameter(typical=0.2, starts=(0.005, 10.0), above=0.0),
    derived=lambda A, B: {"c1": A / B, "c2": B},
    febio=lambda A, B: FebioCard("Veronda-Westmann", {"c1": A / B, "c2": B}),
)
def veronda_westmann(d: Kinematics, A: Expr, B: Expr) -> Expr:
    """Veronda-Westmann with shear modulus A and rate of stiffening B.

        W = A/B [exp(B (Ī₁ − 3)) − 1] − A/2 (Ī₂ − 3)

    >>> from hyperbar.materials import nominal_stress
    >>> nominal_stress("veronda-westmann", "uniaxial", [2.0], A=1, B=0.5).round(4)
    array([8.639])
    """
    return A / B * (ufl.exp(B * (d.I1 - 3)) - 1) - A / 2 * (d.I2 - 3)
