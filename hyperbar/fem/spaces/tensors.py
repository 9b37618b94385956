"""Small square matrices at many points, stored as (row, column, point)."""

from functools import cache
from pathlib import Path

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from hyperbar.fem.compiling.kernel import Kernel

type Array = NDArray[np.float64]


def identity(size: int) -> Array:
    return np.eye(size)[:, :, None]


def product(a: Array, b: Array) -> Array:
    return _compiled("product", a.shape, a, b)


def quotient(a: Array, gradient: Array) -> Array:
    """a (I + gradient)⁻¹."""
    return _compiled("quotient", a.shape, a, gradient)


def volume_ratio(gradient: Array) -> Array:
    """det(I + gradient)."""
    return _compiled("volume_ratio", gradient.shape[2:], gradient)


def strain_and_turn(a: Array) -> Array:
    """The norms of the symmetric and of the skew part."""
    return np.sqrt(_compiled("part_sizes", (2, a.shape[2]), a))


def moved(lengths: Array, rate: Array, gradient: Array) -> Array:
    """The displacement gradient after a stretch, and then a turn, at the two parts of `rate`.

    The norm of each part, times the length, must be at most 1.5.
    """
    return _compiled("moved", rate.shape, lengths, rate, gradient)


def stretched(
    lengths: Array, rate: Array, gradient: Array, chosen: NDArray[np.intp]
) -> tuple[Array, Array]:
    """The same for a symmetric rate, at the `chosen` points; and its derivative by the length."""
    out = np.empty((2, *rate.shape[:2], len(chosen)))
    given = (
        np.ascontiguousarray(lengths),
        chosen,
        rate.shape[2],
        rate,
        np.ascontiguousarray(gradient),
    )
    _kernel(len(rate))("stretched", len(chosen), *given, *out)
    return out[0], out[1]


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


def _compiled(name: str, shape: tuple[int, ...], *arrays: Array) -> Array:
    out = np.empty(shape)
    _kernel(len(arrays[-1]))(name, shape[-1], *map(np.ascontiguousarray, arrays), out)
    return out


@cache
def _kernel(size: int) -> Kernel:
    return Kernel([Path(__file__).with_suffix(".c")], {"N": size}, MPI.COMM_SELF)
