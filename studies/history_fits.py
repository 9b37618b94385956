"""Fits of the Mullins effect and of Prony series, with no starting values.

The reference data are public; all other data are synthetic.
"""

from support.harness import Row, Study, rng, run

# isort: split
import os
import subprocess
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter, process_time

import numpy as np
from mpi4py import MPI
from support.fitted_specimens import cube_stresses, indentation_with_a_hold, indented_gel
from support.synthetic_histories import Exercise, Law, scipy_fit, synthetic

import hyperbar
from hyperbar.report.cards import toml_block, toml_value

SEED = 2
"""The search was tuned on other seeds."""
SAME_COST = 1e-4
METHODS = ("gn", "cgn", "cgn-damped")


def public_sets(study: Study) -> Iterator[tuple[str, Row, float | None]]:
    """The tables of each fit, and the % of misfit that SciPy's or ANSYS's fit has."""

    def tables(material: Row, data: list[Row], **options: int) -> Row:
        return {"material": material, "data": data, "fit": options}

    folder = study.reference_data("history")
    gel = [{"file": each, "mode": "uniaxial"} for each in sorted(folder.glob("long_*/*.csv"))]
    columns = {"mode": "uniaxial", "columns": {"stretch": 1, "nominal_stress": 2}}
    files = sorted(folder.glob("hossain_*/*.txt"))
    tape = [{"file": each, "rate": float(each.stem.split("rate")[1])} | columns for each in files]
    for name, data, known in ("hydrogel", gel, 0.46), ("VHB 4910", tape, 6.45):
        for prony in (3, "auto"):
            yield name, tables({"model": "ogden", "prony": prony}, data, terms=1), known
    files = sorted(folder.glob("filled_*/*.csv"))
    loops = [columns | {"file": each, "mode": each.stem} for each in files]
    yield "filled rubber", tables({"model": "ogden", "mullins": True}, loops, terms=2), 8.6
    for file, mode, terms, known in [
        ("time_user_master.csv", "relaxation-modulus", [31, "auto"], 0.110),
        ("freq_user_master.csv", "dma", [27, "auto"], 2.06),
        ("freq_Eplexor_raw.xls", "dma", ["auto"], None),
    ]:
        data = [{"file": folder / "pyvisco" / file, "mode": mode}]
        yield from ((file, tables({"model": "neo-hooke", "prony": n}, data), known) for n in terms)


def public(study: Study) -> None:
    def fitted(each: tuple[str, Row, float | None]) -> Row:
        (name, tables, known), before = each, process_time()
        fit = hyperbar.fit(tables, comm=MPI.COMM_SELF)
        return {
            "data": name,
            "prony": tables["material"].get("prony"),
            "terms": len(fit.histories["material"].prony),
            "converged": fit.converged,
            "misfit_percent": 100 * fit.relative_misfit,
            "reference_percent": known,
            "seconds": process_time() - before,
        }

    sets = list(public_sets(study))[: 1 if study.quick else None]
    study.table("public", study.sweep("public", fitted, sets), "Public data")


def against_scipy(number: int, starts: int) -> Row:
    trial, random = synthetic(SEED, number), rng(SEED, number)
    before = process_time()
    fit = hyperbar.fit(trial.tables(), comm=MPI.COMM_SELF)
    between = process_time()
    costs = np.array([scipy_fit(trial, random) for _ in range(starts)])
    truth = trial.law.named(trial.truth)
    if fit.parameters.get("alpha2", -np.inf) > fit.parameters.get("alpha1", 0):
        truth |= {k + i: truth[k + j] for k in ("mu", "alpha") for i, j in ("12", "21")}
    return {
        "data": trial.name,
        "cost": fit.cost,
        "scipy_best": costs.min(),
        "scipy_starts_at_best": int(np.sum(costs <= costs.min() * (1 + SAME_COST))),
        "reached": bool(fit.converged and fit.cost <= costs.min() * (1 + SAME_COST)),
        "seconds": between - before,
        "scipy_seconds": process_time() - between,
        "parameters": len(truth),
        "covered": sum(low <= truth[name] <= high for name, (low, high) in fit.intervals.items()),
        "warned": bool(fit.warnings),
    }


