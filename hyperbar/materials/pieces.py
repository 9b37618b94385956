"""Pieces of energy that several built-in models share."""

from math import inf
from typing import Any

import ufl
from numpy.polynomial.legendre import leggauss
from ufl.core.expr import Expr

from hyperbar.materials.exports import FebioCard
from hyperbar.materials.model import Parameter

YOUNG = Parameter(stress=True, typical=2.6, starts=(0.3, 30.0), above=0.0)
POISSON = Parameter(typical=0.3, starts=(0.0, 0.45), above=-1.0, within=(-inf, 0.499999))
COLLAGEN: dict[str, Any] = {
    "c3": Parameter(stress=True, typical=0.2, starts=(0.01, 10.0), within=(0.0, inf)),
    "c4": Parameter(typical=10.0, starts=(1.0, 100.0), within=(0.0, inf)),
    "c5": Parameter(stress=True, typical=10.0, starts=(0.1, 1000.0), within=(0.0, inf)),
    "lam_max": Parameter(typical=1.1, starts=(1.01, 1.5), within=(1.0, inf)),
}

MARGIN = 1e-13
"""It keeps round-off from deciding whether fibres are stiff at rest."""
_GAUSS_POINTS = 16
"""The stress is right to 1e-9 while c4 (lam_max − 1) is below 30, and to 1e-6 below 50."""


def lame(E: Expr, poisson: Expr) -> tuple[Expr, Expr]:
    """λ and μ."""
    return E * poisson / ((1 + poisson) * (1 - 2 * poisson)), E / (2 * (1 + poisson))


def exprel(z: Expr) -> Expr:
    """(exp z − 1)/z, smooth at 0."""
    small = ufl.lt(z * z, 0.03**2)
    series = 1.0
    for k in range(9, 1, -1):
        series = 1 + z / k * series
    safe = ufl.conditional(small, 1.0, z)
    return ufl.conditional(small, series, (ufl.exp(safe) - 1) / safe)


def taut_power(strain: Expr, power: Expr) -> Expr:
    """max(strain, 0)^power, with derivatives that are finite where the fibre is slack."""
    is_taut = ufl.gt(strain, MARGIN)
    return ufl.conditional(is_taut, ufl.conditional(is_taut, strain, 1.0) ** power, 0.0)


def collagen(I4: Expr, c3: Expr, c4: Expr, c5: Expr, lam_max: Expr) -> Expr:
    """Weiss's fibre: λ dW/dλ is c3 [exp(c4 (λ − 1)) − 1] from 1 to lam_max, and then of slope c5.

    Its energy holds an exponential integral, which UFL lacks, so a Gauss rule integrates it.
    """

    def toe(strain: Expr) -> Expr:
        return c3 * (ufl.exp(c4 * strain) - 1)

    stretch = ufl.sqrt(I4)
    is_straight = ufl.gt(stretch, lam_max + MARGIN)
    taut = ufl.conditional(ufl.gt(stretch, 1 + MARGIN), stretch, 1.0)
    span = ufl.conditional(is_straight, lam_max, taut) - 1
    points, weights = leggauss(_GAUSS_POINTS)
    rule = zip(((points + 1) / 2).tolist(), (weights / 2).tolist(), strict=True)
    crimped = span * sum(weight * toe(x * span) / (1 + x * span) for x, weight in rule)
    c6 = toe(lam_max - 1) - c5 * lam_max
    straight = c5 * (stretch - lam_max) + c6 * ufl.ln(stretch / lam_max)
    return crimped + ufl.conditional(is_straight, straight, 0.0)


def collagen_card(kind: str, fibres: tuple, **values: float) -> FebioCard | None:
    """There is none for c3 = 0, which tells FEBio to work c3 out from c5."""
    return FebioCard(kind, values | {"fiber": {"": fibres[0]}}) if values["c3"] else None
