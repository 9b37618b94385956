"""Whether a fit with no starting values finds the optimum: against SciPy's best of 200 starts.

The reference data are public; all other data are synthetic.
"""

from dataclasses import dataclass
from time import process_time
from typing import Any

from support.harness import Row, Study, rng, run

# isort: split
import os

import numpy as np
from mpi4py import MPI
from scipy.optimize import least_squares
from support.closed_forms import THINNING, Form, closed_form

import hyperbar
from hyperbar.labdata.curve import read_curve
from hyperbar.labdata.tables.source import DataSource

OTHERS = [("ogden", 1), ("gent", 1), ("veronda-westmann", 1), ("arruda-boyce", 1)]
RANGES = {"gent": (1, 2000), "veronda-westmann": (0.005, 10), "arruda-boyce": (1.1, 20)}
SAME_COST = 1e-4


@dataclass(frozen=True)
class Exercise:
    name: str
    model: str
    terms: int
    curves: list[tuple[str, np.ndarray, np.ndarray]]
    """The mode, stretch and nominal stress of each test."""


def synthetic(seed: int) -> Exercise:
    """Two in five have two of Ogden's terms, as many have three, and the rest one exponent."""
    random = rng(5, seed)
    model, terms = OTHERS[seed // 5 % 4] if seed % 5 == 4 else ("ogden", 2 + seed % 5 // 2)
    modes = list(THINNING)[: random.choice([1, 1, 2, 3])]
    reach, rows = random.uniform(1.5, 6), random.integers(15, 40)
    first = random.choice([1.02, 1.02, 0.6])
    stretches = [np.linspace(first, reach, rows)]
    stretches += [np.linspace(1.02, reach**0.7, rows // 2) for _ in modes[1:]]
    thinning = np.repeat([THINNING[mode] for mode in modes], [len(each) for each in stretches])
    stretch = np.concatenate(stretches)
    form = closed_form(model, stretch, thinning)
    for _ in range(100):
        clean = form(_truth(random, model, terms, reach, form))[0]
        if np.all(clean * (stretch - 1) >= 0):  # a negative term must not outweigh the others
            break
    stress = clean * (1 + random.choice([1e-4, 1e-3, 1e-2, 3e-2]) * random.normal(size=len(clean)))
    parts = np.split(stress, np.cumsum([len(each) for each in stretches])[:-1])
    return Exercise(f"seed {seed}", model, terms, list(zip(modes, stretches, parts, strict=True)))


def _truth(
    random: np.random.Generator, model: str, terms: int, reach: float, form: Form
) -> np.ndarray:
    if model == "ogden":
        truth = np.column_stack([np.ones(terms), random.uniform(-9, 9, terms)]).ravel()
        # Every term shows in the stress, and a later one may be negative.
        shares = random.uniform(0.1, 1, terms) * [1, *random.choice([1, 1, -0.3], terms - 1)]
        truth[::2] = shares / np.abs(form(truth)[1][:, ::2]).max(axis=0)
        return truth
    most, share = 2 * reach**2, random.uniform(0.1, 0.9)
    exponents = {"gent": most / share, "veronda-westmann": 0.13 + share / 10}
    return np.array([1.0, exponents.get(model, np.sqrt(most / 3) / share)])


def reference(study: Study) -> list[Exercise]:
    def curve(name: str, mode: str) -> tuple[str, np.ndarray, np.ndarray]:
        found = read_curve(DataSource(study.reference_data(f"{name}.csv")), mode)
        return mode, found.deformation[:, 0], found.stress[:, 0]

    treloar = [curve(f"rubber/treloar1944_{mode.replace('-', '_')}", mode) for mode in THINNING]
    sets = {"Treloar": treloar} | {f"Treloar, {each[0]}": [each] for each in treloar}
    sets |= {name: [curve(f"lab/{name}", "uniaxial")] for name in ("RTV615", "Ecoflex 00-30")}
    models = [("ogden", 3), ("ogden", 2), *OTHERS]
    return [Exercise(name, *model, curves) for name, curves in sets.items() for model in models]


@np.errstate(all="ignore")
def scipy_costs(trial: Exercise, starts: int, method: str) -> list[float]:
    """Exponents are drawn at random, and the moduli that go with them are solved for."""
    stretch, stress = (np.concatenate([each[part] for each in trial.curves]) for part in (1, 2))
    thinning = np.concatenate([np.full(len(s), THINNING[mode]) for mode, s, _ in trial.curves])
    form, random, costs = closed_form(trial.model, stretch, thinning), rng(6), []
    latest: list[Any] = [None, None]

    def residual(p: np.ndarray) -> np.ndarray:
        value, slopes = form(p)
        latest[:] = p.tobytes(), slopes
        return value - stress

    def jacobian(p: np.ndarray) -> np.ndarray:
        return latest[1] if p.tobytes() == latest[0] else form(p)[1]

    while len(costs) < starts:
        start = np.ones(2 * trial.terms)
        if trial.model == "ogden":
            start[1::2] = random.uniform(-10, 10, trial.terms)
        else:
            start[1] = np.exp(random.uniform(*np.log(RANGES[trial.model])))
        basis = form(start)[1][:, ::2]
        if np.abs(basis).max() < 1e100:
            start[::2] = np.linalg.lstsq(basis, stress)[0]
            found = least_squares(residual, start, jacobian, method=method, x_scale="jac")
            allowed = trial.model == "ogden" or found.x.min() > 0
            costs.append(found.cost if allowed and np.isfinite(found.cost) else np.inf)
    return costs


def compare(trial: Exercise, starts: int, method: str) -> Row:
    data = [{"mode": m, "stretch": s, "nominal_stress": P} for m, s, P in trial.curves]
    tables = {"material": {"model": trial.model}, "data": data, "fit": {"terms": trial.terms}}
    before = process_time()
    fit = hyperbar.fit(tables, comm=MPI.COMM_SELF)
    between = process_time()
    costs = np.array(scipy_costs(trial, starts, method))
    return {
        "data": trial.name,
        "model": trial.model + f" {trial.terms}" * (trial.model == "ogden"),
        "cost": fit.cost,
        "scipy_best": costs.min(),
        "scipy_starts_at_best": int(np.sum(costs <= costs.min() * (1 + SAME_COST))),
        "reached": bool(fit.converged and fit.cost <= costs.min() * (1 + SAME_COST)),
        "lower": bool(fit.cost < costs.min() * (1 - 0.01)),
        "seconds": between - before,
        "scipy_seconds": process_time() - between,
    }


def main(study: Study) -> None:
    sets, starts = (5, 5) if study.quick else (200, 200)
    groups = {("synthetic", "lm"): [synthetic(seed) for seed in range(sets)]}
    if os.environ.get("HYPERBAR_REFERENCE_DATA") and not study.quick:
        groups["reference", "lm"] = reference(study)
    # SciPy's default method is so much slower that it gets a sample.
    groups["synthetic", "trf"] = groups["synthetic", "lm"][: sets // 20 + 1]
    summary = []
    for (kind, method), trials in groups.items():
        rows = study.sweep(kind, lambda trial, m=method: compare(trial, starts, m), trials)
        study.write_csv(f"optima_{kind}_{method}", rows)
        sums = ("reached", "lower", "seconds", "scipy_seconds")
        totals = {key: sum(row[key] for row in rows) for key in sums}
        summary.append({"data": kind, "scipy": method, "fits": len(rows), **totals})
    study.table("optima", summary, f"Whole fits, against SciPy's best of {starts} starts")


if __name__ == "__main__":
    run(main)
