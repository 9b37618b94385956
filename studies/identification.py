"""How well hyperbar identifies materials: optima, far starts, intervals and a 3D inclusion.

Treloar's data are public; all other data are synthetic.
"""

from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from support.harness import Row, Study, rng, run

# isort: split
import os

import numpy as np
from mpi4py import MPI
from scipy.optimize import least_squares
from support.inclusion import identify_inclusion

import hyperbar
from hyperbar.case.fit import homogeneous_problems
from hyperbar.case.fit_schema import FitSpec
from hyperbar.case.reading import read_document
from hyperbar.identify.residual import Residual
from hyperbar.identify.search import SearchSettings, search
from hyperbar.leastsq import METHODS, minimise, uncertainty
from hyperbar.materials import nominal_stress

SILICONE = {"A": 2.48446, "B": 0.1686}
ISOTROPIC = ["neo-hooke", "mooney-rivlin", "yeoh", "gent", "arruda-boyce", "veronda-westmann"]
MODELS = [*((name, 1) for name in ISOTROPIC), *(("ogden", terms) for terms in (1, 2, 3))]


def problem_of(tables: dict[str, Any]) -> Residual:
    return homogeneous_problems(read_document(tables, FitSpec))[0][0]


def synthetic(material: Row, stretch: np.ndarray, stress: np.ndarray, residual: str) -> Residual:
    """The problem that a fit file with one uniaxial test poses."""
    with TemporaryDirectory() as folder:
        file = Path(folder, "test.csv")
        np.savetxt(file, np.column_stack([stretch, stress]), header="stretch nominal_stress")
        data = {"file": str(file), "mode": "uniaxial", "residual": residual}
        return problem_of({"material": dict(material), "data": [data]})


@np.errstate(all="ignore")
def scipy_cost(problem: Residual, start: np.ndarray, **options: Any) -> float:
    """With our exact Jacobian."""
    try:
        return least_squares(problem.errors, start, problem.slopes, x_scale="jac", **options).cost
    except (ValueError, np.linalg.LinAlgError):  # a residual or a Jacobian that is not finite
        return np.inf


def treloar(study: Study) -> None:
    """SciPy starts from random points in the ranges that the forms declare, and has no bounds."""
    modes = ("uniaxial", "equibiaxial", "pure-shear")
    files = [study.reference_data(f"rubber/treloar1944_{m.replace('-', '_')}.csv") for m in modes]
    data = [{"file": str(file), "mode": mode} for file, mode in zip(files, modes, strict=True)]
    starts = 3 if study.quick else 50

    def compare(choice: tuple[str, int]) -> Row:
        model, terms = choice
        tables = {"material": {"model": model}, "data": data, "fit": {"terms": terms}}
        fit, problem, random = hyperbar.fit(tables, comm=MPI.COMM_SELF), problem_of(tables), rng(1)
        costs: list[float] = []
        while len(costs) < starts:
            start = np.array([draw(random, each.span) for each in problem.unknowns.free])
            if np.abs(problem.errors(start)).max() < 1e100:
                costs.append(scipy_cost(problem, start))
        return {
            "model": model,
            "parameters": len(fit.parameters),
            "cost": fit.cost,
            "scipy_best": min(costs),
            "scipy_starts_at_best": sum(cost <= min(costs) * (1 + 1e-6) for cost in costs),
            "no_higher": bool(fit.converged and fit.cost <= min(costs) * (1 + 1e-9)),
            "stable": fit.stable,
        }

    rows = study.sweep("Treloar", compare, MODELS[:7] if study.quick else MODELS)
    study.table("treloar", rows, f"Treloar's three modes, against SciPy's best of {starts} starts")


def draw(random: np.random.Generator, span: tuple[float, float]) -> float:
    return float(np.exp(random.uniform(*np.log(span))) if span[0] > 0 else random.uniform(*span))


