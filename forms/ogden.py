from ufl.core.expr import Expr

from hyperbar.materials import AbaqusCard, AnsysCard, FebioCard, Kinematics, Parameter, material


def abaqus(
    mu1: float, alpha1: float, mu2: float, alpha2: float, mu3: float, alpha3: float
) -> AbaqusCard:
    data = [value for value in (mu1, alpha1, mu2, alpha2, mu3, alpha3) if value is not None]
    count = len(data) // 2
    return AbaqusCard(f"*HYPERELASTIC, OGDEN, N={count}", [*data, *("D1", "D2", "D3")[:count]])


def ansys(**values: float) -> AnsysCard:
    """ANSYS has Ogden's own convention."""
    terms = [(values[f"mu{n}"], values[f"alpha{n}"]) for n in "123" if values[f"mu{n}"] is not None]
    data = [value for mu, alpha in terms for value in (2 * mu / alpha, alpha)]
    return AnsysCard("OGDEN", [*data, *("D1", "D2", "D3")[: len(terms)]], len(terms))


def febio(
    mu1: float, alpha1: float, mu2: float, alpha2: float, mu3: float, alpha3: float
) -> FebioCard:
    moduli = {f"c{n}": 2 * mu for n, mu in enumerate((mu1, mu2, mu3), 1) if mu is not None}
    powers = {f"m{n}": a for n, a in enumerate((alpha1, alpha2, alpha3), 1) if a is not None}
    return FebioCard("Ogden", moduli | powers)


@material(
    mu1=Parameter(stress=True, starts=(0.1, 3.0)),
    alpha1=Parameter(typical=1.8, starts=(-4.0, 8.0)),
    mu2=Parameter(stress=True, typical=0.01, starts=(1e-5, 1.0), term=2),
    alpha2=Parameter(typical=5.0, starts=(-4.0, 10.0), term=2),
    mu3=Parameter(stress=True, typical=0.02, starts=(1e-4, 1.0), term=3),
    alpha3=Parameter(typical=-2.0, starts=(-6.0, 2.0), term=3),
    abaqus=abaqus,
    ansys=ansys,
    febio=febio,
)
def ogden(
    d: Kinematics, mu1: Expr, alpha1: Expr, mu2: Expr, alpha2: Expr, mu3: Expr, alpha3: Expr
) -> Expr:
    """Ogden's solid of one to three terms, in Abaqus's convention: the shear modulus is Σ μᵢ.

        W = Σ 2μᵢ/αᵢ² (λ̄₁^αᵢ + λ̄₂^αᵢ + λ̄₃^αᵢ − 3)

    A modulus m in Ogden's own convention, m/α (...), is μ = m α/2 here.

    >>> from hyperbar.materials import nominal_stress
    >>> nominal_stress("ogden", "uniaxial", [4.0], mu1=1, alpha1=1, mu2=0.1, alpha2=-2).round(4)
    array([1.8484])
    """
    terms = ((mu1, alpha1), (mu2, alpha2), (mu3, alpha3))
    return sum(2 * mu / a**2 * (d.stretch_sum(a) - 3) for mu, a in terms if mu is not None)
