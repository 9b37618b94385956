"""Sparse matrices that are made of small dense blocks."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hyperbar.fem.spaces.layout import Array


def rows_of(columns: NDArray, values: Array, width: int) -> sparse.csr_array:
    """A matrix with the same number of entries in each row."""
    starts = np.arange(len(columns) + 1) * columns.shape[1]
    return sparse.csr_array((values.ravel(), columns.ravel(), starts), (len(columns), width))


def block_rows(columns: NDArray, blocks: Array, width: int) -> sparse.csr_array:
    """A matrix from blocks by group, row and column; the `columns` are by group."""
    count, height, length = blocks.shape
    indices = np.broadcast_to(columns[:, None], blocks.shape).ravel()
    starts = length * np.arange(count * height + 1)
    return sparse.csr_array((blocks.ravel(), indices, starts), (count * height, width))


def block_diagonal(blocks: Array) -> sparse.csr_array:
    count, _, length = blocks.shape
    return block_rows(np.arange(count * length).reshape(count, length), blocks, count * length)


def by_component(matrix: sparse.sparray, dimension: int, width: int) -> sparse.csr_array:
    """The matrix that acts on each component of vectors as this one does on scalars."""
    entries, axes = matrix.tocoo(), np.arange(dimension)
    places = [(dimension * each[:, None] + axes).ravel() for each in entries.coords]
    shape = matrix.shape[0] * dimension, width
    return sparse.csr_array((entries.data.repeat(dimension), places), shape)


def picking(places: NDArray, size: int) -> sparse.csr_array:
    return rows_of(places.reshape(-1, 1), np.ones(places.size), size)


def scaled(factors: Array, matrix: sparse.csr_array) -> sparse.csr_array:
    """Row by row."""
    matrix = matrix.tocsr()
    data = matrix.data * factors.repeat(np.diff(matrix.indptr))
    return sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)