def optima(study: Study, count: int) -> list[float]:
    starts = 3 if study.quick else 50
    rows = study.sweep("against SciPy", lambda n: against_scipy(n, starts), range(count))
    study.write_csv("optima_each", rows)
    keys = "reached", "scipy_starts_at_best", "seconds", "scipy_seconds", "parameters", "covered"
    summary = []
    for kind, word in ("all", ""), ("Mullins alone", " 0 term"):
        own = [row for row in rows if word in row["data"]]
        summary.append({"data": kind, "fits": len(own)} | {k: sum(r[k] for r in own) for k in keys})
    study.table("optima", summary, f"Whole fits, against SciPy's best of {starts} starts")
    return [min(row["cost"], row["scipy_best"]) for row in rows]


def from_one_start(trial: Exercise, best: float, factor: float, number: int) -> list[float]:
    """The iterations of each method, or NaN where it does not end at the optimum."""
    # Off in the odds and in r − 1, so that every start is a material.
    values, law = trial.truth.copy(), trial.law
    factors = factor ** rng(SEED, number, 1).uniform(-1, 1, len(values))
    start = values * factors
    if law.terms:
        start[-1 : -2 * law.terms : -2] = (values + np.log(factors))[-1 : -2 * law.terms : -2]
    if law.mullins:
        place = -2 * law.terms - 3
        start[place] = 1 + (values[place] - 1) * factors[place]
    tables = trial.tables(**law.named(start))
    tables["fit"] |= {"starts": 1, "max_iterations": 200}
    fits = (hyperbar.fit(tables, method, comm=MPI.COMM_SELF) for method in METHODS)
    return [
        f.iterations if f.converged and f.cost <= best * (1 + SAME_COST) else np.nan for f in fits
    ]


def iterations(study: Study, best: list[float]) -> None:
    rows = []
    for factor in (1.2, 3.0, 10.0):
        counts = np.array(
            study.sweep(
                "one start",
                lambda n, f=factor: from_one_start(synthetic(SEED, n), best[n], f, n),
                range(len(best)),
            )
        )
        common = counts[np.isfinite(counts).all(axis=1)]
        rows += [
            {
                "off_by_up_to": factor,
                "method": method,
                "at_optimum": int(np.isfinite(counts[:, column]).sum()),
                "all_three_are": len(common),
                "mean_iterations_there": common[:, column].mean() if len(common) else None,
            }
            for column, method in enumerate(METHODS)
        ]
    study.table("iterations", rows, f"From one start for each of {len(best)} histories")


def in_a_model(number: int) -> Row:
    """The model has a stage for every tenth row, and for each where the pace changes."""
    trial = synthetic(SEED, number)
    fit = hyperbar.fit(trial.tables(), comm=MPI.COMM_SELF)
    block = toml_block(fit.materials["material"], fit.histories["material"])
    test, curve = trial.tests[0], fit.data[0].fitted.value[:, 0]
    pace = np.diff(test.stretch) / np.diff(test.time)
    bends = 1 + np.flatnonzero(~np.isclose(pace[1:], pace[:-1], rtol=1e-6, atol=0))
    rows = np.union1d(bends, np.arange(len(curve) - 1, 0, -10))

    def solve(case: Row) -> hyperbar.Results:
        found = hyperbar.solve(case, comm=MPI.COMM_SELF)
        assert found.converged, found.advice
        return found

    material = tomllib.loads(block)["material"]
    solved = cube_stresses(solve, material, test.mode, test.stretch[rows], test.time[rows])
    gap = abs(solved - curve[rows]).max() / abs(curve).max()
    return {"data": trial.name, "mode": test.mode, "greatest_gap_percent": 100 * gap}


