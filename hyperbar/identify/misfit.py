"""What the residuals say of a fit, and of its standard errors."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hyperbar.identify.residual import Dataset, Residual
from hyperbar.identify.result import Comparison
from hyperbar.leastsq import Result
from hyperbar.leastsq.tsqr import triangle

MOST_INDEPENDENT = 100
"""Neighbouring rows of a dense curve share their errors, so it counts as this many at most."""
_LOW_R_SQUARED = 0.9
_STRONG_TREND = 0.1  # of the standard deviation of the measurements


def as_if_sparse(problem: Residual, result: Result) -> Result:
    """`result`, as it would be if no curve had more rows than can count as independent."""

    def share(dataset: Dataset, weights: NDArray) -> float:
        count = len(dataset.observed)
        if dataset.distributed or count <= MOST_INDEPENDENT:
            return 1.0
        if not problem.unknowns.histories:
            return MOST_INDEPENDENT / count
        # Each branch and each decade of a history tells something new.
        errors = (dataset.predictor.value(result.x) - dataset.observed) * weights
        return independent_rows(errors) / count

    shares = list(map(share, problem.datasets, problem.weights))
    if min(shares) == 1:
        return result
    counts = problem.by_row(shares)
    rows = np.column_stack([problem.jacobian_array(result.x), problem.errors(result.x)])
    factor = triangle(problem.comm, rows * np.sqrt(counts)[:, None])
    cost, total = float(factor[:, -1] @ factor[:, -1]) / 2, problem.comm.allreduce(counts.sum())
    return replace(result, factor=factor[:-1, :-1], cost=cost, rows=round(total))


def independent_rows(errors: NDArray) -> float:
    """All, unless neighbours share their errors; as for an autoregression of the first order."""
    shared, count = _trend(errors), len(errors)
    return max(count * (1 - shared) / (1 + shared), min(count, MOST_INDEPENDENT))


def misfit_warnings(data: Sequence[Comparison]) -> Iterator[str]:
    for each in data:
        if len(each.observed) < 3 or not np.isfinite(each.r_squared):
            continue
        trend = _trend(each.fitted.value - each.observed) * (1 - each.r_squared)
        if each.r_squared < 0:
            fault = "the fit is worse than a horizontal line"
        elif each.r_squared < _LOW_R_SQUARED:
            fault = "the fit is poor"
        elif trend > _STRONG_TREND**2:
            fault = "the fit is poor: its residuals follow a strong trend"
        else:
            continue
        yield (
            f"{each.name}: {fault} (R² = {each.r_squared:.3g}). Do not trust the parameters or "
            "their standard errors. Look at the plot; check the columns, units, mode and zero of "
            "the data, or choose another model."
        )


def scatter_notes(problem: Residual, data: Sequence[Comparison]) -> Iterator[str]:
    """Standard errors take the weighted residuals for independent noise of one size."""
    trending, levels = [], []
    for each, dataset, weights in zip(data, problem.datasets, problem.weights, strict=True):
        if dataset.distributed:
            weights = max(problem.comm.allgather(weights.max(initial=0.0)))
        errors = (each.fitted.value - each.observed) * weights
        if np.linalg.norm(errors) > 1e-6 * problem.size:
            levels.append(np.sqrt(np.mean(errors**2)))
            trending += [each.name] * (_trend(errors) > 0.5)
    if trending:
        yield (
            f"the residuals of {', '.join(trending)} follow a trend, so the model's own error "
            "exceeds the noise, and the standard errors understate the uncertainty"
        )
    if levels and max(levels) > 3 * min(levels):
        yield (
            f"the weighted residuals of the files differ {max(levels) / min(levels):.0f}-fold in "
            "size; for sound standard errors, give each [[data]] its `noise`"
        )


def _trend(errors: NDArray) -> float:
    """The share of the squared errors that neighbours have in common (by von Neumann's ratio).

    It is zero where noise could give as much.
    """
    share = 1 - np.sum(np.diff(errors, axis=0) ** 2) / (2 * np.sum(errors**2))
    return float(share) if share > 2.4 / np.sqrt(errors.size) else 0.0
