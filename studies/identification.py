"""How well hyperbar identifies materials: far starts, intervals and a 3D inclusion.

All data are synthetic.
"""

from functools import partial
from itertools import product
from typing import Any

from support.harness import Row, Study, rng, run

# isort: split

import numpy as np
from scipy.optimize import least_squares
from support.inclusion import identify_inclusion

from hyperbar.case.fit.curves import homogeneous_fit
from hyperbar.case.fit.schema import FitSpec
from hyperbar.case.reading import read_document
from hyperbar.identify.residual import Residual
from hyperbar.identify.search import SearchSettings, search
from hyperbar.leastsq import METHODS, minimise, uncertainty
from hyperbar.materials import nominal_stress

SILICONE = {"A": 2.48446, "B": 0.1686}


def synthetic(material: Row, stretch: np.ndarray, stress: np.ndarray, residual: str) -> Residual:
    """The problem that a fit file with one uniaxial test poses."""
    data = {"mode": "uniaxial", "stretch": stretch, "nominal_stress": stress, "residual": residual}
    tables = {"material": dict(material), "data": [data]}
    posed = homogeneous_fit(read_document(tables, FitSpec))
    return posed.problem(posed.candidates[0])


@np.errstate(all="ignore")
def scipy_cost(problem: Residual, start: np.ndarray, **options: Any) -> float:
    """With our exact Jacobian."""
    try:
        return least_squares(
            problem.errors, start, problem.jacobian_array, x_scale="jac", **options
        ).cost
    except (ValueError, np.linalg.LinAlgError):  # a residual or a Jacobian that is not finite
        return np.inf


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
    far_starts(study)
    coverage(study)
    identify_inclusion(study)


if __name__ == "__main__":
    run(main)
