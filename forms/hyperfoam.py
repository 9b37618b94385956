import ufl
from ufl.core.expr import Expr

from hyperbar.materials import AbaqusCard, AnsysCard, Kinematics, Parameter, material
from hyperbar.materials.pieces import exprel

POISSON = (-0.99, 0.499)


def abaqus(
    mu1: float,
    alpha1: float,
    nu1: float,
    mu2: float,
    alpha2: float,
    nu2: float,
    mu3: float,
    alpha3: float,
    nu3: float,
) -> AbaqusCard:
    data = [value for value in (mu1, alpha1, mu2, alpha2, mu3, alpha3) if value is not None]
    if mu2 is None:  # CalculiX 2.20 fails on N=1, so one term is written as two halves
        return AbaqusCard("*HYPERFOAM, N=2", [mu1 / 2, alpha1, mu1 / 2, alpha1, nu1, nu1])
    ratios = [nu1 if nu is None else nu for nu in (nu1, nu2, nu3)][: len(data) // 2]
    return AbaqusCard(f"*HYPERFOAM, N={len(ratios)}", [*data, *ratios])


def ansys(**values: float) -> AnsysCard:
    """In Ogden's own convention. ANSYS divides by β, so one of zero is written as a tiny one."""
    terms = [n for n in "123" if values[f"mu{n}"] is not None]
    pairs = [(2 * values[f"mu{n}"] / values[f"alpha{n}"], values[f"alpha{n}"]) for n in terms]
    ratios = [values["nu1"] if values[f"nu{n}"] is None else values[f"nu{n}"] for n in terms]
    betas = [nu / (1 - 2 * nu) or 1e-6 for nu in ratios]
    return AnsysCard("FOAM", [*(value for pair in pairs for value in pair), *betas], len(terms))


@material(
    coupled=True,
    mu1=Parameter(stress=True, starts=(0.1, 3.0)),
    alpha1=Parameter(typical=4.0, starts=(-4.0, 20.0)),
    nu1=Parameter(typical=0.1, starts=(0.0, 0.45), within=POISSON),
    mu2=Parameter(stress=True, typical=0.01, starts=(1e-4, 1.0), term=2),
    alpha2=Parameter(typical=-2.0, starts=(-8.0, 8.0), term=2),
    nu2=Parameter(typical=0.1, starts=(0.0, 0.45), within=POISSON, term=2, optional=True),
    mu3=Parameter(stress=True, typical=0.01, starts=(1e-4, 1.0), term=3),
    alpha3=Parameter(typical=10.0, starts=(-8.0, 20.0), term=3),
    nu3=Parameter(typical=0.1, starts=(0.0, 0.45), within=POISSON, term=3, optional=True),
    abaqus=abaqus,
    ansys=ansys,
)
def hyperfoam(
    d: Kinematics,
    mu1: Expr,
    alpha1: Expr,
    nu1: Expr,
    mu2: Expr,
    alpha2: Expr,
    nu2: Expr,
    mu3: Expr,
    alpha3: Expr,
    nu3: Expr,
) -> Expr:
    """The Ogden-Hill foam of one to three terms, as in Abaqus. nu2 and nu3 default to nu1.

        W = Σ 2μᵢ/αᵢ² [λ₁^αᵢ + λ₂^αᵢ + λ₃^αᵢ − 3 + (J^(−αᵢβᵢ) − 1)/βᵢ],   βᵢ = νᵢ/(1 − 2νᵢ)

    >>> from hyperbar.materials import nominal_stress
    >>> nominal_stress("hyperfoam", "uniaxial", [0.5], mu1=1, alpha1=2, nu1=0).round(4)
    array([-1.5])
    """

    def term(mu: Expr, alpha: Expr, nu: Expr) -> Expr:
        squeeze = -alpha * ufl.ln(d.J)
        volume = squeeze * exprel(squeeze * nu / (1 - 2 * nu))
        return 2 * mu / alpha**2 * (d.stretch_sum(alpha) - 3 + volume)

    terms = (mu1, alpha1, nu1), (mu2, alpha2, nu2), (mu3, alpha3, nu3)
    return sum(term(mu, a, nu1 if nu is None else nu) for mu, a, nu in terms if mu is not None)
