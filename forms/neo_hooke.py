from ufl.core.expr import Expr

from hyperbar.materials import AbaqusCard, AnsysCard, FebioCard, Kinematics, Parameter, material


@material(
    mu=Parameter(stress=True, starts=(0.1, 10.0), above=0.0),
    derived=lambda mu: {"C10": mu / 2},
    alternative=lambda C10: {"mu": 2 * C10},
    abaqus=lambda mu: AbaqusCard("*HYPERELASTIC, NEO HOOKE", [mu / 2, "D1"]),
    ansys=lambda mu: AnsysCard("NEO", [mu, "D1"]),
    # FEBio's own "neo-Hookean" is a coupled energy.
    febio=lambda mu: FebioCard("Mooney-Rivlin", {"c1": mu / 2, "c2": 0.0}),
)
def neo_hooke(d: Kinematics, mu: Expr) -> Expr:
    """The neo-Hookean solid with shear modulus μ.

        W = μ/2 (Ī₁ − 3),   so C10 = μ/2

    >>> from hyperbar.materials import nominal_stress
    >>> nominal_stress("neo-hooke", "uniaxial", [2.0], mu=1).round(4)
    array([1.75])
    """
    return mu / 2 * (d.I1 - 3)
