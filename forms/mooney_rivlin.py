from ufl.core.expr import Expr

from hyperbar.materials import AbaqusCard, AnsysCard, FebioCard, Kinematics, Parameter, material


@material(
    # The best fit to uniaxial data alone can have mu < 0, so a fit is free to go there.
    mu=Parameter(stress=True, starts=(-2.0, 2.0), usual=(0.0, float("inf"))),
    nu=Parameter(typical=0.8, starts=(-1.0, 2.0), usual=(0.0, 1.0)),
    derived=lambda mu, nu: {"C10": mu * nu / 2, "C01": mu * (1 - nu) / 2, "C10 + C01": mu / 2},
    alternative=lambda C10, C01: {"mu": 2 * (C10 + C01), "nu": C10 / (C10 + C01 or 1)},
    abaqus=lambda mu, nu: AbaqusCard(
        "*HYPERELASTIC, MOONEY-RIVLIN", [mu * nu / 2, mu * (1 - nu) / 2, "D1"]
    ),
    ansys=lambda mu, nu: AnsysCard("MOONEY", [mu * nu / 2, mu * (1 - nu) / 2, "D1"], 2),
    febio=lambda mu, nu: FebioCard("Mooney-Rivlin", {"c1": mu * nu / 2, "c2": mu * (1 - nu) / 2}),
)
def mooney_rivlin(d: Kinematics, mu: Expr, nu: Expr) -> Expr:
    """Mooney-Rivlin with shear modulus μ. ν is a mixing weight, not Poisson's ratio.

        W = μ/2 [ν (Ī₁ − 3) + (1 − ν)(Ī₂ − 3)],   so C10 = μν/2 and C01 = μ(1 − ν)/2

    >>> from hyperbar.materials import nominal_stress
    >>> nominal_stress("mooney-rivlin", "uniaxial", [2.0], mu=2, nu=0.5).round(4)
    array([2.625])
    """
    return mu / 2 * (nu * (d.I1 - 3) + (1 - nu) * (d.I2 - 3))
