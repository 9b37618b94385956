from math import prod
from typing import Any

import ufl
from ufl.core.expr import Expr

from hyperbar.materials import AbaqusCard, AnsysCard, FebioCard, Kinematics, Parameter, material

POWERS = {f"C{n - j}{j}": (n - j, j) for n in range(1, 7) for j in range(n + 1)}
"""In the order of Abaqus's card."""


def coefficient(i: int, j: int) -> Parameter:
    """In rubber, each further power has a far smaller coefficient."""
    size = 0.5 * 0.02 ** (i + j - 1) * 0.1**j
    starts = (0.05, 5.0) if (i, j) == (1, 0) else (-5 * size, 5 * size)
    return Parameter(stress=True, typical=size, starts=starts, optional=True)


KNOWN: dict[str, Any] = {name: coefficient(*powers) for name, powers in POWERS.items()}


def given(values: dict[str, Expr]) -> dict[tuple[int, int], Expr]:
    return {POWERS[name]: value for name, value in values.items() if value is not None}


def abaqus(**values: float) -> AbaqusCard:
    terms = given(values)
    degree, is_reduced = max(map(sum, terms)), not any(j for _, j in terms)
    listed = [(i, j) for i, j in POWERS.values() if i + j <= degree and not (is_reduced and j)]
    data = [*(terms.get(each, 0.0) for each in listed), *(f"D{n + 1}" for n in range(degree))]
    keyword = f"*HYPERELASTIC, {'REDUCED ' * is_reduced}POLYNOMIAL, N={degree}"
    return AbaqusCard(keyword, data, "Abaqus only: CalculiX stops at N=3." * (degree > 3))


def ansys(**values: float) -> AnsysCard:
    terms = given(values)
    degree = max(map(sum, terms))
    data = [terms.get(each, 0.0) for each in POWERS.values() if sum(each) <= degree]
    return AnsysCard("POLY", [*data, *(f"D{n + 1}" for n in range(degree))], degree)


@material(
    ranked=False,
    **KNOWN,
    abaqus=abaqus,
    ansys=ansys,
    febio=lambda **values: FebioCard.in_invariants(given(values)),
    refuses=lambda **values: None if given(values) else "give a coefficient, such as C10.",
)
def polynomial(d: Kinematics, **coefficients: Expr) -> Expr:
    """Rivlin's series, with any of its terms up to the total degree 6.

        W = Σ Cᵢⱼ (Ī₁ − 3)ⁱ (Ī₂ − 3)ʲ

    >>> from hyperbar.materials import nominal_stress
    >>> nominal_stress("polynomial", "uniaxial", [2.0], C10=0.5, C11=0.01).round(4)
    array([1.8288])
    """
    x, y = d.I1 - 3, d.I2 - 3
    terms = (prod([c, *[x] * i, *[y] * j]) for (i, j), c in given(coefficients).items())
    return sum(terms, ufl.zero())
