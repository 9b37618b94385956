"""A symmetric matrix of 3 × 3 blocks on the displacement nodes; the kernels are in node_blocks.c.

Each rank holds the sum over its own cells. Vectors have a row for each node, ghosts included, of
three components and a spare that means nothing.
"""

import ctypes
from pathlib import Path
from typing import Any

import basix
import numpy as np
from dolfinx import fem, la
from scipy import sparse

from hyperbar.fem.assembly.cache import VECTORISED, compile_kernel
from hyperbar.fem.spaces.layout import Array, Indices, Layout

_SOURCE = Path(__file__).with_suffix(".c")


class Ghosted:
    """Rows of numbers on the nodes of a scalar space, and their exchange between ranks."""

    def __init__(self, space: fem.FunctionSpace, width: int) -> None:
        numbering = space.dofmap.index_map
        self._vector, self._is_alone = la.vector(numbering, width), numbering.comm.size == 1
        self.owned: int = numbering.size_local
        self.size: int = self.owned + numbering.num_ghosts
        self.zeros = lambda: np.zeros((self.size, width))

    def share(self, values: Array) -> Array:
        """Set the ghosts from their owners."""
        if not self._is_alone:
            self._vector.array[:] = values.ravel()
            self._vector.scatter_forward()
            values[self.owned :] = self._vector.array.reshape(values.shape)[self.owned :]
        return values

    def collect(self, values: Array) -> Array:
        """Add the ghosts to their owners, and clear them."""
        if not self._is_alone:
            self._vector.array[:] = values.ravel()
            self._vector.scatter_reverse(la.InsertMode.add)
            values[:] = self._vector.array.reshape(values.shape)
            values[self.owned :] = 0.0
        return values


class NodeBlocks:
    def __init__(self, layout: Layout, cells: Indices) -> None:
        self.space = fem.functionspace(layout.mesh, layout.elements.displacement)
        self.nodes: Indices = np.ascontiguousarray(self.space.dofmap.list[cells])
        """Of each of `cells`."""
        self.vectors, self._squares = Ghosted(self.space, 4), Ghosted(self.space, 9)
        size, (count, per_cell) = self.vectors.size, self.nodes.shape
        rows = np.arange(0, self.nodes.size + 1, per_cell)
        links = (np.ones(self.nodes.size, dtype=bool), self.nodes.ravel(), rows)
        incidence = sparse.csr_array(links, shape=(count, size))
        pattern = sparse.triu(incidence.T @ incidence, format="csr")
        pattern.sort_indices()
        self._starts, self._columns = (
            pattern.indptr.astype(np.intp),
            pattern.indices.astype(np.int32),
        )
        beyond = np.searchsorted(np.flatnonzero(self._columns >= self.vectors.owned), self._starts)
        self._ghosts = np.maximum(self._starts[1:] - np.diff(beyond), self._starts[:-1] + 1)
        self.blocks = np.zeros((len(self._columns) + 1, 3, 3))
        arrays = self._starts, self._ghosts, self._columns, self.blocks
        self.handle = np.array([size, self.vectors.owned, *(each.ctypes.data for each in arrays)])
        """The C code's `Matrix`."""
        sizes = {
            "NODES": per_cell,
            "VERTICES": len(basix.geometry(layout.mesh.basix_cell())),
            "OWN": layout.space.dofmap.list.shape[1] - 3 * per_cell,
        }
        macros = [f"-D{name}={value}" for name, value in sizes.items()]
        self._library = compile_kernel(_SOURCE.read_text, [*VECTORISED, *macros], layout.comm)

    def call(self, name: str, *arguments: Any) -> None:
        """A routine of node_blocks.c, on whole numbers and contiguous arrays."""
        assert all(isinstance(each, int) or each.flags.c_contiguous for each in arguments)
        words = (each if isinstance(each, int) else each.ctypes.data for each in arguments)
        getattr(self._library, name)(*map(ctypes.c_void_p, words))

    def diagonal(self) -> Array:
        """The blocks of the owned nodes, summed over the ranks."""
        own = self.blocks[self._starts[:-1]].reshape(-1, 9)
        return self._squares.collect(own)[: self.vectors.owned].reshape(-1, 3, 3)

    def product(self, x: Array) -> Array:
        """This rank's part of it, still to be collected."""
        y = self.vectors.zeros()
        self.call("multiply", self.handle, x, y)
        return y

    def presmooth(self, inverses: Array, b: Array) -> tuple[Array, Array]:
        """A sweep from zero, and the residual that it leaves."""
        x, lower = self.vectors.zeros(), self.vectors.zeros()
        self.call("sweep", self.handle, inverses, b, x, lower, 0)
        return x, -self._across_ranks(x, lower)

    def postsmooth(self, inverses: Array, b: Array, x: Array) -> None:
        """The adjoint sweep, in place."""
        lower = self._across_ranks(x, self.vectors.zeros())
        self.call("sweep", self.handle, inverses, b, x, lower, 1)

    def _across_ranks(self, x: Array, y: Array) -> Array:
        self.vectors.share(x)
        if self.vectors.size > self.vectors.owned:
            self.call("multiply_ghosts", self.handle, x, y)
        return self.vectors.collect(y)
