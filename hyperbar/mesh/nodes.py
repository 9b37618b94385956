"""The nodes of a file and those that we add, which inherit their parents' sets and values."""

import numpy as np
from numpy.typing import NDArray

from hyperbar.mesh.contents import Numbers, Points


class NodeTable:
    def __init__(self, points: Points):
        self.points = points
        self._parents: list[Numbers] = []
        self._corners: list[Numbers | None] = []
        self._replaced = np.empty((2, 0), np.int64)

    def add(self, parents: Numbers, corners: Numbers | None = None) -> Numbers:
        """A new node for each row of `parents`, at their mean. With `corners`, they are the middles
        of the edges of a serendipity face or cell, and the new node is its centre."""
        points = _blended(self.points, parents, corners)
        self._parents.append(parents)
        self._corners.append(corners)
        self.points = np.concatenate([self.points, points])
        return np.arange(len(self.points) - len(points), len(self.points))

    def replace(self, old: Numbers, new: Numbers) -> None:
        """Take note that the cells now use the nodes `new` in place of `old`."""
        self._replaced = np.hstack([self._replaced, np.array([old, new])[:, old != new]])

    def with_heirs(self, nodes: Numbers) -> Numbers:
        """A set of the file's nodes, with the nodes that were added among them or replace them."""
        marked = np.zeros(len(self.points), bool)
        marked[nodes] = True
        start = len(marked) - sum(map(len, self._parents))
        for parents in self._parents:
            marked[start : start + len(parents)] = marked[parents].all(axis=1)
            start += len(parents)
        old, new = self._replaced
        marked[new[marked[old]]] = True
        return np.flatnonzero(marked)

    def interpolated(self, vectors: NDArray[np.float64]) -> NDArray[np.float64]:
        """Vectors at all nodes from those at the file's, in six columns: first as directions, of
        which opposite ones must not cancel, and then as quantities."""
        quantities = vectors
        for parents, corners in zip(self._parents, self._corners, strict=True):
            quantities = np.concatenate([quantities, _blended(quantities, parents, corners)])
            values = vectors[parents]
            opposed = np.sum(values * values[:, :1], axis=2, keepdims=True) < 0
            vectors = np.concatenate([vectors, np.where(opposed, -values, values).mean(axis=1)])
        return np.hstack([vectors, quantities])


def _blended(values: Points, parents: Numbers, corners: Numbers | None) -> Points:
    if corners is None:
        return values[parents].mean(axis=1)
    return values[parents].sum(axis=1) * 2 / corners.shape[1] - values[corners].sum(axis=1) / 4
