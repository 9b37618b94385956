"""NIST's nonlinear regression problems from both starts: our three methods beside SciPy's two."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

from support.harness import Row, Study, run

# isort: split
import numpy as np
import scipy.optimize
from support.analytic.nist import NistProblem, digits, read_nist

import hyperbar
from hyperbar.errors import InputError
from hyperbar.leastsq import METHODS

RIVALS = ("lm", "trf")
DAMPED = ("cgn-damped", *RIVALS)
ENOUGH_DIGITS = 4
# SciPy's default tolerances and limits end some runs short of four digits, so it runs both ways.
TIGHT = {"ftol": 1e-14, "xtol": 1e-14, "gtol": 1e-14, "max_nfev": 100_000}
SOLVERS = (*METHODS, *RIVALS, *(f"{rival} (defaults)" for rival in RIVALS))


@np.errstate(all="ignore")
def fit(task: tuple[NistProblem, int, str, str]) -> Row:
    problem, start, derivatives, method = task
    calls: Counter[str] = Counter()

    def counted(name: str, function: Callable[[np.ndarray], np.ndarray], b: np.ndarray) -> Any:
        calls[name] += 1
        return function(b)

    fun, x0 = partial(counted, "residuals", problem.residual), problem.starts[start - 1]
    jac = {"jac": partial(counted, "jacobians", problem.jacobian)} if derivatives == "exact" else {}
    error_digits = None
    if method in METHODS:
        result = hyperbar.least_squares(fun, x0, method=method, **jac)
        error_digits = round(digits(result.standard_errors, problem.deviations), 1)
    else:
        options = TIGHT if method in RIVALS else {}
        result = scipy.optimize.least_squares(fun, x0, method=method.split()[0], **jac, **options)
    reached = digits(result.x, problem.certified)
    return {
        "problem": problem.name,
        "start": start,
        "derivatives": derivatives,
        "method": method,
        "solved": reached >= ENOUGH_DIGITS,
        "digits": round(reached, 1),
        "standard_error_digits": error_digits,
        "residuals": calls["residuals"],
        "jacobians": calls["jacobians"],
    }


def summary(rows: list[Row], derivatives: str) -> list[Row]:
    """Calls are summed over the runs that cgn-damped, lm and trf all solve."""
    runs = {
        method: [r for r in rows if (r["derivatives"], r["method"]) == (derivatives, method)]
        for method in SOLVERS
    }
    common = np.all([[r["solved"] for r in runs[method]] for method in DAMPED], axis=0)
    table = []
    for method, own in runs.items():
        row = {"derivatives": derivatives, "method": method, "runs": len(own)}
        row["solved"] = sum(r["solved"] for r in own)
        row["fewest_digits"] = min(r["digits"] for r in own)
        for key in ("residuals", "jacobians") if method in DAMPED and common.any() else ():
            counts = np.array([r[key] for r in own])[common]
            row |= {key: int(counts.sum()), f"median_{key}": float(np.median(counts))}
        table.append(row)
    return table


def draw(rows: list[Row], figure: Any) -> None:
    reached, spent = figure.subplots(2, 1, sharex=True)
    for method, marker in zip((*DAMPED, "gn", "cgn"), "os^x+", strict=True):
        own = [r for r in rows if (r["derivatives"], r["method"]) == ("exact", method)]
        names = [f"{r['problem']} {r['start']}".replace("$", r"\$") for r in own]
        style = {"marker": marker, "linestyle": "", "fillstyle": "none", "label": method}
        reached.plot(names, [r["digits"] for r in own], **style)
        calls = [r["residuals"] + r["jacobians"] if r["solved"] else np.nan for r in own]
        spent.semilogy(names, calls, **style)
    reached.axhline(ENOUGH_DIGITS, color="0.6", linewidth=0.8)
    reached.set_ylabel("correct digits")
    reached.legend(ncols=5, loc="lower center", bbox_to_anchor=(0.5, 1))
    spent.set_ylabel("residual and Jacobian calls, if solved")
    spent.tick_params(axis="x", rotation=90)


def main(study: Study) -> None:
    folder = study.reference_data("nist")
    problems = [read_nist(path) for path in sorted(folder.glob("*.dat"))]
    if not problems:
        raise InputError(f"{folder}: no .dat files. Check HYPERBAR_REFERENCE_DATA.")
    modes = ("exact",) if study.quick else ("exact", "differences")
    rows = study.sweep("nist", fit, list(product(problems, (1, 2), modes, SOLVERS)))
    study.write_csv("nist", rows)
    table = [row for mode in modes for row in summary(rows, mode)]
    study.table("summary", table, f"Runs solved to {ENOUGH_DIGITS} digits, and every call made")
    study.figure("nist", partial(draw, rows), size=(8.5, 6.0))


if __name__ == "__main__":
    run(main)
