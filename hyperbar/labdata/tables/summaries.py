"""Rows at the ends of a table that summarise the others without saying so."""

import numpy as np
from numpy.typing import NDArray

_MOST_ROWS, _FEWEST_OTHERS = 8, 4
# A printed statistic is rounded: by a share of itself, and of its column's range.
_OWN_SHARE, _RANGE_SHARE = 5e-3, 2e-3


def summary_rows(values: NDArray) -> NDArray:
    """A mask of the rows that hold the same statistic of the other rows in every column."""
    mask = np.zeros(len(values), dtype=bool)
    mask[len(values) - _at_the_end(values) :] = True
    if not mask.any():
        mask[: _at_the_end(values[::-1])] = True
    return mask


def _at_the_end(values: NDArray) -> int:
    for count in range(min(_MOST_ROWS, len(values) - _FEWEST_OTHERS), 0, -1):
        body, tail = np.ascontiguousarray(values[:-count].T), values[-count:, None]
        low, high, size = body.min(axis=1), body.max(axis=1), body.shape[1]
        # Measured rows are often the least or greatest, so those must match exactly, and are
        # summaries only beside a row of another statistic.
        extreme = ((tail == low).all(axis=2) | (tail == high).all(axis=2))[:, 0]
        step = np.abs(tail[0, 0] - body[:, -1]) <= 0.02 * (high - low)
        if step.all() and not extreme[0]:  # the curve just goes on
            continue
        mean, deviation = body.mean(axis=1), body.std(axis=1, ddof=1)
        spreads = [deviation, body.std(axis=1), deviation**2, deviation / np.sqrt(size)]
        others = [mean, np.median(body, axis=1), mean * size, high - low, 0 * mean + size]
        statistics = np.array([*spreads, *others])
        room = _OWN_SHARE * np.abs(statistics) + _RANGE_SHARE * (high - low)
        computed = (np.abs(tail - statistics) <= room).all(axis=2)
        computed &= (np.abs(statistics) > 0.01 * (high - low)).any(axis=1)  # or a row at rest
        computed[:, -2] &= (low != 0).any()  # from zero, the range is the greatest value
        if computed.any() and (computed.any(axis=1) | extreme).all():
            return count
    return 0
