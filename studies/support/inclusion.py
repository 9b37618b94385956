"""The 3D part of identification.py: a plate with a stiff inclusion, from synthetic data."""

import time
import tomllib
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any

from support.harness import Row, Study, rng

# isort: split
import numpy as np
from scipy.optimize import least_squares

import hyperbar
from hyperbar.case.fit.cases import problem_through_cases
from hyperbar.case.fit.schema import FitSpec
from hyperbar.case.reading import read_document
from hyperbar.identify.residual import Residual
from hyperbar.identify.search import SearchSettings, descend
from hyperbar.identify.specimen import Specimen
from hyperbar.leastsq import EvaluationFailed

CASE = Path(__file__).parents[1] / "cases" / "inclusion.toml"
START = {"model": "veronda-westmann", "A": 2.0, "B": 0.9}  # as if the plate were uniform
FIELD_NOISE, FORCE_NOISE = 1e-3, 2e-3
STEPS = 3


def measure(study: Study, cells: list[int]) -> tuple[list[Row], dict[str, float]]:
    """Write the force curve and the surface's fields on a mesh of `cells`, with noise."""
    case = tomllib.loads(CASE.read_text())
    points = [[x, y, 0.25] for x, y in product(np.arange(0.05, 2, 0.1), np.arange(0.05, 1, 0.1))]
    case["mesh"]["box"]["cells"] = cells
    case["probe"] = [{"name": str(n), "at": list(map(float, at))} for n, at in enumerate(points)]
    solution = hyperbar.solve(case | {"output": {"steps": STEPS}}, comm=study.comm)
    noise, curve, data = rng(5), [], []

    def record(name: str, rows: list[Row], **keys: Any) -> None:
        study.write_csv(name, rows)
        data.append({"file": str(study.out / f"{name}.csv"), **keys})

    for step, state in enumerate(solution.curve[1:], start=1):
        field = np.array([probe["displacement"] for probe in state.probes.values()])
        field += FIELD_NOISE * noise.standard_normal(field.shape)
        rows = [dict(zip("xyzuvw", row, strict=True)) for row in np.hstack([points, field])]
        keys = {"measured": "field", "noise": FIELD_NOISE, "load_factor": state.load_factor}
        record(f"inclusion_field_{step}", rows, **keys)
        force = state.reactions["xmax"][0] + FORCE_NOISE * noise.standard_normal()
        curve.append({"displacement": state.mean_displacements["xmax"][0], "force": force})
    record("inclusion_force", curve, measured="force", noise=FORCE_NOISE)
    matrix, inclusion = case["material"], case["region"][0]["material"]
    truth = {name: matrix[name] for name in "AB"} | {f"inclusion.{n}": inclusion[n] for n in "AB"}
    return data, truth


def ours(method: str) -> Callable[[Residual, Specimen], np.ndarray]:
    return lambda problem, _: (
        descend(problem, SearchSettings(method), None, lambda _: None).result.x
    )


def scipy_around(warm: bool) -> Callable[[Residual, Specimen], np.ndarray]:
    """Each residual is a forward solve: from rest, or from the previous solution."""

    def fit(problem: Residual, specimen: Specimen) -> np.ndarray:
        def errors(x: np.ndarray) -> np.ndarray:
            for level in specimen.levels.values() if not warm else ():
                level.forget()
            try:
                return np.concatenate(problem.comm.allgather(problem.errors(x)))
            except EvaluationFailed:
                return np.full(problem.comm.allreduce(len(problem.observed)), np.inf)

        # Its default difference step would be lost in the forward solver's tolerance.
        unknowns = problem.unknowns
        options: dict[str, Any] = {"bounds": unknowns.bounds, "diff_step": 1e-5, "x_scale": "jac"}
        return least_squares(errors, unknowns.start, **options).x

    return fit


FITTERS = {
    "cgn-damped": ours("cgn-damped"),
    "gn": ours("gn"),
    "scipy, solves from rest": scipy_around(warm=False),
    "scipy, warm solves": scipy_around(warm=True),
}


def identify_inclusion(study: Study) -> None:
    case, cells = CASE, [32, 16, 2]
    if study.quick:
        case, cells = study.out / "inclusion_coarse.toml", [4, 4, 1]
        if study.comm.rank == 0:
            case.write_text(CASE.read_text().replace("[16, 8, 1]", "[2, 2, 1]"))
    data, truth = measure(study, cells)
    tables = {
        "material": START,
        "region": {"inclusion": START},
        "data": [{**each, "case": str(case)} for each in data],
    }
    hyperbar.fit(tables, out=study.out / "inclusion", comm=study.comm)  # and compile the forms
    rows = []
    for name, fitter in list(FITTERS.items())[: 1 if study.quick else None]:
        study.say(f"inclusion: {name}")
        wall, cpu = time.perf_counter(), time.process_time()
        built = problem_through_cases(read_document(tables, FitSpec), study.comm)
        x = fitter(built.problem, built.specimens[0])
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        found = dict(zip(built.problem.unknowns.labels, x, strict=True))
        levels = built.specimens[0].levels.values()
        rows.append(
            {
                "method": name,
                **found,
                "worst_error_percent": max(100 * abs(found[n] / truth[n] - 1) for n in truth),
                "forward_solves": sum(level.solves for level in levels),
                "factorizations": sum(level.work.result.factorizations for level in levels),
                "cpu_seconds": round(cpu, 1),
                "seconds": round(wall, 1),
            }
        )
    study.table("inclusion", [{"method": "truth", **truth}, *rows], "A stiff inclusion in a plate")
