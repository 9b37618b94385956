"""Small square matrices at many points, stored as (row, column, point)."""

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[np.float64]

_TAYLOR_ORDER = 8
_TAYLOR_REACH = 0.25
"""The norm below which that many terms give the exponential to 1e-11."""


def identity(size: int) -> Array:
    return np.eye(size)[:, :, None]


def product(a: Array, b: Array) -> Array:
    return np.einsum("ikn,kjn->ijn", a, b)


def contraction(a: Array, b: Array) -> Array:
    return np.einsum("ijn,ijn->n", a, b)


def norm(a: Array) -> Array:
    return np.sqrt(contraction(a, a))


def symmetric_part(a: Array) -> Array:
    return (a + a.swapaxes(0, 1)) / 2


def cofactor(a: Array) -> Array:
    if len(a) == 1:
        return np.ones_like(a)
    if len(a) == 2:
        return np.array([[a[1, 1], -a[1, 0]], [-a[0, 1], a[0, 0]]])
    others = ((1, 2), (2, 0), (0, 1))
    return np.array([[a[i, k] * a[j, m] - a[i, m] * a[j, k] for k, m in others] for i, j in others])


def inverse_and_determinant(a: Array) -> tuple[Array, Array]:
    cofactors = cofactor(a)
    determinant = np.einsum("jn,jn->n", a[0], cofactors[0])
    with np.errstate(all="ignore"):
        return cofactors.swapaxes(0, 1) / determinant, determinant


def exponential(a: Array) -> Array:
    """By scaling and squaring. The norms must be finite."""
    largest = max(norm(a).max(initial=0.0), _TAYLOR_REACH)
    squarings = int(np.ceil(np.log2(largest / _TAYLOR_REACH)))
    small, unit = a / 2**squarings, identity(len(a))
    total = unit + small / _TAYLOR_ORDER
    for order in range(_TAYLOR_ORDER - 1, 0, -1):
        total = product(small, total)
        total /= order
        total += unit
    for _ in range(squarings):
        total = product(total, total)
    return total
