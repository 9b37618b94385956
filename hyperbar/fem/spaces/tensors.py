"""Small square matrices at many points, stored as (row, column, point)."""

import ctypes
from functools import cache
from pathlib import Path

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from hyperbar.fem.assembly.cache import VECTORISED, compile_kernel

type Array = NDArray[np.float64]


def identity(size: int) -> Array:
    return np.eye(size)[:, :, None]


def product(a: Array, b: Array) -> Array:
    return a * b if len(a) == 1 else _compiled("product", a, b)


def flow(rate: Array, start: Array) -> Array:
    """exp(rate) times `start`, for rates whose norm is at most 1.5."""
    return np.exp(rate) * start if len(rate) == 1 else _compiled("flow", rate, start)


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


def _compiled(name: str, a: Array, b: Array) -> Array:
    arrays = [*(np.ascontiguousarray(each, dtype=float) for each in (a, b)), np.empty(a.shape)]
    assert a.shape == b.shape
    pointers = (ctypes.c_void_p(each.ctypes.data) for each in arrays)
    getattr(_library(len(a)), name)(ctypes.c_long(a.shape[2]), *pointers)
    return arrays[2]


@cache
def _library(size: int) -> ctypes.CDLL:
    source = Path(__file__).with_suffix(".c").read_text
    return compile_kernel(source, [*VECTORISED, f"-DN={size}"], MPI.COMM_SELF)
