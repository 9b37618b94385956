"""Fewer rows of a long curve: evenly spaced along it, and with the corners of its history."""

import numpy as np
from numpy.typing import NDArray

from hyperbar.labdata.branches import noise_share
from hyperbar.piecewise import TOLERANCE, corners

MOST_ROWS = 1000
_BLOCKS = 200


def rows_in_order(
    clock: NDArray,
    strain: NDArray,
    stress: NDArray,
    most: int = MOST_ROWS,
    tolerance: float = TOLERANCE,
) -> NDArray:
    """The indices of about `most` rows, or of more if the test has more corners than that.

    Between them the strain is straight in time, to that share of its size or to its noise.
    """
    if len(clock) <= most:
        return np.arange(len(clock))
    bends = corner_rows(clock, strain, tolerance)
    # Relaxation is quickest just after a corner, so a quarter of the rows crowd there.
    each = most // (4 * len(bends))
    after = bends[:-1, None] + np.diff(bends)[:, None] ** (np.arange(each) / max(each, 1))
    kept = np.union1d(bends, after.astype(int))
    # Every branch keeps some rows of its own, however many cycles there are.
    spread = max(most - len(kept), min(2 * len(bends), 4 * most))
    return np.union1d(kept, rows_along(np.column_stack([strain, stress, clock]), spread))


def corner_rows(clock: NDArray, values: NDArray, tolerance: float = TOLERANCE) -> NDArray:
    """The first and the last row, and those where a test turns, is held or changes its pace."""
    sizes = np.maximum(np.abs(values).max(axis=0), 1e-300)
    noise = max(noise_share(each, 0) * np.ptp(each) for each in (values / sizes).T)
    elapsed = clock - clock[0] if np.ptp(clock) else np.arange(len(clock), dtype=float)
    return np.array(corners(elapsed, values, True, max(tolerance, noise)))


def rows_along(points: NDArray, most: int = MOST_ROWS) -> NDArray:
    """The indices of up to `most` rows at equal distances along the curve, in their order."""
    count = len(points)
    if count <= most:
        return np.arange(count)
    # The path runs through means: noise would lengthen it where nothing moves.
    edges = np.linspace(0, count, min(_BLOCKS, count) + 1).astype(int)
    spans = np.ptp(points, axis=0)
    means = (
        np.add.reduceat(points, edges[:-1]) / np.diff(edges)[:, None] / np.where(spans, spans, 1)
    )
    lengths = np.linalg.norm(np.gradient(means, axis=0), axis=1)
    # A cycle may be shorter than a block, so a part of the rows is spread evenly.
    path = np.concatenate([[0], np.cumsum(lengths + (lengths.mean() or 1) / 10)])
    rows = np.interp(np.linspace(0, path[-1], most), path, edges)
    return np.unique(np.minimum(np.rint(rows).astype(int), count - 1))
