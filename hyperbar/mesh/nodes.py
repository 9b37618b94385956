"""The nodes of a file and those that we add, which inherit their parents' sets and values."""

import numpy as np
from numpy.typing import NDArray

from hyperbar.mesh.contents import Numbers, Points


class NodeTable:
    def __init__(self, points: Points):
        self.points = points
        self._parents: list[Numbers] = []
        self._replaced = np.empty((2, 0), np.int64)

    def add(self, parents: Numbers, points: Points | None = None) -> Numbers:
        """A new node for each row of `parents`, by default at their mean."""
        points = self.points[parents].mean(axis=1) if points is None else points
        self._parents.append(parents)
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
        """Directions at all nodes from those at the file's. Opposite ones must not cancel."""
        for parents in self._parents:
            values = vectors[parents]
            opposed = np.sum(values * values[:, :1], axis=2, keepdims=True) < 0
            vectors = np.concatenate([vectors, np.where(opposed, -values, values).mean(axis=1)])
        return vectors
