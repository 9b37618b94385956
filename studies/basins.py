"""Basins of attraction of Newton, ENR and their rivals on the thesis's three systems."""

import time
from functools import partial
from typing import NamedTuple

from support.harness import Row, Study, rng, run

# isort: split
import numpy as np
from scipy.optimize import root
from support.analytic import batched
from support.analytic.basins import MAX_ITERATIONS, OUT_OF_ITERATIONS, basin, classify, grid, path
from support.analytic.restarts import Restarted
from support.analytic.systems import SYSTEMS, System
from support.basin_plots import draw_basins, draw_path

from hyperbar.runtime.parallel import on_root

# The anchor c, set once from the start, and the published coverage in % on each of SYSTEMS.
ANCHORS = {
    "2x": (lambda x: 2 * x, 99.75, 11.44, 49.34),
    "0.5x": (lambda x: x / 2, None, 31.22, 44.29),
    "(2x0, 3x1)": (lambda x: [[2], [3]] * x, 97.20, 19.45, 41.62),
    "(3x0, 2x1)": (lambda x: [[3], [2]] * x, None, 46.18, 61.07),
    "x + 1e-5": (lambda x: x + 1e-5, 49.80, 26.14, 46.66),
    "x - 1e-5": (lambda x: x - 1e-5, None, 26.18, 46.62),
    "x + 1": (lambda x: x + 1, 57.68, 31.36, None),
    "x + 2": (lambda x: x + 2, 59.42, None, None),
    "x^2": (lambda x: x * x, None, 5.45, None),
    "(1, 2)": (lambda x: [[1.0], [2.0]], None, 73.74, 13.58),
    "(2, 1)": (lambda x: [[2.0], [1.0]], None, 57.24, 44.88),
    "(10, 20)": (lambda x: [[10.0], [20.0]], None, 48.31, 53.70),
}
# What the thesis prints where its figures come from x ± 1e-5 and (2, 1).
MISPRINTS = {"x + 1e5": lambda x: x + 1e5, "(-2, 1)": lambda x: [[-2.0], [1.0]]}
NEWTON = (100.0, 4.64, 36.63)
RESTARTED = {
    "enr-restarted": Restarted(batched.enr, lambda system, x: batched.anchored(system, x, 2 * x)),
    "newton-restarted": Restarted(batched.newton, lambda system, x: x),
}


class Case(NamedTuple):
    system: str
    method: str
    anchor: str = ""
    published: float | None = None


def cases() -> list[Case]:
    found = []
    for index, name in enumerate(SYSTEMS):
        found.append(Case(name, "newton", "", NEWTON[index]))
        for anchor, (_, *published) in ANCHORS.items():
            if published[index]:
                found.append(Case(name, "enr", anchor, published[index]))
        if name == "negative-exponent":
            found += [Case(name, "enr", anchor) for anchor in MISPRINTS]
        found += [Case(name, method) for method in (*RESTARTED, "hybr", "diagonal-secant")]
    return found


def hybr(system: System, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """SciPy's default root finder with the exact Jacobian; its residuals stand for iterations."""
    runs = (root(system.residual, x, jac=system.jacobian, method="hybr") for x in starts.T)
    *ends, calls, status = np.array([(*run.x, run.nfev, run.status) for run in runs]).T
    outcome = classify(system, np.array(ends))
    return np.where((outcome < 0) & (status == 2), OUT_OF_ITERATIONS, outcome), calls


@np.errstate(all="ignore")
def solve(size: int, case: Case) -> tuple[np.ndarray, np.ndarray]:
    system, starts = SYSTEMS[case.system], grid(size)
    if case.method == "newton":
        return basin(system, batched.newton, starts)
    if case.method == "enr":
        anchor = MISPRINTS.get(case.anchor) or ANCHORS[case.anchor][0]
        return basin(system, batched.enr, batched.anchored(system, starts, anchor(starts)))
    if case.method == "diagonal-secant":
        second = rng(0).uniform(-50, 50, starts.shape)
        return basin(system, batched.diagonal_secant, np.vstack([second, starts]))
    if case.method == "hybr":  # one start at a time, so on a coarser grid
        return hybr(system, grid(size // 4))
    method = RESTARTED[case.method]
    return basin(system, method, method.start(system, starts))


def summary(case: Case, outcome: np.ndarray, iterations: np.ndarray) -> Row:
    found = outcome >= 0
    coverage, counted = round(100 * found.mean(), 2), case.method != "hybr"
    early = found & (iterations <= MAX_ITERATIONS // 2)
    return {
        "system": case.system,
        "method": case.method,
        "anchor": case.anchor,
        "coverage": coverage,
        "published": case.published,
        "difference": round(coverage - case.published, 2) if case.published else None,
        "coverage_in_50": round(100 * early.mean(), 2) if counted else None,
        "mean_iterations": round(iterations[found].mean(), 1) if counted and found.any() else None,
        "starts": len(outcome),
    }


@np.errstate(all="ignore")
def speed_up(size: int) -> float:
    """Processor time for one ENR iteration at one start: `numpy.linalg.pinv` alone over batched."""
    system, starts = SYSTEMS["cubic"], grid(size)
    states = batched.anchored(system, starts, 2 * starts)
    matrices = batched.enr_equations(system, states[:, :2000])[0].transpose(2, 0, 1).copy()
    begun = time.process_time()
    for matrix in matrices:
        np.linalg.pinv(matrix)
    looped = time.process_time()
    iterations = basin(system, batched.enr, states)[1].sum()
    return ((looped - begun) / len(matrices)) / ((time.process_time() - looped) / iterations)


def main(study: Study) -> None:
    size = 96 if study.quick else 512
    results = dict(zip(cases(), study.sweep("basins", partial(solve, size), cases()), strict=True))
    rows = {case: summary(case, *result) for case, result in results.items()}
    study.table("basins", list(rows.values()), "Coverage of [-50, 50]² in %")

    for name, system in SYSTEMS.items():
        maps = {
            f"{case.method} {case.anchor}\n{rows[case]['coverage']:.1f} %"
            + (f" (thesis {case.published:g})" if case.published else ""): result
            for case, result in results.items()
            if case.system == name
        }
        height = 2.5 * -(-len(maps) // 4) + 0.4
        study.figure(f"basins_{name}", partial(draw_basins, system, maps, 4), (9.0, height))

    cubic, first = SYSTEMS["cubic"], np.array([3.0, 2.0])
    points = np.vstack([first, path(cubic, batched.diagonal_secant, np.array([3.5, 1.0, *first]))])
    steps = [{"point": n, "x0": x0, "x1": x1} for n, (x0, x1) in enumerate(points)]
    study.write_csv("diagonal_secant_path", steps)
    study.figure("diagonal_secant_path", partial(draw_path, cubic, points), (4.5, 3.5))

    factor = on_root(study.comm, partial(speed_up, size))
    study.say(f"\nBatched ENR is {factor:.0f} times faster than a loop of numpy.linalg.pinv calls.")


if __name__ == "__main__":
    run(main)