def far_starts(study: Study) -> None:
    """One run of each method from each start, with no bounds; then what `hyperbar fit` does."""
    truth, count = np.array(list(SILICONE.values())), 2 if study.quick else 200
    starts = truth * 100 ** rng(2).uniform(-1, 1, (count, 2))

    def attempt(stretch: np.ndarray, stress: np.ndarray, residual: str, start: np.ndarray) -> Row:
        material = {"model": "veronda-westmann", "A": float(start[0]), "B": float(start[1])}
        problem = synthetic(material, stretch, stress, residual)
        costs: dict[str, float] = {}
        for method in METHODS:
            result = minimise(problem, start, method)
            costs[method] = result.cost if result.converged else np.inf
        costs |= {
            f"scipy {m}": scipy_cost(problem, start, method=m, max_nfev=2000) for m in ("lm", "trf")
        }
        costs["hyperbar fit"] = search(problem, SearchSettings()).result.cost
        optimum = minimise(problem, truth).cost
        found = {method: cost <= optimum * (1 + 1e-6) for method, cost in costs.items()}
        return {"finite start": np.isfinite(problem.errors(start)).all(), **found}

    rows = []
    for (low, high), residual in product([(1.1, 3), (2, 10)], ["absolute", "relative"]):
        stretch = np.linspace(low, high, 20)
        stress = nominal_stress("veronda-westmann", "uniaxial", stretch, **SILICONE)
        stress *= 1 + 0.01 * rng(3).standard_normal(len(stretch))
        name = f"{low:g} to {high:g}"
        runs = study.sweep(name, partial(attempt, stretch, stress, residual), list(starts))
        shares = {key: 100 * np.mean([each[key] for each in runs]) for key in runs[0]}
        rows.append({"stretch": name, "residual": residual, **shares})
    study.table(
        "far_starts", rows, f"% of {count} starts, up to 100 times off, that find the optimum"
    )

    def plot(figure: Any) -> None:
        axes, methods = figure.subplots(), list(rows[0])[3:]
        for index, method in enumerate(methods):
            at = np.arange(len(rows)) + (index - 2.5) / 7
            axes.bar(at, [row[method] for row in rows], 1 / 7, label=method)
        axes.set_xticks(range(len(rows)), [f"{row['stretch']}\n{row['residual']}" for row in rows])
        axes.set(xlabel="stretches and residual", ylabel="starts that find the optimum (%)")
        figure.legend(loc="outside upper center", ncols=len(methods))

    study.figure("far_starts", plot, size=(7.5, 3.6))


def coverage(study: Study) -> None:
    """The last experiment is a misuse: its residual does not match its noise."""
    count, stretch = 40 if study.quick else 1000, np.linspace(1.1, 4, 20)
    experiments = [
        ("veronda-westmann", SILICONE, "relative", "relative"),
        ("veronda-westmann", SILICONE, "absolute", "absolute"),
        ("mooney-rivlin", {"mu": 5.289, "nu": 0.6417}, "absolute", "absolute"),
        ("gent", {"mu": 0.3, "Jm": 40.0}, "relative", "relative"),
        ("veronda-westmann", SILICONE, "relative", "absolute"),
    ]

    def covers(model: str, truth: Row, noise: str, residual: str, key: tuple) -> np.ndarray:
        clean = nominal_stress(model, "uniaxial", stretch, **truth)
        size = 0.01 * (clean if noise == "relative" else clean.mean())
        noisy = clean + size * rng(4, *key).standard_normal(len(clean))
        problem = synthetic({"model": model}, stretch, noisy, residual)
        result = search(problem, SearchSettings(starts=1)).result
        (low, high), values = uncertainty(result).intervals.T, list(truth.values())
        return result.converged & (low <= values) & (values <= high)

    rows = []
    for number, (model, truth, noise, residual) in enumerate(experiments):
        work = partial(covers, model, truth, noise, residual)
        hits = np.mean(study.sweep(model, work, [(number, n) for n in range(count)]), axis=0)
        rows += [
            {
                "model": model,
                "noise": noise,
                "residual": residual,
                "parameter": name,
                "covered": share,
            }
            for name, share in zip(truth, 100 * hits, strict=True)
        ]
    study.table("coverage", rows, f"% of {count} noisy fits whose 95 % interval covers the truth")


def main(study: Study) -> None:
    if os.environ.get("HYPERBAR_REFERENCE_DATA"):
        treloar(study)
    else:
        study.say("Treloar's data are left out, because HYPERBAR_REFERENCE_DATA is not set.")
    far_starts(study)
    coverage(study)
    identify_inclusion(study)


if __name__ == "__main__":
    run(main)
