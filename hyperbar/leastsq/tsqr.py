"""QR of a tall matrix whose rows are spread over ranks."""

import numpy as np
from mpi4py import MPI


def column_norms(matrix: np.ndarray) -> np.ndarray:
    """Euclidean norms down the first axis, safe where the squares would overflow."""
    return np.hypot.reduce(matrix, axis=0, initial=0.0)


def norm(vector: np.ndarray) -> float:
    return float(column_norms(vector))


def triangle(comm: MPI.Comm, rows: np.ndarray) -> np.ndarray:
    """The square R of A = QR, the same on every rank; NaN if any entry of A is not finite.

    Only each rank's own small R travels. Householder QR does not mind the columns' scales.
    """
    factor = _square_factor(rows)
    return factor if comm.size == 1 else _square_factor(np.vstack(comm.allgather(factor)))


def _square_factor(rows: np.ndarray) -> np.ndarray:
    count, width = rows.shape
    if not np.isfinite(rows).all():
        return np.full((width, width), np.nan)
    factor = np.zeros((width, width))
    if count:
        factor[:count] = np.linalg.qr(rows, mode="r")
    return factor
