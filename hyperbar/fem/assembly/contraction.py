"""Element matrices from the moduli at the quadrature points, by the kernel in contraction.c."""

import ctypes
from pathlib import Path

import numpy as np

from hyperbar.fem.assembly.cache import VECTORISED, compile_kernel
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.spaces.points import QuadraturePoints

_SOURCE = Path(__file__).with_suffix(".c")
_BYTES_AT_A_TIME = 2**20
"""The matrices of a batch of cells stay in the processor's cache until they are inserted."""


class Contraction:
    def __init__(self, points: QuadraturePoints) -> None:
        layout, nodes = points.layout, points.basis.shape[2]
        sizes = {
            "DIM": layout.dimension,
            "HOOP": int(layout.hypothesis.has_hoop),
            "NODES": nodes,
            "POINTS": points.per_cell,
            "EXTRAS": len(layout.extras),
            "EXTRA_NODES": points.extra_basis.shape[1],
        }
        macros = [f"-D{name}={value}" for name, value in sizes.items()]
        library = compile_kernel(_SOURCE.read_text, [*VECTORISED, *macros], layout.comm)
        self._call, pointer, integer = library.element_matrices, ctypes.c_void_p, ctypes.c_long
        self._call.restype = None
        self._call.argtypes = [integer, pointer, pointer, pointer, integer, pointer, pointer]
        self._points = points
        self._basis = np.pad(points.basis, [(0, 0), (0, 0), (0, library.padded_nodes() - nodes)])
        self._extra_basis = np.ascontiguousarray(points.extra_basis)
        size = layout.space.dofmap.list.shape[1]
        self.batch = max(1, _BYTES_AT_A_TIME // (8 * size**2))
        """The most cells in one call."""
        self._out = np.empty((self.batch, size, size))

    def __call__(self, first_point: int, moduli: Array) -> Array:
        """`moduli` has a row for each point of some cells. The next call overwrites the result."""
        geometry, cells = self._points.geometry, len(moduli) // self._points.per_cell
        assert cells <= self.batch and moduli.flags.c_contiguous and geometry.flags.c_contiguous
        self._call(
            cells,
            self._basis.ctypes.data,
            self._extra_basis.ctypes.data,
            geometry[:, first_point:].ctypes.data,
            geometry.shape[1],
            moduli.ctypes.data,
            self._out.ctypes.data,
        )
        return self._out[:cells]
