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
