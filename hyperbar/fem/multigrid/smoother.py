"""Products with the matrix on the displacement nodes, and block Gauss-Seidel sweeps on it.

The inner nodes of all ranks are swept at once, and then the shared ones. That is a true
Gauss-Seidel ordering, but for the few blocks that join the shared nodes of different owners.
"""

import numpy as np

from hyperbar.fem.multigrid.node_blocks import NodeBlocks
from hyperbar.fem.spaces import tensors
from hyperbar.fem.spaces.layout import Array
from hyperbar.runtime.exchange import Route


class Smoother:
    """Every method is collective."""

    def __init__(self, matrix: NodeBlocks) -> None:
        self._matrix, self._nodes, self._kernel = matrix, matrix.nodes, matrix.kernel
        nodes, self._handle = self._nodes, matrix.handle
        first = matrix.starts[nodes.inner]
        rows, columns = matrix.rows(nodes.inner), matrix.columns[first:]
        keys = nodes.numbers[rows] << 32 | nodes.numbers[columns]
        offered = np.flatnonzero(
            (rows >= nodes.owned) & (nodes.owners[rows] == nodes.owners[columns])
        )
        self._route = Route(nodes.comm, nodes.owners[rows[offered]])
        self._sent, arrived = first + offered, self._route.send(keys[offered])
        # On a jagged surface, the owner may have no cell with both nodes.
        self._is_wanted, order = np.isin(arrived, keys), np.argsort(keys)
        self._received = first + order[np.searchsorted(keys[order], arrived[self._is_wanted])]
        moved = offered[self._route.reply(self._is_wanted)]
        self._moved = first + moved
        is_left_out = columns >= nodes.owned
        is_left_out[moved] = False
        self._left_out, self._left_rows = first + np.flatnonzero(is_left_out), rows[is_left_out]

    def gather_shared(self) -> Array:
        """After assembly, give each block between shared nodes to their owner. Returns the
        diagonal blocks, which are then whole there."""
        blocks = self._matrix.blocks
        np.add.at(blocks, self._received, self._route.send(blocks[self._sent])[self._is_wanted])
        blocks[self._moved] = 0.0
        values, shared = self._matrix.values, slice(self._matrix.starts[self._nodes.inner], None)
        rough = values.rough.reshape(blocks.shape)
        with np.errstate(over="ignore"):
            rough[shared], rough[self._left_out] = blocks[shared] / values.unit, 0.0
        return blocks[self._matrix.starts[:-1]]

    def prepare(self, diagonal: Array) -> None:
        inverses = tensors.inverse_and_determinant(diagonal.transpose(1, 2, 0))[0]
        self._inverses = np.ascontiguousarray(inverses.transpose(2, 0, 1))

    def product(self, x: Array, is_rough: bool = False) -> Array:
        """This rank's part of it, still to be summed."""
        y = self._nodes.zeros()
        self._kernel("multiply", self._handle, x, y, is_rough)
        return self._with_left_out(1, x, y) if is_rough else y

    def presmooth(self, b: Array) -> tuple[Array, Array]:
        """A sweep from zero on a collected b, and this rank's part of the residual."""
        nodes, x, residual = self._nodes, self._nodes.zeros(), b.copy()
        self._sweep(nodes.owned - 1, nodes.inner - 1, x, residual)
        self._sweep(nodes.inner - 1, -1, nodes.share(x), residual)
        return x, self._with_left_out(-1, x, residual)

    def postsmooth(self, b: Array, x: Array) -> Array:
        """The adjoint sweep. It changes x in place, and spoils b."""
        nodes = self._nodes
        self._sweep(0, nodes.inner, x, self._with_left_out(-1, x, b))
        self._sweep(nodes.inner, nodes.owned, x, nodes.collect(b))
        return nodes.share(x)

    def _sweep(self, first: int, last: int, x: Array, r: Array) -> None:
        if first != last:
            self._kernel("sweep", self._handle, self._inverses, first, last, x, r)

    def _with_left_out(self, sign: int, x: Array, y: Array) -> Array:
        """The copy in single precision lacks the blocks that the sweeps cannot take."""
        if count := len(self._left_out):
            blocks = count, self._left_out, self._left_rows
            self._kernel("multiply_some", self._handle, *blocks, sign, x, y)
        return y
