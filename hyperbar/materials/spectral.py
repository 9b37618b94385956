"""Sums of powers of eigenvalues, written in the invariants.

Eigenvalues are not differentiable where they meet, but a symmetric function of them is. So no
formula here tells two close eigenvalues apart: three close ones enter through a series in their
power sums, and otherwise the outlier is split off and the other two enter by sum and product.
"""

import ufl
from ufl.core.expr import Expr

# The series take over below these. At the switch, truncation and cancellation are both near 1e-12.
_TRIPLE_SPREAD = 0.03
_TRIPLE_ORDER = 12
_PAIR_GAP = 1e-3
_PAIR_ORDER = 6
_TRISECTION_ORDER = 9


def eigenvalue_power_sum(I1: Expr, I2: Expr, power: Expr | float) -> Expr:
    """Σ xᵢ^power over the positive roots of x³ − I1 x² + I2 x − 1."""
    # The inverse tensor has I1 and I2 swapped. In one of the two, the outlier is the largest root.
    direct = ufl.ge(I1, I2)
    I1, I2 = ufl.conditional(direct, I1, I2), ufl.conditional(direct, I2, I1)
    power = ufl.conditional(direct, power, -power)

    # The deviations y = x/mean − 1 are the roots of y³ − 3p y − 2q.
    mean = I1 / 3
    p = 1 - I2 / (3 * mean**2)
    q = (1 / mean**3 + 3 * p - 1) / 2
    close = ufl.lt(p, (_TRIPLE_SPREAD / 2) ** 2)
    together = _raised(mean, power) * _binomial_series(p, q, power)

    # The branch not taken is evaluated too, so it is given harmless arguments.
    radius = ufl.sqrt(ufl.conditional(close, 1.0, p))
    largest = mean * (1 + 2 * radius * _trisect(q / radius**3))
    mean_over_geometric_mean = (I2 - 1 / largest) / (2 * ufl.sqrt(largest))
    pair = 2 * _raised(largest, -power / 2) * _cosh_multiple(mean_over_geometric_mean, power)
    return ufl.conditional(close, together, _raised(largest, power) + pair)


def _raised(base: Expr, power: Expr) -> Expr:
    return ufl.exp(power * ufl.ln(base))


def _binomial_series(p: Expr, q: Expr, power: Expr) -> Expr:
    """Σ (1 + yᵢ)^power, with the sums of yᵢⁿ from Newton's identities."""
    sums = [3.0, 0.0, 6 * p]
    coefficient = power * (power - 1) / 2
    total = coefficient * sums[2]
    for n in range(3, _TRIPLE_ORDER + 1):
        sums.append(3 * p * sums[n - 2] + 2 * q * sums[n - 3])
        coefficient = coefficient * ((power - (n - 1)) / n)
        total = total + coefficient * sums[n]
    return 3 + total


def _trisect(cosine: Expr) -> Expr:
    """cos(acos(cosine) / 3) on [0, 1], smooth at 1. Halving the angle twice shortens the series."""
    for _ in range(2):
        cosine = ufl.sqrt((1 + cosine) / 2)
    return _chebyshev_series(cosine, 4 / 3, _TRISECTION_ORDER)


def _cosh_multiple(s: Expr, factor: Expr) -> Expr:
    """cosh(factor · acosh s), smooth at s = 1."""
    close = ufl.lt(s, 1 + _PAIR_GAP)
    apart = ufl.conditional(close, 2.0, s)
    exact = ufl.cosh(factor * ufl.ln(apart + ufl.sqrt(apart**2 - 1)))
    return ufl.conditional(close, _chebyshev_series(s, factor, _PAIR_ORDER), exact)


def _chebyshev_series(s: Expr, degree: Expr | float, order: int) -> Expr:
    """The Taylor series about s = 1 of the Chebyshev function of any real degree."""
    total = 1.0
    for k in reversed(range(order)):
        total = 1 + (degree**2 - k**2) / ((2 * k + 1) * (k + 1)) * (s - 1) * total
    return total
