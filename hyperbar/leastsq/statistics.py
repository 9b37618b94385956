"""Linearised uncertainty of fitted parameters, for independent errors of equal variance."""

from dataclasses import dataclass

import numpy as np

from hyperbar.errors import InputError
from hyperbar.leastsq.linear import natural_scale
from hyperbar.leastsq.result import Result

_RANK_TOLERANCE = 1e-8  # well above the error of a differenced or finite element Jacobian
_INVOLVED = 1e-6  # a smaller part in a unit null vector is round-off


@dataclass(frozen=True)
class Uncertainty:
    """An undetermined parameter has an infinite error and interval, and NaN correlations.

    With no degrees of freedom the noise cannot be estimated, and the other errors are NaN.
    """

    covariance: np.ndarray  # of what the data determine; finite, so a prediction band can use it
    standard_errors: np.ndarray
    intervals: np.ndarray  # p × 2
    correlations: np.ndarray
    undetermined: np.ndarray  # k × p: moving x along a row leaves the residual unchanged
    degrees_of_freedom: int  # rows less the rank
    residual_deviation: float
    quantile: float  # Student's t: an interval is x ± quantile × error


def uncertainty(result: Result, confidence: float = 0.95) -> Uncertainty:
    """Errors from the final Jacobian. They take no account of bounds: see `result.at_bound`."""
    from scipy.special import stdtrit

    if not 0 < confidence < 1:
        raise InputError(f"confidence must lie between 0 and 1, as 0.95 does; it is {confidence}.")
    size = result.x.size
    if not np.isfinite(result.factor).all():
        square, pairs = np.full((size, size), np.nan), np.full((size, 2), np.nan)
        return Uncertainty(square, square[0], pairs, square, square[:0], 0, np.nan, np.nan)

    scale = natural_scale(result.factor)
    _, singular, right = np.linalg.svd(result.factor / scale)
    kept = singular > _RANK_TOLERANCE * singular[0]
    null = np.where(abs(right[~kept]) > _INVOLVED, right[~kept], 0.0)
    loose = null.any(axis=0)
    freedom = result.rows - int(kept.sum())
    squares = 2 * result.cost * max(1 - result.remaining_gain, 0.0)  # matters in a near-exact fit
    deviation = np.sqrt(squares / freedom) if freedom > 0 else np.nan
    quantile = float(stdtrit(freedom, (1 + confidence) / 2)) if freedom > 0 else np.nan

    root = right[kept].T / singular[kept]
    inverse = root @ root.T
    spread = np.where(loose, np.nan, np.sqrt(np.diag(inverse)))
    with np.errstate(all="ignore"):  # a fit that ran away may have scales of 1e±300
        errors = np.where(loose, np.inf, deviation * spread / scale)
        reach = np.where(loose, np.inf, quantile * errors)
        return Uncertainty(
            covariance=inverse * np.outer(deviation / scale, deviation / scale),
            standard_errors=errors,
            intervals=np.column_stack([result.x - reach, result.x + reach]),
            correlations=np.clip(inverse / np.outer(spread, spread), -1, 1),
            undetermined=_readable(null, scale),
            degrees_of_freedom=freedom,
            residual_deviation=float(deviation),
            quantile=quantile,
        )


def _readable(null: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """The null space in the parameters' units, with unrelated combinations in separate rows."""
    if not len(null):
        return null
    from scipy.linalg import qr

    pivots = qr(null, mode="r", pivoting=True)[1][: len(null)]
    echelon = np.linalg.solve(null[:, pivots], null)
    directions = np.where(abs(echelon) > _INVOLVED, echelon, 0.0) / scale
    return directions / abs(directions).max(axis=1, keepdims=True)
