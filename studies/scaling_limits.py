"""Where the iterative solver struggles: severe loads in one step, and flat cells."""

from typing import Any

from harness import Row, Study, run

# isort: split
import numpy as np
from mpi4py import MPI

import hyperbar

MATERIALS = {
    "VW B=1": {"model": "veronda-westmann", "A": 2.48446, "B": 1.0},
    "VW B=10": {"model": "veronda-westmann", "A": 2.48446, "B": 10.0},
    "MR": {"model": "mooney-rivlin", "mu": 5.289, "nu": 0.6417},
}
SUPPORTS = {
    "clamp": [{"on": "xmin", "displacement": {"x": 0.0, "y": 0.0, "z": 0.0}}],
    "slide": [{"on": f"{axis}min", "displacement": {axis: 0.0}} for axis in "xyz"],
}
# Material, support, traction on the far end, body force along the box.
LOADS = [
    ("VW B=1", "slide", (5, 0, 0), 10),
    ("VW B=1", "slide", (30, 0, 0), 60),
    ("VW B=1", "clamp", (5, 0, 0), 10),
    ("VW B=1", "clamp", (30, 0, 0), 60),
    ("VW B=1", "clamp", (300, 0, 0), 0),
    ("VW B=1", "clamp", (5, 0, 2), 0),
    ("VW B=1", "clamp", (0, 0, 2), 0),
    ("VW B=10", "clamp", (30, 0, 0), 60),
    ("VW B=10", "clamp", (300, 0, 0), 0),
    ("VW B=10", "clamp", (0, 0, 5), 0),
    ("MR", "slide", (-20, 0, 0), 0),
    ("MR", "clamp", (30, 0, 0), 0),
    ("MR", "clamp", (0, 0, 1), 0),
    ("MR", "clamp", (0, 0, 5), 0),
]

type Case = dict[str, Any]


def box(size: list[float], cells: list[int], load: tuple[Any, ...]) -> Case:
    material, support, traction, body = load
    return {
        "mesh": {"box": {"size": size, "cells": cells}},
        "material": MATERIALS[material],
        "boundary": [*SUPPORTS[support], {"on": "xmax", "traction": list(traction)}],
        "body": {"force": [body, 0, 0]},
    }


def plate(flatness: int) -> Case:
    """One cell thick; the load falls with the stiffness, so that all bend alike."""
    return box([8, 8, 1 / flatness], [8, 8, 1], ("MR", "clamp", (0, 0, 0.01 / flatness**2), 0))


def both_solvers(named: tuple[str, Case]) -> Row:
    name, case = named
    direct, iterative = (
        hyperbar.solve(
            {**case, "solver": {"linear": linear, "load_stepping": False}}, comm=MPI.COMM_SELF
        )
        for linear in ("direct", "iterative")
    )
    exact, found = (np.array(each.mean_displacements["xmax"]) for each in (direct, iterative))
    gap = np.linalg.norm(found - exact) / np.linalg.norm(exact) if direct.converged else np.nan
    return {
        "case": name,
        "unknowns": direct.unknowns,
        "direct": direct.status,
        "stable": direct.stable,
        "iterative": iterative.status,
        "iterations": iterative.iterations,
        "Krylov per solve": round(iterative.krylov_iterations / iterative.back_solves),
        "difference": float(f"{gap:.1e}") if iterative.converged else None,
    }


def main(study: Study) -> None:
    across, loads = (2, LOADS[:3]) if study.quick else (5, LOADS)
    cells = [2 * across, across, across]
    cases = [(", ".join(map(str, load)), box([2, 1, 1], cells, load)) for load in loads]
    ratios = [2] if study.quick else [1, 2, 5, 10, 20]
    cases += [(f"plate, cells {ratio}:1", plate(ratio)) for ratio in ratios]
    study.table("scaling_limits", study.sweep("cases", both_solvers, cases), "Full load from rest")


if __name__ == "__main__":
    run(main)
