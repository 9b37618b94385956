"""From the end of the iteration to a result with errors, bands and warnings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hyperbar.identify import trust
from hyperbar.identify.derived import derived_constants
from hyperbar.identify.homogeneous import Stresses
from hyperbar.identify.residual import Dataset, Predictor, Residual
from hyperbar.identify.result import Comparison, Fit, Trace
from hyperbar.identify.search import Found
from hyperbar.identify.unknowns import label
from hyperbar.leastsq import Uncertainty, uncertainty

_POINTS_IN_A_LINE = 200


@np.errstate(all="ignore")
def assess(problem: Residual, found: Found, method: str, confidence: float) -> Fit:
    result, unknowns, labels = found.result, problem.unknowns, problem.unknowns.labels
    materials = unknowns.at(result.x)
    parameters = {
        label(region, name): value
        for region, material in materials.items()
        for name, value in material.values.items()
    }
    fit = Fit(
        converged=result.converged,
        status=result.status,
        advice=result.status.advice,
        method=method,
        model=", ".join(dict.fromkeys(each.model.name for each in materials.values())),
        iterations=result.iterations,
        parameters=parameters,
        fixed=[name for name in parameters if name not in labels],
        cost=result.cost,
        evaluations=result.evaluations,
        history=result.history,
        materials=materials,
        warnings=[*(w for each in problem.datasets for w in each.warnings), *found.warnings],
        notes=found.notes,
        confidence=confidence,
    )
    if not np.isfinite(result.factor).all():
        return fit
    spread = uncertainty(result, confidence)
    data = [_compare(problem, each, result.x, spread) for each in problem.datasets]
    if not result.converged:
        return replace(fit, data=data)

    def named(values: NDArray) -> dict:
        return dict(zip(labels, values.tolist(), strict=True))

    derived = derived_constants(unknowns, result.x, spread)
    unstable = list(trust.stability_warnings(materials, problem.datasets))
    # Below round-off a closer fit is no better.
    variance = max(2 * result.cost, (1e-7 * problem.size) ** 2) / result.rows
    return replace(
        fit,
        standard_errors=named(spread.standard_errors),
        intervals=named(spread.intervals),
        correlations=dict(zip(labels, map(named, spread.correlations), strict=True)),
        undetermined=[named(direction) for direction in spread.undetermined],
        derived=derived,
        stable=not unstable,
        stable_ranges=trust.stable_ranges(materials),
        bic=float(result.rows * np.log(variance) + len(labels) * np.log(result.rows)),
        data=data,
        warnings=[
            *fit.warnings,
            *trust.parameter_warnings(labels, result, spread, derived),
            *unstable,
            *trust.unusual_values(materials),
        ],
        notes=[*fit.notes, *_scatter_notes(problem, data)],
    )


def ranked(fits: Sequence[Fit]) -> Fit:
    """The best fit, which carries the list of all. Those with idle parameters come late."""
    order = sorted(
        fits, key=lambda fit: (0, bool(fit.undetermined), fit.bic) if fit.converged else (1, 0, 0)
    )
    return replace(order[0], ranking=order if len(order) > 1 else ())


def _compare(problem: Residual, dataset: Dataset, x: NDArray, spread: Uncertainty) -> Comparison:
    def trace(where: NDArray, predictor: Predictor) -> Trace:
        slopes = predictor.slopes(x)
        variance = np.einsum("nkp,pq,nkq->nk", slopes, spread.covariance, slopes)
        return Trace(where, predictor.value(x), spread.quantile * np.sqrt(np.abs(variance)))

    fitted, observed, smooth = trace(dataset.where, dataset.predictor), dataset.observed, None
    if dataset.distributed:
        arrays = fitted.where, fitted.value, fitted.band, observed
        whole = [np.concatenate(problem.comm.allgather(array)) for array in arrays]
        where, value, band, observed = (array[np.lexsort(whole[0].T)] for array in whole)
        fitted = Trace(where, value, band)
    if isinstance(dataset.predictor, Stresses) and dataset.where.shape[1] == 1:
        line = np.linspace(dataset.where.min(), dataset.where.max(), _POINTS_IN_A_LINE)[:, None]
        smooth = trace(line, dataset.predictor.at(line))
    squares = np.mean((fitted.value - observed) ** 2)
    return Comparison(
        dataset.name,
        dataset.kind,
        dataset.against,
        dataset.quantity,
        dataset.notes,
        observed,
        fitted,
        smooth,
        float(np.sqrt(squares)),
        float(1 - squares / observed.var(axis=0).mean()),
    )


def _scatter_notes(problem: Residual, data: Sequence[Comparison]) -> Iterator[str]:
    """Standard errors take the weighted residuals for independent noise of one size."""
    trending, levels = [], []
    for each, dataset, weights in zip(data, problem.datasets, problem.weights, strict=True):
        if dataset.distributed:
            weights = max(problem.comm.allgather(weights.max(initial=0.0)))
        errors = (each.fitted.value - each.observed) * weights
        if np.linalg.norm(errors) > 1e-6 * problem.size:
            levels.append(np.sqrt(np.mean(errors**2)))
            memory = (errors[1:] * errors[:-1]).sum() / (errors**2).sum()
            trending += [each.name] * bool(memory > max(0.5, 2 / np.sqrt(errors.size)))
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
