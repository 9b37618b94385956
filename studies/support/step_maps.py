"""The thesis's maps of iterations over distance and noise, for any least-squares problem."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hyperbar.leastsq import METHODS, Problem, minimise
from support.analytic.sampling import Trial
from support.harness import Row, Study

MAX_ITERATIONS = 100


def fit_trials(
    study: Study,
    name: str,
    problem_for: Callable[[np.ndarray], Problem],
    truth: np.ndarray,
    trials: Sequence[Trial],
) -> list[Row]:
    """Every method on every trial; `problem_for(data)` makes a fresh problem on one rank.

    A run is `solved` if it converged, to a cost no higher than a fit that starts at the truth.
    """

    def fit(trial: Trial) -> list[Row]:
        best = minimise(problem_for(trial.data), truth, max_iterations=MAX_ITERATIONS).cost
        good_enough = (1 + 1e-6) * best + 1e-14 * trial.data @ trial.data
        results = {
            method: minimise(
                problem_for(trial.data), trial.start, method, max_iterations=MAX_ITERATIONS
            )
            for method in METHODS
        }
        return [
            {
                "problem": name,
                "method": method,
                "distance": trial.distance,
                "snr_db": trial.snr_db,
                "sample": trial.sample,
                "status": result.status,
                "converged": result.converged,
                "solved": bool(result.converged and result.cost <= good_enough),
                "iterations": result.iterations,
                "cost": result.cost,
            }
            for method, result in results.items()
        ]

    return [row for rows in study.sweep(name, fit, trials) for row in rows]


def coverage(rows: Sequence[Row]) -> list[Row]:
    """For one problem's rows: % converged and solved, and mean iterations where all solve."""
    runs = {method: [row for row in rows if row["method"] == method] for method in METHODS}
    common = np.all([_column(own, "solved") for own in runs.values()], axis=0)
    return [
        {
            "problem": own[0]["problem"],
            "method": method,
            "trials": len(own),
            "converged": round(100 * _column(own, "converged").mean(), 1),
            "coverage": round(100 * _column(own, "solved").mean(), 1),
            "iterations": round(_column(own, "iterations")[common].mean(), 2)
            if common.any()
            else None,
        }
        for method, own in runs.items()
    ]


def draw_maps(study: Study, name: str, rows: Sequence[Row], title: str) -> None:
    """Write `name`.png: a contour map for each method, white where no sample was solved."""
    distances = np.unique(_column(rows, "distance"))
    levels = np.unique(_column(rows, "snr_db"))[::-1]
    maps = {method: _mean_iterations(rows, method, distances, levels) for method in METHODS}
    highest = max(2.0, *(steps.filled(0).max() for steps in maps.values()))
    edges = np.array([0, 1, 2, 3, 4, 6, 8, 11, 15, 20, 30, 50, MAX_ITERATIONS]) + 0.5
    edges = edges[: np.searchsorted(edges, highest) + 1]

    def draw(figure: Any) -> None:
        from matplotlib.colors import BoundaryNorm

        style = {"cmap": "viridis", "norm": BoundaryNorm(edges, 256)}
        grid = np.log10(distances), np.arange(len(levels))
        panels = figure.subplots(1, len(maps), sharey=True)
        for axes, summary in zip(panels, coverage(rows), strict=True):
            steps = maps[summary["method"]]
            # Contours need solved neighbours; the cells beneath show the lone points too.
            cells = axes.pcolormesh(*grid, steps, shading="nearest", **style)
            axes.contourf(*grid, steps, levels=edges, corner_mask=False, **style)
            axes.set(xlim=grid[0][[0, -1]], ylim=grid[1][[0, -1]], xlabel="log₁₀ distance")
            axes.set_title(f"{summary['method']}: {summary['coverage']:g} % solved")
        labels = ["no noise" if np.isinf(level) else f"{level:g}" for level in levels]
        panels[0].set_yticks(grid[1], labels)
        panels[0].set_ylabel("signal to noise (dB)")
        bar = figure.colorbar(cells, ax=panels, label="mean iterations")
        bar.set_ticks(edges[1:], labels=[f"{edge - 0.5:g}" for edge in edges[1:]])
        figure.suptitle(title)

    study.figure(name, draw, size=(8.5, 3.1))


def _column(rows: Sequence[Row], key: str) -> np.ndarray:
    return np.array([row[key] for row in rows])


def _mean_iterations(
    rows: Sequence[Row], method: str, distances: np.ndarray, levels: np.ndarray
) -> np.ma.MaskedArray:
    total, count = np.zeros((2, len(levels), len(distances)))
    for row in rows:
        if row["method"] == method and row["solved"]:
            cell = np.ix_(levels == row["snr_db"], distances == row["distance"])
            total[cell] += row["iterations"]
            count[cell] += 1
    return np.ma.masked_equal(count, 0) ** -1 * total
