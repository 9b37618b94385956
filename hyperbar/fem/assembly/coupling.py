"""A part of the tangent whose pattern changes, such as that between surfaces that touch."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc
from scipy import sparse

from hyperbar.fem.assembly.matrix import finish, new_matrix
from hyperbar.fem.spaces.layout import Array, Indices, Layout


@dataclass(frozen=True)
class Coupling:
    """Whole on every rank. Its arrays run over some of the model's unknowns."""

    numbers: Indices
    """The row of each in the model's matrix."""
    matrix: sparse.coo_array
    stiffness: Array
    """Of the cells under each of its multipliers, and zero for other unknowns."""
    softening: sparse.coo_array
    """Taken from the matrix, this turns its constraints into springs of that stiffness."""
    foreseen: Sequence[Callable[[], sparse.coo_array]] = ()
    """These give entries that are likely to be needed soon."""

    @classmethod
    def total(cls, parts: Sequence["Coupling"]) -> "Coupling":
        """Of parts on the same unknowns."""
        return cls(
            parts[0].numbers,
            _joined([each.matrix for each in parts]),
            np.sum([each.stiffness for each in parts], axis=0),
            _joined([each.softening for each in parts]),
            [function for each in parts for function in each.foreseen],
        )


def _joined(parts: Sequence[sparse.coo_array]) -> sparse.coo_array:
    """Unlike a sum, it keeps the zeros that are stored."""
    if len(parts) == 1:
        return parts[0]
    values, *places = map(np.concatenate, zip(*((m.data, *m.coords) for m in parts), strict=True))
    return sparse.coo_array((values, places), parts[0].shape)


class Rows:
    """This rank's rows of matrices like a `Coupling`'s, without the unknowns that are held."""

    def __init__(self, layout: Layout, held: NDArray[np.bool_], numbers: Indices) -> None:
        self._comm, self._own = layout.comm, layout.global_numbers()[layout.rows]
        self.is_free = self._comm.allreduce(np.isin(numbers, self._own[held[layout.rows]]) * 1) == 0
        self._numbers, self._size = numbers, self._comm.allreduce(len(self._own))
        self._first = self._own[0] if len(self._own) else 0
        self._is_own = self.is_free & np.isin(numbers, self._own)

    def of(self, matrix: sparse.sparray) -> sparse.csr_array:
        """With the model's columns. Zeros that are stored stay."""
        entries = matrix.tocoo()
        kept = self._is_own[entries.row] & self.is_free[entries.col]
        places = self._numbers[entries.row[kept]] - self._first, self._numbers[entries.col[kept]]
        return sparse.csr_array((entries.data[kept], places), (len(self._own), self._size))

    def lengths(self, rows: sparse.csr_array) -> tuple[NDArray, NDArray]:
        """The owned and the other columns in each row."""
        inside = np.diff(rows[:, self._first : self._first + len(self._own)].indptr)
        return inside, np.diff(rows.indptr) - inside

    def distributed(self, matrix: sparse.sparray) -> PETSc.Mat:
        """Collective."""
        sizes = [(len(self._own), self._size)] * 2
        return PETSc.Mat().createAIJ(sizes, csr=as_csr(self.of(matrix)), comm=self._comm)


def as_csr(rows: sparse.csr_array) -> tuple[Indices, Indices, Array]:
    rows.sum_duplicates()
    return rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data


class GrowingMatrix:
    """The tangent. It is made anew only when a coupling outgrows it, since a direct solver then
    has to analyse it again. Every method is collective."""

    def __init__(self, layout: Layout, held: NDArray[np.bool_]) -> None:
        self._layout, self._held = layout, held
        self._matrix: PETSc.Mat | None = None
        self._rows: Rows | None = None
        self._pattern: sparse.csr_array | None = None
        self._pending: list[sparse.csr_array] = []

    def emptied(self, coupling: Coupling | None) -> PETSc.Mat:
        """For terms to add to by local indices. `finished` adds the coupling."""
        layout, self._pending = self._layout, []
        room: tuple[Any, Any] = 0, 0
        if coupling is not None:
            self._rows = self._rows or Rows(layout, self._held, coupling.numbers)
            rows = self._rows.of(coupling.matrix)
            if layout.comm.allreduce(self._pattern is None or (_marks(rows) > self._pattern).nnz):
                parts = _joined([coupling.matrix, *(each() for each in coupling.foreseen)])
                needed = _marks(self._rows.of(_joined([parts, parts.T])))
                # Points that have parted often meet again, unless they have slid far.
                if self._pattern is not None and self._pattern.nnz < 2 * needed.nnz:
                    needed = needed + self._pattern
                self._pattern, self._matrix, room = needed, None, self._rows.lengths(needed)
                self._pending.append(needed * 0.0)
            self._pending.append(rows)
        if self._matrix is None:
            self._matrix = new_matrix(layout, layout.cells, self._held, room)
        self._matrix.zeroEntries()
        return self._matrix

    def finished(self, diagonal: Array) -> PETSc.Mat:
        assert self._matrix is not None
        for rows in (each for each in self._pending if each.nnz):
            self._matrix.setValuesCSR(*as_csr(rows), addv=True)
        return finish(self._matrix, diagonal)


def _marks(matrix: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array(
        (np.ones(matrix.nnz, bool), matrix.indices, matrix.indptr), matrix.shape
    )
