"""Routines in C, called with whole numbers and arrays."""

import ctypes
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from hyperbar.fem.compiling.cache import compile_kernel

PRELUDE = Path(__file__).with_name("lanes.h")


class Kernel:
    """The `sources`, one after another, with `sizes` as macros. Collective."""

    def __init__(self, sources: Sequence[Path], sizes: Mapping[str, int], comm: MPI.Comm) -> None:
        def text() -> str:
            return "".join(each.read_text() for each in (PRELUDE, *sources))

        macros = [f"-D{name}={value}" for name, value in sizes.items()]
        self._library = compile_kernel(text, ["-O2", *macros], comm)

    def __call__(self, name: str, *arguments: int | NDArray) -> None:
        getattr(self._library, name)(*(ctypes.c_void_p(_word(each)) for each in arguments))


def struct(*members: int | NDArray) -> NDArray[np.intp]:
    """A C struct of longs and pointers. The arrays must outlive it."""
    return np.array([_word(each) for each in members], dtype=np.intp)


def aligned(*shape: int) -> NDArray[np.float64]:
    """An empty array that starts on a cache line, so that no vector register straddles two."""
    room = np.empty(math.prod(shape) + 7)
    start = -room.ctypes.data % 64 // 8
    return room[start : start + len(room) - 7].reshape(shape)


def _word(value: int | NDArray) -> int:
    if not isinstance(value, np.ndarray):
        return int(value)
    assert value.flags.c_contiguous
    return value.ctypes.data
