"""From the end of the iteration to a result with errors, bands and warnings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hyperbar.identify import envelope, trust
from hyperbar.identify.card_errors import card_errors, card_warnings
from hyperbar.identify.derived import derived_constants
from hyperbar.identify.history_trust import (
    modulus_notes,
    set_warnings,
    time_range,
    time_warnings,
    times_outside,
)
from hyperbar.identify.homogeneous import Stresses, tests_of
from hyperbar.identify.misfit import as_if_sparse, misfit_warnings, scatter_notes
from hyperbar.identify.residual import Dataset, Predictor, Residual
from hyperbar.identify.result import Comparison, Fit, Trace
from hyperbar.identify.search import Found
from hyperbar.identify.unknowns import Unknowns, label
from hyperbar.leastsq import Result, Uncertainty, uncertainty
from hyperbar.materials.stability import greatest_stiffness

_POINTS_IN_A_LINE = 200
_SLIGHT = 0.003
"""Of a curve: a solve's own increments of time can change it by as much."""


@np.errstate(all="ignore")
def assess(problem: Residual, found: Found, method: str, confidence: float) -> Fit:
    result, unknowns, labels = found.result, problem.unknowns, problem.unknowns.labels
    materials, parameters = unknowns.at(result.x), unknowns.parameters_at(result.x)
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
        history=[replace(each, x=unknowns.natural(each.x)) for each in result.history],
        materials=materials,
        histories=unknowns.histories_at(result.x),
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
    fit = replace(fit, data=data, relative_misfit=_relative_misfit(data))
    if not result.converged:
        return fit

    def named(values: NDArray) -> dict:
        return dict(zip(labels, values.tolist(), strict=True))

    derived = derived_constants(unknowns, result.x, spread)
    natural = _in_natural_terms(unknowns, sparse)
    spread = uncertainty(natural, confidence) if unknowns.histories else spread
    times = time_range(problem, result.x)
    outside = times_outside(fit.histories, labels, times) if times else {}
    strays = card_errors(unknowns, problem.datasets, result.x)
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
        determined=not (spikes or len(spread.undetermined) or found.unsigned),
        reach={region: envelope.reach_of(own) for region, own in tests.items() if own},
        stiffness={
            region: max(greatest_stiffness(materials[region], t.gradients(result.x)) for t in own)
            for region, own in tests.items()
            if own
        },
        stable_ranges=trust.stable_ranges(materials),
        bic=float(sparse.rows * np.log(variance) + len(labels) * np.log(sparse.rows)),
        time_range=times,
        card_errors=strays,
        warnings=[
            *poor,
            *fit.warnings,
            *trust.parameter_warnings(unknowns, natural, spread, derived, outside),
            *trust.sign_warnings(found.unsigned, parameters),
            *(time_warnings(outside, times) if times else ()),
            *set_warnings(data),
            *trust.cancelling_terms(problem, result),
            *spikes,
            *unstable,
            *trust.unusual_values(materials),
            *card_warnings(unknowns, strays, result.x),
        ],
        notes=[
            *fit.notes,
            *trust.history_notes(unknowns, natural, spread),
            *modulus_notes(problem.datasets),
            *scatter_notes(problem, data),
        ],
    )


def _in_natural_terms(unknowns: Unknowns, result: Result) -> Result:
    """With the shares of a Prony series in place of its odds."""
    factor = result.factor @ unknowns.by_natural(result.x)
    return replace(result, x=unknowns.natural(result.x), factor=factor)


def _relative_misfit(data: Sequence[Comparison]) -> float:
    """Files of different quantities share no unit, so there each counts by its rows."""
    is_alike = len({each.quantity.rpartition(" ")[2] for each in data}) == 1
    sizes = [np.sum(each.observed**2) if is_alike else each.observed.size for each in data]
    return float(np.sqrt(np.dot([each.relative_misfit**2 for each in data], sizes) / sum(sizes)))


def fewer_terms(fit: Fit, regions: Sequence[str]) -> int:
    """One less than these regions' Prony series have, if a term hardly shows; otherwise 0."""
    for region in regions if fit.converged else ():
        series = fit.histories[region].prony
        for number, (share, _) in enumerate(series, start=1):
            if not share > max(_SLIGHT, fit.standard_errors.get(label(region, f"g{number}"), 0.0)):
                return len(series) - 1
    return 0


def is_as_good(simpler: Fit, fit: Fit) -> bool:
    lost = simpler.relative_misfit**2 - fit.relative_misfit**2
    return simpler.converged and (simpler.bic <= fit.bic or lost < _SLIGHT**2)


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
    variance = observed.var(axis=0).mean()
    if dataset.timeline:  # a hold varies little, but stands for a way up from rest
        variance = max(variance, np.abs(observed).max() ** 2 / 12)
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
        float(1 - squares / variance),
        float(np.sqrt(squares / np.mean(observed**2))),
        dataset.timeline is not None,
        dataset.timeline.clock if dataset.timeline and dataset.timeline.is_timed else None,
    )
