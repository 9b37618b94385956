"""Rows of node numbers, compared whatever the order within a row."""

import numpy as np
from numpy.typing import NDArray


def classes(rows: NDArray) -> NDArray[np.int64]:
    """Number the rows from 0, so that those with the same nodes get the same number."""
    rows = np.sort(rows, axis=1)
    order = np.lexsort(rows.T)
    numbers = np.zeros(len(rows), np.int64)
    numbers[order[1:]] = np.cumsum(np.any(rows[order[1:]] != rows[order[:-1]], axis=1))
    return numbers


def positions(rows: NDArray, among: NDArray) -> NDArray[np.int64]:
    """Where each row stands in `among`, or -1."""
    numbers = classes(np.concatenate([among, rows]))
    where = np.full(len(numbers), -1)
    where[numbers[: len(among)]] = np.arange(len(among))
    return where[numbers[len(among) :]]