def indentation(study: Study) -> None:
    def solve(case: Row) -> hyperbar.Results:
        return hyperbar.solve(case, comm=study.comm)

    truth = {"mu": 5e-3, "g1": 0.35, "tau1": 0.4, "g2": 0.25, "tau2": 6.0}
    gel = {"model": "neo-hooke", "mu": 5e-3, "prony": {"g": [0.35, 0.25], "tau": [0.4, 6.0]}}
    curve = indentation_with_a_hold(solve, gel, cells=12)
    curve["force"] += 0.003 * abs(curve["force"]).max() * rng(SEED).normal(size=len(curve["time"]))
    case = study.out / "gel.toml"
    if study.comm.rank == 0:
        keys = indented_gel({"model": "neo-hooke"}, []).items()
        case.write_text("".join(f"{key} = {toml_value(value)}\n" for key, value in keys))
    study.comm.barrier()
    data, before = {"case": case, "measured": "force"} | curve, perf_counter()
    material = {"model": "neo-hooke", "prony": "auto"}
    fit = hyperbar.fit(
        {"material": material, "data": [data]}, out=study.out / "gel", comm=study.comm
    )
    rows = [
        {"parameter": k, "true": truth.get(k), "fitted": v, "error": fit.standard_errors.get(k)}
        for k, v in fit.parameters.items()
    ]
    took = f"{fit.status} in {fit.iterations} iterations and {perf_counter() - before:.0f} s"
    study.table("indentation", rows, f"An indentation with a hold: {took}")


def long_file(file: Path, rows: int) -> Row:
    """Three cycles with holds, for both effects. The times are medians of three."""
    law, truth = Law("ogden 1", True, 2), np.array([1, 3, 2, 0.3, 0.2, 0.8, 0.0, 0.4, 3.0])
    time = np.linspace(0, 300, rows)
    times = [start + each for start in (0, 100, 200) for each in (0, 5, 80, 90)]
    stretch = np.interp(time, times, [each for top in (1.4, 1.8, 2.2) for each in (1, top, top, 1)])
    stress = law.stress(truth, "uniaxial", time, stretch) + rng(SEED).normal(0, 0.01, rows)
    header = "Time (s),Stretch,Nominal stress (MPa)"
    np.savetxt(file, np.transpose([time, stretch, stress]), "%.7g", ",", header=header, comments="")
    tables = {
        "material": law.table,
        "data": [{"file": file, "mode": "uniaxial"}],
        "fit": law.options,
    }
    command = [
        sys.executable,
        "-m",
        "hyperbar",
        "fit",
        file,
        "--model",
        "ogden",
        "--mode",
        "uniaxial",
    ]
    command += [f"--set={key}" for key in ("terms=1", "mullins=true", "prony=2")]
    command += ["--out", file.with_suffix("")]
    seconds = []
    for _ in range(3):
        start = perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        between, fit = perf_counter(), hyperbar.fit(tables, comm=MPI.COMM_SELF)
        seconds.append([between - start, perf_counter() - between])
    file.unlink()
    whole, call = np.median(seconds, axis=0)
    return {"rows": rows, "command_seconds": whole, "call_seconds": call} | fit.parameters


def main(study: Study) -> None:
    if os.environ.get("HYPERBAR_REFERENCE_DATA"):
        public(study)
    iterations(study, optima(study, 2 if study.quick else 100))
    rows = study.sweep("in a model", in_a_model, range(1 if study.quick else 12))
    study.table("in_a_model", rows, "The fitted material in a cube, against the fitted curve")
    if study.quick:
        return
    indentation(study)
    if study.comm.size == 1:
        rows = [long_file(study.out / f"rows_{n}.csv", n) for n in (1000, 100_000)]
        study.table("long_files", rows, "Wall time of a whole fit")


if __name__ == "__main__":
    run(main)
