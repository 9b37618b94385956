"""The iterative solver up to a million unknowns, beside the direct one while that is affordable.

An incompressible Mooney-Rivlin cube is clamped on two opposite faces and stretched by 30 %.
"""

import gc
import resource
import sys
import time
from functools import partial
from typing import Any

from support.harness import Row, Study, run

# isort: split
import numpy as np
from support.forward_cases import run_time

import hyperbar

# Cells along an edge, in the order of memory needed: a process knows only its peak so far.
QUICK = [(3, "iterative"), (3, "direct"), (7, "iterative"), (7, "direct")]
FULL = [
    *((cells, linear) for cells in (7, 10, 15) for linear in ("iterative", "direct")),
    (33, "iterative"),
]


def cube(cells: int, linear: str) -> dict[str, Any]:
    return {
        "mesh": {"box": {"size": [1, 1, 1], "cells": [cells] * 3}},
        "material": {"model": "mooney-rivlin", "mu": 5.289, "nu": 0.6417},
        "boundary": [
            {"on": "xmin", "displacement": {"x": 0.0, "y": 0.0, "z": 0.0}},
            {"on": "xmax", "displacement": {"x": 0.3, "y": 0.0, "z": 0.0}},
        ],
        "solver": {"linear": linear},
    }


def peak_gigabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def measure(study: Study, cells: int, linear: str) -> Row:
    gc.collect()
    start = time.process_time()
    solution = hyperbar.solve(cube(cells, linear), comm=study.comm)
    seconds = run_time(solution.seconds)
    krylov, peaks = solution.krylov_iterations, study.comm.allgather(peak_gigabytes())
    study.say(f"{solution.unknowns} unknowns, {linear}: {solution.status} in {seconds:.1f} s")
    return {
        "unknowns": solution.unknowns,
        "linear": linear,
        "converged": solution.converged,
        "stable": solution.stable,
        "iterations": solution.iterations,
        "Krylov per solve": round(krylov / solution.back_solves, 1) if krylov else None,
        "Krylov in all": krylov or None,
        "seconds": round(seconds, 1),
        "CPU seconds": round(study.comm.allreduce(time.process_time() - start), 1),
        "peak GB": round(sum(peaks), 2),
        "of each rank": " ".join(f"{each:.2f}" for each in peaks),
        "force": solution.reactions["xmax"][0],
    }


def draw(rows: list[Row], figure: Any) -> None:
    keys = ["Krylov per solve", "seconds", "peak GB"]
    panels = figure.subplots(1, 3, sharex=True)
    for axes, key in zip(panels, keys, strict=True):
        for linear in ("iterative", "direct"):
            points = [(row["unknowns"], row[key]) for row in rows if row["linear"] == linear]
            axes.plot(*np.array(points, dtype=float).T, marker="o", label=linear)
        axes.set(xlabel="unknowns", ylabel=key, xscale="log", yscale="log")
    panels[0].set(yscale="linear", ylim=(0, 2 * max(row[keys[0]] or 0 for row in rows)))
    panels[1].legend()


def main(study: Study) -> None:
    hyperbar.solve(cube(2, "iterative"), comm=study.comm)  # compiles the forms
    rows = [measure(study, *each) for each in (QUICK if study.quick else FULL)]
    study.table("scaling", rows, f"On {study.comm.size} rank(s); CPU time and memory are summed")
    study.figure("scaling", partial(draw, rows), size=(8.5, 2.8))

    iterative = {row["unknowns"]: row for row in rows if row["linear"] == "iterative"}
    smaller, largest = list(iterative.values())[-2:]
    size, count = (largest[key] / smaller[key] for key in ("unknowns", "Krylov per solve"))
    study.say(f"\n{size:.1f} times the unknowns take {count:.2f} times the Krylov steps per solve.")
    direct = [row for row in rows if row["linear"] == "direct"]
    gap = max(abs(iterative[row["unknowns"]]["force"] / row["force"] - 1) for row in direct)
    study.say(f"The two solvers' forces differ by at most {gap:.0e} of their value.")


if __name__ == "__main__":
    run(main)
