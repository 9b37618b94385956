"""GN, CGN and damped CGN on the thesis's four curves, over distance and synthetic noise."""

from functools import partial
from typing import Any

from support.harness import Row, Study, run

# isort: split
import numpy as np
from support.analytic.convergence import rate_and_order
from support.analytic.curves import CURVES, Curve
from support.analytic.sampling import trials
from support.step_maps import MAX_ITERATIONS, coverage, draw_maps, fit_trials

from hyperbar.leastsq import METHODS, CallableProblem, minimise


def problem_for(curve: Curve, data: np.ndarray) -> CallableProblem:
    return CallableProblem(lambda theta: curve.value(theta) - data, curve.jacobian, curve.curvature)


def convergence(method: str) -> list[Row]:
    """The polynomial without noise, from (10, 10, 10, 10, 10)."""
    curve = CURVES["polynomial"]
    problem = problem_for(curve, curve.value(curve.truth))
    result = minimise(
        problem, np.full(5, 10.0), method, max_iterations=MAX_ITERATIONS, step_tolerance=1e-13
    )
    errors = np.array([np.linalg.norm(step.x - curve.truth) for step in result.history])
    estimates = [(None, None)] * 2 + list(zip(*rate_and_order(errors), strict=True))
    return [
        {"method": method, "iteration": n, "error": errors[n], "rate": rate, "order": order}
        for n, (rate, order) in enumerate(estimates)
    ]


def draw_convergence(runs: dict[str, list[Row]], figure: Any) -> None:
    panels = figure.subplots(1, 3)
    labels = {"error": "error |θ − θ*|", "rate": "rate μ", "order": "order q"}
    for axes, (key, label) in zip(panels, labels.items(), strict=True):
        for method, rows in runs.items():
            axes.plot([row[key] for row in rows], ".-" if key == "error" else ".", label=method)
        axes.set(xlabel="iteration", ylabel=label)
    panels[0].set_yscale("log")
    panels[1].set_ylim(0, 1.5)
    panels[2].set_ylim(0, 3)
    panels[0].legend()


def main(study: Study) -> None:
    distances = np.logspace(-1, 2, 3 if study.quick else 7).tolist()
    levels = [np.inf, 40] if study.quick else [np.inf, 100, 80, 60, 40, 20, 0]
    runs, summary = [], []
    for name, curve in CURVES.items():
        sample = trials(curve.truth, curve.value(curve.truth), distances, levels)
        rows = fit_trials(study, name, partial(problem_for, curve), curve.truth, sample)
        draw_maps(study, f"map_{name}", rows, curve.formula)
        runs += rows
        summary += coverage(rows)
    study.write_csv("runs", runs)
    study.table("minimisation", summary, "Coverage in %, and mean iterations where all three solve")

    histories = {method: convergence(method) for method in METHODS}
    study.write_csv("convergence", [row for rows in histories.values() for row in rows])
    study.figure("convergence", partial(draw_convergence, histories), size=(8.5, 2.8))


if __name__ == "__main__":
    run(main)
