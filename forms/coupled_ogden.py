from math import inf
from typing import Any

import ufl
from ufl.core.expr import Expr

from hyperbar.materials import FebioCard, Kinematics, Parameter, material

EXPONENTS = dict(enumerate((2.5, -2.0, 5.0, 1.0, -4.0, 8.0), start=1))
"""Where a fit starts each term."""


def term(n: int) -> dict[str, Parameter]:
    size = 2.0 if n == 1 else 0.02
    return {
        f"c{n}": Parameter(stress=True, typical=size, starts=(size / 20, size * 5), term=n),
        f"m{n}": Parameter(typical=EXPONENTS[n], starts=(-8.0, 12.0), term=n),
    }


KNOWN: dict[str, Any] = {name: known for n in EXPONENTS for name, known in term(n).items()}


def febio(**values: float) -> FebioCard:
    return FebioCard("Ogden unconstrained", {k: v for k, v in values.items() if v is not None})


@material(
    coupled=True,
    ranked=False,
    cp=Parameter(stress=True, typical=2.0, starts=(0.1, 100.0), within=(0.0, inf)),
    **KNOWN,
    febio=febio,
)
def coupled_ogden(d: Kinematics, cp: Expr, **terms: Expr) -> Expr:
    """Ogden's compressible solid of one to six terms, as in FEBio: the shear modulus is Σ cᵢ/2.

        W = cp/2 (J − 1)² + Σ cᵢ/mᵢ² (λ₁^mᵢ + λ₂^mᵢ + λ₃^mᵢ − 3 − mᵢ ln J)

    >>> from hyperbar.materials import nominal_stress
    >>> nominal_stress("coupled-ogden", "confined-compression", [0.5], cp=4, c1=2, m1=2).round(4)
    array([-3.5])
    """
    pairs = [(terms[f"c{n}"], terms[f"m{n}"]) for n in EXPONENTS if terms[f"c{n}"] is not None]
    series = sum(c / m**2 * (d.stretch_sum(m) - 3 - m * ufl.ln(d.J)) for c, m in pairs)
    return cp / 2 * (d.J - 1) ** 2 + series
