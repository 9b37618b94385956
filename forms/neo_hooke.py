from ufl.core.expr import Expr

from hyperbar.materials import Kinematics, Parameter, material


@material(mu=Parameter(stress=True, starts=(0.1, 10.0), above=0.0))
def neo_hooke(d: Kinematics, mu: Expr) -> Expr:
    """The neo-Hookean solid with shear modulus μ.

        W = μ/2 (Ī₁ − 3)

    >>> from hyperbar.materials import nominal_stress
    >>> nominal_stress("neo-hooke", "uniaxial", [2.0], mu=1).round(4)
    array([1.75])
    """
    return mu / 2 * (d.I1 - 3)
