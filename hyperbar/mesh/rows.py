"""Rows of node numbers, compared whatever the order within a row."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components


def classes(rows: NDArray) -> NDArray[np.int64]:
    """Number the rows from 0, so that those with the same nodes get the same number."""
    rows = np.sort(rows, axis=1).astype(np.int64, copy=False) + 1  # -1 stands for a missing node
    # Several columns fit in one key, and sorting by few keys is much quicker.
    bits = int(rows.max(initial=1)).bit_length()
    parts = (rows[:, start : start + 63 // bits] for start in range(0, rows.shape[1], 63 // bits))
    keys = np.array([part @ (1 << bits * np.arange(part.shape[1])) for part in parts])
    order = np.lexsort(keys) if len(keys) > 1 else keys[0].argsort()
    numbers = np.zeros(len(rows), np.int64)
    numbers[order[1:]] = np.cumsum(np.diff(keys[:, order]).any(axis=0))
    return numbers


def positions(rows: NDArray, among: NDArray) -> NDArray[np.int64]:
    """Where each row last stands in `among`, or -1."""
    numbers = classes(np.concatenate([among, rows]))
    where = np.full(len(numbers), -1)
    np.maximum.at(where, numbers[: len(among)], np.arange(len(among)))
    return where[numbers[len(among) :]]


def first_copies(rows: NDArray) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Where each row first stands, and the rows that stand there for the first time."""
    copies = classes(rows)
    _, first = np.unique(copies, return_index=True)
    return first[copies], np.sort(first)


def unrepeated(rows: NDArray) -> NDArray[np.int64]:
    """Rows that are alike whichever node is repeated: each repeat becomes -1."""
    rows = np.sort(rows, axis=1)
    return np.where(np.diff(rows, axis=1, prepend=-1) == 0, -1, rows)


def distinct(rows: NDArray) -> NDArray[np.int64]:
    """How many different nodes each row has."""
    return 1 + np.count_nonzero(np.diff(np.sort(rows, axis=1), axis=1), axis=1)


def components(rows: NDArray, count: int) -> NDArray[np.int32]:
    """Number `count` items from 0, so that those which a chain of rows links get one number."""
    links = rows[:, 1:].ravel(), np.repeat(rows[:, 0], rows.shape[1] - 1)
    graph = coo_array((np.ones(len(links[0]), bool), links), shape=(count, count))
    return connected_components(graph, directed=False)[1]
