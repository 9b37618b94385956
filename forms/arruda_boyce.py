from numpy.polynomial import Polynomial
from ufl.core.expr import Expr

from hyperbar.materials import AbaqusCard, AnsysCard, FebioCard, Kinematics, Parameter, material

SERIES = (1 / 2, 1 / 20, 11 / 1050, 19 / 7000, 519 / 673750)


def febio(mu: float, lambda_m: float) -> FebioCard:
    """Expanded about Ī₁ = 3, since the series in FEBio's Arruda-Boyce has other coefficients."""
    in_I1 = Polynomial([0, *(mu * c / lambda_m ** (2 * i) for i, c in enumerate(SERIES))])
    return FebioCard.polynomial(in_I1(Polynomial([3, 1])).coef[1:].tolist())


@material(
    mu=Parameter(stress=True, starts=(0.1, 10.0), above=0.0),
    lambda_m=Parameter(typical=5.0, starts=(1.1, 20.0), above=0.0),
    abaqus=lambda mu, lambda_m: AbaqusCard(
        "*HYPERELASTIC, ARRUDA-BOYCE", [mu, lambda_m, "D1"], volumetric="simo-taylor"
    ),
    ansys=lambda mu, lambda_m: AnsysCard("BOYCE", [mu, lambda_m, "D1"], volumetric="simo-taylor"),
    febio=febio,
)
def arruda_boyce(d: Kinematics, mu: Expr, lambda_m: Expr) -> Expr:
    """The eight-chain model with locking stretch λₘ, as the usual series of five terms.

        W = μ Σ cᵢ λₘ^(2 − 2i) (Ī₁ⁱ − 3ⁱ),   c = 1/2, 1/20, 11/1050, 19/7000, 519/673750

    >>> from hyperbar.materials import nominal_stress
    >>> nominal_stress("arruda-boyce", "uniaxial", [2.0], mu=1, lambda_m=3).round(4)
    array([1.9862])
    """
    series = enumerate(SERIES, start=1)
    return mu * sum(c * lambda_m ** (2 - 2 * i) * (d.I1**i - 3**i) for i, c in series)
