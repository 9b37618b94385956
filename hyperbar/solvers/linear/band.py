"""A small symmetric matrix by LAPACK's band Cholesky, whole on every rank.

It factorises and solves several times as fast as MUMPS does at this size. The factor is kept in
single precision if the matrix is well conditioned, so a solve is good for a preconditioner only.
"""

from itertools import permutations

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph

from hyperbar.solvers.linear.direct import DirectSolver

_LARGEST_BAND = 8_000_000
_WORST_CONDITION = 3e5
"""For single precision. Steel that floats on rubber is far worse, and round-off would hold it."""


class BandSolver:
    """It leaves to MUMPS the matrices that are indefinite or too wide."""

    def __init__(self, positions: NDArray[np.float64]) -> None:
        """Each of this rank's nodes has a position, and an unknown for each coordinate."""
        self._positions, self._other = positions, DirectSolver()
        self._matrix: PETSc.Mat | None = None
        """The one that was analysed. It must keep its pattern."""
        self._factor: NDArray[np.floating] | None = None
        self._room: tuple[NDArray, NDArray] | None = None

    def prepare(self, matrix: PETSc.Mat) -> None:
        self._comm, self._own = matrix.comm.tompi4py(), slice(*matrix.getOwnershipRange())
        starts, columns, values = matrix.getValuesCSR()
        if self._matrix is None or matrix != self._matrix:
            self._matrix, self._room = matrix, None
            self._analyse(self._whole(np.diff(starts)), self._whole(columns))
        self._factor = None
        if self._height * matrix.getSize()[0] <= _LARGEST_BAND:
            self._factorise(self._whole(values))
        if self._factor is None:
            self._other.prepare(matrix)

    def solve(self, right_side: PETSc.Vec) -> PETSc.Vec:
        if self._factor is None:
            return self._other.solve(right_side)
        whole, solution = self._whole(right_side.array_r), right_side.duplicate()
        scaled = whole[self._order] * self._scale
        size = abs(scaled).max() or 1.0
        with np.errstate(all="ignore"):
            whole[self._order] = size * self._scale * _substitute(self._factor, scaled / size)
        solution.array[:] = whole[self._own]
        return solution

    def negative_eigenvalues(self) -> int | None:
        return self._other.negative_eigenvalues() if self._factor is None else 0

    def release(self) -> None:
        self._other.release()
        self._factor = self._room = self._matrix = None

    def _analyse(self, lengths: NDArray, columns: NDArray) -> None:
        rows, block = np.repeat(np.arange(len(lengths)), lengths), self._positions.shape[1]
        links = np.ones(len(rows)), (rows // block, columns // block)
        nodes = _narrow_order(sparse.csr_array(links), self._whole(self._positions))
        self._order = (block * nodes[:, None] + np.arange(block)).ravel()
        rank = np.argsort(self._order)
        rows, columns = rank[rows], rank[columns]
        self._lower = np.flatnonzero(rows >= columns)
        self._rows, self._columns = rows[self._lower], columns[self._lower]
        self._height = int((rows - columns).max()) + 1
        self._diagonal = np.flatnonzero(rows == columns)[self._order]

    def _factorise(self, values: NDArray[np.float64]) -> None:
        if not (values[self._diagonal] > 0).all():
            return
        # A unit diagonal keeps the factor within the range of single precision.
        self._scale = scale = values[self._diagonal] ** -0.5
        rows, columns, shape = self._rows, self._columns, (self._height, len(scale))
        # Fresh memory takes longer to touch than the band does to factorise.
        self._room = self._room or (np.empty(shape, order="F"), np.empty(shape, "f4", order="F"))
        band, rounded = self._room
        band.T.view(np.uint8).fill(0)
        band[rows - columns, columns] = values[self._lower] * scale[rows] * scale[columns]
        factor, failure = lapack.dpbtrf(band, lower=1, overwrite_ab=1)
        # Ranks on unlike processors might disagree about a matrix that is all but singular.
        if not self._comm.allreduce(failure):
            rounded[:] = factor
            probe = np.random.default_rng(0).standard_normal(len(scale))
            condition = np.linalg.norm(_substitute(rounded, probe).astype(float))
            self._factor = rounded if condition <= _WORST_CONDITION else factor

    def _whole(self, part: NDArray) -> NDArray:
        return np.concatenate(self._comm.allgather(part) if self._comm.size > 1 else [part])


def _substitute(factor: NDArray[np.floating], right_side: NDArray) -> NDArray[np.floating]:
    routine = lapack.spbtrs if factor.dtype == np.float32 else lapack.dpbtrs
    return routine(factor, right_side.astype(factor.dtype), lower=1)[0]


def _narrow_order(graph: sparse.csr_array, positions: NDArray[np.float64]) -> NDArray[np.intp]:
    """Cuthill and McKee's order follows a curved body, but on a block plain layers beat it."""
    steps = np.round(1e6 * positions / np.ptp(positions, axis=0).max()).T
    orders = [np.lexsort(axes) for axes in permutations(steps)]
    orders.append(csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True).astype(np.intp))
    rows, columns = graph.nonzero()

    def width(order: NDArray[np.intp]) -> int:
        rank = np.argsort(order)
        return int(np.max(rank[rows] - rank[columns]))

    return min(orders, key=width)
