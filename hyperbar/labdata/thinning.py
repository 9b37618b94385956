"""Fewer rows of a long curve, evenly spaced along it."""

import numpy as np
from numpy.typing import NDArray

MOST_ROWS = 1000
_BLOCKS = 200


def rows_along(points: NDArray) -> NDArray:
    """The indices of up to MOST_ROWS rows at equal distances along the curve, in their order."""
    count = len(points)
    if count <= MOST_ROWS:
        return np.arange(count)
    # The path runs through means: noise would lengthen it where nothing moves.
    edges = np.linspace(0, count, _BLOCKS + 1).astype(int)
    spans = np.ptp(points, axis=0)
    means = (
        np.add.reduceat(points, edges[:-1]) / np.diff(edges)[:, None] / np.where(spans, spans, 1)
    )
    lengths = np.linalg.norm(np.gradient(means, axis=0), axis=1)
    # A cycle may be shorter than a block, so a part of the rows is spread evenly.
    path = np.concatenate([[0], np.cumsum(lengths + (lengths.mean() or 1) / 10)])
    rows = np.interp(np.linspace(0, path[-1], MOST_ROWS), path, edges)
    return np.unique(np.minimum(np.rint(rows).astype(int), count - 1))
