"""From the end of the iteration to a result with errors, bands and warnings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hyperbar.identify import envelope, trust
from hyperbar.identify.derived import derived_constants
from hyperbar.identify.homogeneous import Stresses, tests_of
from hyperbar.identify.misfit import as_if_sparse, misfit_warnings, scatter_notes
from hyperbar.identify.residual import Dataset, Predictor, Residual
from hyperbar.identify.result import Comparison, Fit, Trace
from hyperbar.identify.search import Found
from hyperbar.identify.unknowns import label
from hyperbar.leastsq import Uncertainty, uncertainty
from hyperbar.materials.stability import greatest_stiffness

_POINTS_IN_A_LINE = 200


@np.errstate(all="ignore")
def assess(problem: Residual, found: Found, method: str, confidence: float) -> Fit:
    result, unknowns, labels = found.result, problem.unknowns, problem.unknowns.labels
    materials = unknowns.at(result.x)
    parameters = {
        label(region, name): value
        for region in materials
        for name, value in unknowns.values(region, result.x).items()
    } | unknowns.frictions_at(result.x)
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
        unconstrained_cost=found.unconstrained_cost,
    )
    if not np.isfinite(result.factor).all():
        return fit
    sparse = as_if_sparse(problem, result)
    spread = uncertainty(sparse, confidence)
    data = [_compare(problem, each, result.x, spread) for each in problem.datasets]
    if not result.converged:
        return replace(fit, data=data)

    def named(values: NDArray) -> dict:
        return dict(zip(labels, values.tolist(), strict=True))

    derived = derived_constants(unknowns, result.x, spread)
    tests = {region: tests_of(problem.datasets, region) for region in materials}
    unstable_in, unstable = trust.instabilities(materials, problem.datasets, result.x)
    spikes = [w for own in tests.values() for w in trust.exploding_terms(unknowns, own, result.x)]
    poor = list(misfit_warnings(data))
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
        unstable_in=unstable_in,
        errors_trusted=not poor,
        determined=not (spikes or len(spread.undetermined)),
        reach={region: envelope.reach_of(own) for region, own in tests.items() if own},
        stiffness={
            region: max(greatest_stiffness(materials[region], t.gradients(result.x)) for t in own)
            for region, own in tests.items()
            if own
        },
        stable_ranges=trust.stable_ranges(materials),
        bic=float(sparse.rows * np.log(variance) + len(labels) * np.log(sparse.rows)),
        data=data,
        warnings=[
            *poor,
            *fit.warnings,
            *trust.parameter_warnings(labels, result, spread, derived),
            *trust.cancelling_terms(problem, result),
            *spikes,
            *unstable,
            *trust.unusual_values(materials),
        ],
        notes=[*fit.notes, *scatter_notes(problem, data)],
    )


def ranked(fits: Sequence[Fit]) -> Fit:
    """The best fit, which carries the list of all. Unstable or undetermined ones come late."""

    def place(fit: Fit) -> tuple:
        return (0, not fit.stable, not fit.determined, fit.bic) if fit.converged else (1,)

    order = sorted(fits, key=place)
    best = order[0]
    closer = [each for each in order if each.stable is False and each.bic < best.bic]
    notes = [
        f"{each.model} with {len(each.parameters) - len(each.fixed)} parameters fits more closely, "
        f"but ranks lower because it is unstable within the data's range of stretch "
        f"({', '.join(each.unstable_in)}); stable = true constrains it"
        for each in (closer if best.stable else ())
    ]
    return replace(best, ranking=order if len(order) > 1 else (), notes=[*best.notes, *notes])


def _compare(problem: Residual, dataset: Dataset, x: NDArray, spread: Uncertainty) -> Comparison:
    def trace(where: NDArray, predictor: Predictor) -> Trace:
        slopes = predictor.jacobian(x)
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
