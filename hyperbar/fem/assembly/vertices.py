"""The coarse level of the iterative solver: displacements that are linear between the vertices."""

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray
from petsc4py import PETSc
from scipy import sparse

from hyperbar.fem.assembly.matrix import finish, preallocated, row_lengths
from hyperbar.fem.assembly.node_blocks import Ghosted, NodeBlocks
from hyperbar.fem.spaces.layout import Array, Indices, Layout


class VertexLevel:
    def __init__(self, layout: Layout, cells: Indices, fine: NodeBlocks, held: NDArray[np.bool_]):
        """`held` has a row for each fine node."""
        space = fem.functionspace(layout.mesh, ("P", 1))
        self._vectors, self._vertices = Ghosted(space, 3), space.dofmap.list[cells]
        points = layout.elements.displacement.basix_element.points
        weights = space.element.basix_element.tabulate(0, points)[0, :, :, 0].round(14)
        self.weights: Array = np.ascontiguousarray(weights)
        """Of each vertex of a cell, at each of its nodes."""
        self.nodes = np.zeros(self._vectors.size, dtype=np.int32)
        """The fine node at each vertex."""
        self.nodes[self._vertices] = fine.nodes[:, : weights.shape[1]]
        self._free, self._fine_free = ~held[self.nodes], ~held

        _, first = np.unique(fine.nodes, return_index=True)
        self._cell, self._place = np.unravel_index(first[: fine.vectors.owned], fine.nodes.shape)
        rows = np.repeat(np.arange(fine.vectors.owned), weights.shape[1])
        entries = weights[self._place].ravel(), (rows, self._vertices[self._cell].ravel())
        self._up = sparse.csr_array(entries, shape=(fine.vectors.size, self._vectors.size))
        self._up.eliminate_zeros()
        self._down = self._up.T.tocsr()

        inside, outside = (np.repeat(3 * each, 3) for each in row_lengths(space, cells))
        self.matrix = preallocated(inside, outside, layout.comm, block=3)
        local = np.arange(self._vectors.size, dtype=np.int32)
        numbers = 3 * space.dofmap.index_map.local_to_global(local)[:, None] + np.arange(3)
        self._numbers = np.where(self._free, numbers, -1).astype(PETSc.IntType)

    def add(self, cells: slice | NDArray[np.intp], matrices: Array) -> None:
        numbers = self._numbers[self._vertices[cells]].reshape(len(matrices), matrices.shape[1])
        self.matrix.setValuesRCV(numbers, numbers, matrices.reshape(len(numbers), -1), addv=True)

    def add_nodal(self, blocks: Array) -> None:
        """The projection of a 3 × 3 block on each owned fine node."""
        if len(nodes := np.flatnonzero(blocks.any(axis=(1, 2)))):
            weights, size = self.weights[self._place[nodes]], 3 * self.weights.shape[1]
            matrices = np.einsum("na,nik,nb->naibk", weights, blocks[nodes], weights)
            self.add(self._cell[nodes], matrices.reshape(-1, size, size))

    def finish(self, typical: float) -> None:
        """A held unknown needs some diagonal, and aggregation needs it in the others' units."""
        finish(self.matrix, np.where(self._free[: self._vectors.owned].ravel(), 0.0, typical))

    def restricted(self, residual: Array, into: PETSc.Vec) -> None:
        coarse = self._vectors.collect(self._down @ residual[:, :3]) * self._free
        into.array[:] = coarse[: self._vectors.owned].ravel()

    def prolonged(self, correction: PETSc.Vec) -> Array:
        coarse = self._vectors.zeros()
        coarse[: self._vectors.owned] = correction.array_r.reshape(-1, 3)
        return (self._up @ self._vectors.share(coarse)) * self._fine_free
