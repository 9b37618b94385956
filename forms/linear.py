from ufl.core.expr import Expr

from hyperbar.materials import Kinematics, Parameter, material


@material(bar_only=True, E=Parameter(stress=True, typical=3.0, starts=(0.3, 30.0), above=0.0))
def linear(d: Kinematics, E: Expr) -> Expr:
    """A linear elastic bar with Young's modulus E.

        W = E/2 (λ − 1)²

    >>> from hyperbar.materials import nominal_stress
    >>> nominal_stress("linear", "uniaxial", [1.2], E=100).round(4)
    array([20.])
    """
    return E / 2 * (d.F[0, 0] - 1) ** 2
