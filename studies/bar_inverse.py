"""GN, CGN and damped CGN on the thesis's three materials, over distance and synthetic noise.

Each is fitted to ten stresses of its constitutive law, and to the nodal displacements of the
thesis's finite element bar under a body load and a traction.
"""

from functools import partial

from support.harness import Study, run

# isort: split
import numpy as np
from mpi4py import MPI
from support.analytic.sampling import trials
from support.step_maps import coverage, draw_maps, fit_trials

from hyperbar.analysis.stages import single_stage
from hyperbar.case.forward.job import build_job, read_case
from hyperbar.fem.results.sampling import Sampler
from hyperbar.identify.homogeneous import Stresses
from hyperbar.identify.residual import Dataset, Predictor, Residual
from hyperbar.identify.specimen import Predictions, Specimen
from hyperbar.identify.unknowns import MAIN_REGION, Unknown, Unknowns
from hyperbar.materials.library import load_model, make_material
from hyperbar.materials.modes import ALIGNED

# The true values, the law's range of stretch, and the bar's traction; its body load is twice that.
MATERIALS = {
    "linear": ({"E": 100.0}, (1.1, 2.0), 20.0),
    "veronda-westmann": ({"A": 2.48446, "B": 0.1686}, (2.0, 10.0), 5.0),
    "mooney-rivlin": ({"mu": 5.289, "nu": 0.6417}, (0.3, 0.9), -5.0),
}
NODES = np.linspace(0.4, 2.0, 5)[:, None]


def unbounded(name: str, truth: dict[str, float]) -> Unknowns:
    material, anywhere = make_material(load_model(name), truth), (-np.inf, np.inf)
    free = [
        Unknown(MAIN_REGION, key, material.model.parameters[key].stress, True, anywhere, anywhere)
        for key in truth
    ]
    return Unknowns({MAIN_REGION: material}, tuple(free))


def through_bar(name: str, unknowns: Unknowns, traction: float) -> Predictions:
    case = {
        "mesh": {"bar": {"length": 2.0, "cells": 5}},
        "material": {"model": name, **unknowns.materials[MAIN_REGION].values},
        "boundary": [
            {"on": "xmin", "displacement": {"x": 0.0}},
            {"on": "xmax", "traction": [traction]},
        ],
        "body": {"force": [2 * traction]},
    }
    model = build_job(read_case(case, MPI.COMM_SELF), MPI.COMM_SELF).model
    nodes = Sampler(model, NODES)
    return Predictions(
        Specimen(model, [single_stage(model)], unknowns),
        lambda response: nodes.local(response.x),
        [1.0],
    )


def problem_for(unknowns: Unknowns, at: np.ndarray, model: Predictor, data: np.ndarray) -> Residual:
    if isinstance(model, Predictions):
        model.specimen.forget()  # so that no trial depends on the one before it
    dataset = Dataset("synthetic", "", "", at, "", data[:, None], model)
    return Residual([dataset], unknowns, MPI.COMM_SELF)


def main(study: Study) -> None:
    fine = np.logspace(-2, 1, 10).tolist(), [np.inf, 80, 60, 40, 30, 20, 10, 0], 3
    coarse = np.logspace(-2, 1, 7).tolist(), [np.inf, 60, 40, 20], 3
    if study.quick:
        fine = coarse = [0.01, 0.05], [np.inf, 60], 1
    runs, summary = [], []
    for name, (values, ends, traction) in MATERIALS.items():
        unknowns, stretch = unbounded(name, values), np.linspace(*ends, 10)[:, None]
        routes = [
            ("law", Stresses(unknowns, MAIN_REGION, "uniaxial", ALIGNED, stretch), stretch, fine),
            ("bar", through_bar(name, unknowns, traction), NODES, coarse),
        ]
        for route, model, at, grid in routes:
            sample = trials(unknowns.start, model.value(unknowns.start)[:, 0], *grid)
            problem = partial(problem_for, unknowns, at, model)
            rows = fit_trials(study, f"{name} {route}", problem, unknowns.start, sample)
            title = "the constitutive law" if route == "law" else "through the finite element bar"
            draw_maps(study, f"map_{name}_{route}", rows, f"{name}, {title}")
            runs += rows
            summary += coverage(rows)
    study.write_csv("runs", runs)
    study.table("bar_inverse", summary, "Coverage in %, and mean iterations where all three solve")


if __name__ == "__main__":
    run(main)
