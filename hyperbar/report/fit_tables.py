"""A fit on the terminal."""

import math
from collections.abc import Iterator

from rich.table import Table

from hyperbar.identify.master_curve import Shifts
from hyperbar.identify.result import Fit

_MOST_CORRELATED = 12
"""A table of more would not fit a screen. The JSON has them all."""


def fit_report(fit: Fit) -> Iterator[str | Table]:
    for each in fit.data:
        yield f"{each.name} ({each.kind}): {'; '.join(each.read_as)}"
    if fit.ranking:
        yield from ("", _ranking(fit))
    unit = f", stresses in {fit.stress_unit}" if fit.stress_unit else ""
    unit += f", times in {fit.time_unit}" if fit.time_unit else ""
    iterations = f"{fit.iterations} iteration{'s' * (fit.iterations != 1)}"
    yield f"\n{fit.model}: {fit.status} after {iterations} of {fit.method}{unit}"
    yield _parameters(fit)
    if not fit.converged:
        return
    if 1 < sum(map(math.isfinite, fit.standard_errors.values())) <= _MOST_CORRELATED:
        yield from ("", _correlations(fit))
    misfit = Table("misfit", "rms error", "R²", "relative", box=None)
    for each in fit.data:
        errors = _number(each.rms_error, 3), _number(each.r_squared, 5)
        misfit.add_row(each.name, *errors, _per_cent(each.relative_misfit))
    if len(fit.data) > 1:
        misfit.add_row("all", "", "", _per_cent(fit.relative_misfit))
    stable = Table("stable in", "from", "to (searched to a stretch or shear of 10)", box=None)
    for mode, span in fit.stable_ranges.items():
        stable.add_row(mode, *((_number(end, 3) for end in span) if span else ("nowhere", "")))
    yield from ("", misfit, "", stable, "")
    if fit.shifts:
        yield from _shifts(fit.shifts)
    if fit.time_range:
        low, high = fit.time_range
        yield f"The data determine the relaxation from {low:.3g} to {high:.3g} {fit.time_unit}."
    yield from (f"note: {note}." for note in fit.notes)


def _parameters(fit: Fit) -> Table:
    interval = f"{100 * fit.confidence:g} % interval"
    doubt = " (NOT TO BE TRUSTED)" * (fit.errors_trusted is False)
    table = Table("parameter", "value", f"standard error{doubt}", interval, box=None)
    for name, value in fit.parameters.items():
        error = "fixed" if name in fit.fixed else _number(fit.standard_errors.get(name), 3)
        ends = [_number(end, 5) for end in fit.intervals.get(name, ()) if math.isfinite(end)]
        table.add_row(name, _number(value), error, " to ".join(ends))
    for name, each in fit.derived.items():
        table.add_row(f"({name})", _number(each.value), _number(each.standard_error, 3), "")
    return table


def _shifts(shifts: Shifts) -> Iterator[str | Table]:
    yield (
        f"The material is that at {shifts.reference_temperature:g} °C. At another temperature, "
        "multiply each tau by a_T."
    )
    table = Table("°C", "log10 a_T", box=None)
    for temperature, shift in zip(shifts.temperatures, shifts.log10_a_T, strict=True):
        table.add_row(f"{temperature:g}", f"{shift:.3f}")
    yield table
    if wlf := shifts.wlf:
        yield (
            f"WLF: C1 = {wlf['C1']:.4g} and C2 = {wlf['C2']:.4g} give these to "
            f"{wlf['rms_error']:.2g} decades (rms)."
        )
    yield ""


def _per_cent(share: float) -> str:
    return f"{100 * share:.3g} %"


def _correlations(fit: Fit) -> Table:
    names = list(fit.correlations)
    table = Table("correlation", *names[:-1], box=None)
    for count, name in enumerate(names[1:], start=1):
        values = [fit.correlations[name][other] for other in names[:count]]
        table.add_row(name, *("" if math.isnan(value) else f"{value:+.3f}" for value in values))
    return table


def _ranking(fit: Fit) -> Table:
    headings = (
        "model",
        "parameters",
        "cost",
        "relative BIC",
        "determined",
        "stable within the data's range",
    )
    table = Table(*headings, box=None)
    for each in fit.ranking:
        count = str(len(each.parameters) - len(each.fixed))
        if each.converged:
            verdict: tuple[str, ...] = (
                _number(each.bic - fit.bic, 3),
                "yes" if each.determined else "NO",
                "yes" if each.stable else f"NO: {', '.join(each.unstable_in)}",
            )
        else:
            verdict = (f"not converged ({each.status})", "", "")
        table.add_row(each.model, count, _number(each.cost, 4), *verdict)
    return table


def _number(value: float | None, digits: int = 6) -> str:
    if value is None or math.isnan(value):
        return ""
    return "undetermined" if math.isinf(value) else f"{value:.{digits}g}"
