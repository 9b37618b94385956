"""The nodes of one rank's cells, numbered for Gauss-Seidel sweeps that cross between ranks."""

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from hyperbar.fem.spaces.layout import Array, Indices, Layout
from hyperbar.runtime.exchange import Meeting, before


class SharedNodes:
    """First come the *inner* nodes, then the shared ones that this rank owns, then the ghosts.

    DOLFINx deals shared nodes out at random. Here the lowest rank owns them, so that the whole of
    a surface between two ranks is swept by one. Arrays have a row for each node. Collective.
    """

    def __init__(self, layout: Layout, dofs: Indices, kinds: NDArray[np.intp]) -> None:
        """`dofs` are by cell, node and component. The inner nodes are sorted by their `kinds`,
        which are by their place in a cell."""
        self.comm = comm = layout.comm
        listed, kind = dofs[:, :, 0], np.full(layout.field_size, -1)
        kind[listed] = kinds
        used = np.flatnonzero(kind >= 0)
        meeting = Meeting(comm, layout.global_numbers()[used].astype(np.int64))
        owners = meeting.least(np.full(len(used), comm.rank))[meeting.slots]
        is_shared = meeting.total(np.ones(len(used)))[meeting.slots] > 1
        is_ghost = owners != comm.rank
        self.size, self.owned = len(used), int(np.sum(~is_ghost))
        self.inner = int(np.sum(~is_shared))

        first = before(comm, self.owned - self.inner)
        offered = np.full(len(used), np.iinfo(np.int64).max)
        offered[meeting.slots[is_shared & ~is_ghost]] = first + np.arange(self.owned - self.inner)
        numbers = np.where(is_shared, meeting.least(offered)[meeting.slots], -1)
        order = np.lexsort((kind[used], numbers, is_ghost))
        self.numbers: NDArray[np.int64] = numbers[order]
        """Of each shared node, among those of all ranks. They rise within each owner's nodes."""
        self.owners: NDArray[np.int64] = owners[order]
        renumbered = np.zeros(layout.field_size, dtype=np.int32)
        renumbered[used[order]] = np.arange(self.size)
        self.by_cell: Indices = np.ascontiguousarray(renumbered[listed])
        self.dofs: Indices = np.zeros((self.size, 3), dtype=np.int32)
        self.dofs[self.by_cell] = dofs
        self._vectors: dict[int, tuple[PETSc.Vec, Array]] = {}

    def zeros(self) -> Array:
        """Three components for each node, and a spare that means nothing."""
        return np.zeros((self.size, 4))

    def free(self, held: NDArray[np.bool_]) -> Array:
        """1 for each component that is not held."""
        return np.pad(1.0 - held[self.dofs], [(0, 0), (0, 1)])

    def share(self, values: Array) -> Array:
        """Set the ghosts from their owners."""
        return self._updated(values, PETSc.InsertMode.INSERT, PETSc.ScatterMode.FORWARD)

    def collect(self, values: Array) -> Array:
        """Add the ghosts to their owners, and clear them."""
        self._updated(values, PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)[self.owned :] = 0.0
        return values

    def summed(self, values: Array) -> Array:
        return self.share(self.collect(values))

    def _updated(self, values: Array, *how: int) -> Array:
        if self.comm.size == 1:
            return values
        if (width := values.shape[1]) not in self._vectors:
            # PETSc takes an empty array for none, so each has a row to spare.
            buffer = np.zeros((self.size - self.inner + 1, width))
            ghosts = self.numbers[self.owned :].astype(PETSc.IntType)
            size = (width * (self.owned - self.inner), None)
            vector = PETSc.Vec().createGhostWithArray(ghosts, buffer, size, width, self.comm)
            self._vectors[width] = vector, buffer[:-1]
        vector, buffer = self._vectors[width]
        buffer[:] = values[self.inner :]
        vector.ghostUpdate(*how)
        values[self.inner :] = buffer
        return values
