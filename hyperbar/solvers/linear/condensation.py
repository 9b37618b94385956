"""Eliminating the unknowns that belong to one cell each, once their constraints are softened.

Of K = [[A, G], [B, C]], C is block diagonal, and singular where it holds Lagrange multipliers.
With Ĉ = C − W in its place the multipliers become penalties, and what is left, A − G Ĉ⁻¹ B, is an
augmented Lagrangian: it has A's sparsity, and is positive definite in many states where A is not.
W is each cell's block of B diag(A)⁻¹ G, so it follows the stiffness of A from place to place.
"""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray
from petsc4py import PETSc
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hyperbar.solvers.result import Breakdown, SolveStatus


@dataclass(frozen=True)
class Split:
    nodal: PETSc.IS
    """Unknowns shared between cells, in a block for each node."""
    cellwise: PETSc.IS
    """The others, if any, in a block for each cell."""
    multipliers: NDArray[np.bool_]
    """Which in a cell's block are Lagrange multipliers, or nearly so."""


def condensed_blocks(matrix: PETSc.Mat, split: Split) -> list[list[PETSc.Mat]]:
    """[[Ĉ, B], [G, A − G Ĉ⁻¹ B]]"""
    sets = split.cellwise, split.nodal
    (C, B), (G, A) = [[matrix.createSubMatrix(rows, columns) for columns in sets] for rows in sets]
    size = len(split.multipliers)
    softening = _compliance(A, B, G, size) * np.outer(split.multipliers, split.multipliers)
    softened = _diagonal_blocks(C, size) - softening
    if not matrix.comm.tompi4py().allreduce(bool(np.linalg.slogdet(softened).sign.all()), MPI.LAND):
        raise Breakdown(SolveStatus.LINEAR_SOLVE_FAILED)
    inverse = _block_diagonal(np.linalg.inv(softened), C)
    eliminated = inverse.matMult(B)
    penalty = G.matMult(eliminated)
    A.axpy(-1.0, penalty, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
    blocks = [[_block_diagonal(softened, C), B], [G, A]]
    for temporary in (penalty, eliminated, inverse, C):
        temporary.destroy()
    return blocks


class SurfaceCondensation:
    """The same for the unknowns that follow the `fields`, such as the multipliers of contact."""

    def __init__(self, matrix: PETSc.Mat, fields: int) -> None:
        """`fields` is how many of this rank's rows come before them."""
        (first, last), self._fields = matrix.getOwnershipRange(), fields
        ranges = (fields, first), (last - first - fields, first + fields)
        sets = [PETSc.IS().createStride(*each, 1, matrix.comm) for each in ranges]
        (self.matrix, G), (B, C) = [[matrix.createSubMatrix(i, j) for j in sets] for i in sets]
        weights, weighted = abs(self.matrix.getDiagonal()), B.copy()
        weights.array[:] = 1 / np.where(weights.array_r > 0, weights.array_r, np.inf)
        weighted.diagonalScale(R=weights)
        own, compliance = _local(C), _local(weighted.matMult(G))
        pattern = sparse.csr_array((np.ones(own.nnz), own.indices, own.indptr), own.shape)
        inverse = block_inverse(own - compliance.multiply(pattern))
        csr = inverse.indptr.astype(PETSc.IntType), inverse.indices.astype(PETSc.IntType)
        self._inverse = PETSc.Mat().createAIJ(C.getSizes(), csr=(*csr, inverse.data), comm=C.comm)
        self._spread, self._pull = G, self._inverse.matMult(B)
        self.matrix.axpy(-1.0, G.matMult(self._pull))

    def solve(self, inner: PETSc.PC, b: PETSc.Vec, x: PETSc.Vec) -> None:
        """Roughly, with a preconditioner for its `matrix`."""
        own, forces = self._spread.createVecs()
        forces.array[:], own.array[:] = np.split(b.array_r, [self._fields])
        own, moved = self._inverse * own, forces.duplicate()
        inner.apply(forces - self._spread * own, moved)
        x.array[:] = np.append(moved.array_r, (own - self._pull * moved).array_r)


def block_inverse(matrix: sparse.sparray) -> sparse.csr_array:
    """Of a matrix that falls into many small blocks, in any order."""
    entries = sparse.coo_array(matrix)
    if not entries.shape[0]:
        return entries.tocsr()
    count, labels = connected_components(entries, directed=False)
    sizes, places = np.bincount(labels), np.zeros_like(labels)
    places[np.argsort(labels)] = np.arange(len(labels)) - (np.cumsum(sizes) - sizes).repeat(sizes)
    members = np.full((count, sizes.max()), -1)
    members[labels, places] = np.arange(len(labels))
    blocks = np.eye(sizes.max()) * (members < 0)[:, None]
    blocks[labels[entries.row], places[entries.row], places[entries.col]] = entries.data
    if not np.linalg.slogdet(blocks).sign.all():  # a solve then fails, on all ranks alike
        blocks = np.full_like(blocks, np.nan)
    rows, columns = np.broadcast_arrays(members[:, :, None], members[:, None])
    kept = (rows >= 0) & (columns >= 0)
    return sparse.csr_array(
        (np.linalg.inv(blocks)[kept], (rows[kept], columns[kept])), matrix.shape
    )


def _local(matrix: PETSc.Mat) -> sparse.csr_array:
    """Of a square matrix that lies on one rank."""
    return sparse.csr_array(matrix.getValuesCSR()[::-1], matrix.getLocalSize())


def _compliance(A: PETSc.Mat, B: PETSc.Mat, G: PETSc.Mat, size: int) -> NDArray[np.float64]:
    weights = A.getDiagonal()
    weights.abs()
    weights.reciprocal()
    weighted = B.copy()
    weighted.diagonalScale(R=weights)
    product = weighted.matMult(G)
    blocks = _diagonal_blocks(product, size)
    product.destroy()
    weighted.destroy()
    return blocks


def _diagonal_blocks(matrix: PETSc.Mat, size: int) -> NDArray[np.float64]:
    starts, columns, values = matrix.getValuesCSR()
    rows = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    columns = columns - matrix.getOwnershipRange()[0]
    inside = rows // size == columns // size
    blocks = np.zeros((len(starts) - 1, size))
    blocks[rows[inside], columns[inside] % size] = values[inside]
    return blocks.reshape(-1, size, size)


def _block_diagonal(blocks: NDArray[np.float64], like: PETSc.Mat) -> PETSc.Mat:
    count, size, _ = blocks.shape
    indices = np.arange(*like.getOwnershipRange(), dtype=PETSc.IntType).reshape(count, 1, size)
    starts = size * np.arange(count * size + 1, dtype=PETSc.IntType)
    csr = starts, np.repeat(indices, size, axis=1).ravel(), blocks.ravel()
    return PETSc.Mat().createAIJ(like.getSizes(), bsize=size, csr=csr, comm=like.comm)
