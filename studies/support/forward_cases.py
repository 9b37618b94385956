"""The cases that the forward studies share, as dicts for `hyperbar.solve`."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

type Case = dict[str, Any]

MESHES = Path(__file__).resolve().parents[2] / "meshes"
CLAMPED = {"x": 0.0, "y": 0.0, "z": 0.0}
SILICONE = {"model": "veronda-westmann", "A": 2.48446, "B": 0.1686}
POLYURETHANE = {"model": "mooney-rivlin", "mu": 5.289, "nu": 0.6417}
MATERIALS = {
    "VW B=1": {**SILICONE, "B": 1.0},
    "VW B=10": {**SILICONE, "B": 10.0},
    "MR": POLYURETHANE,
}


class Block(NamedTuple):
    """A 2 × 1 × 1 box under a dead traction on its end, and a body force along it."""

    material: str
    support: str
    traction: tuple[float, float, float]
    body_force: float

    def __str__(self) -> str:
        traction = ",".join(f"{each:g}" for each in self.traction)
        return f"{self.material} {self.support} ({traction}) {self.body_force:g}"

    def case(self, across: int, cell: str, **solver: Any) -> Case:
        sliding = [{"on": f"{axis}min", "displacement": {axis: 0.0}} for axis in "xyz"]
        supports = sliding if self.support == "slide" else [{"on": "xmin", "displacement": CLAMPED}]
        return {
            "mesh": box(across, cell),
            "material": MATERIALS[self.material],
            "boundary": [*supports, {"on": "xmax", "traction": self.traction}],
            "body": {"force": [self.body_force, 0, 0]},
            "probe": [{"name": "tip", "at": [2, 1, 1]}],
            "solver": solver,
        }


BLOCKS = [
    Block("VW B=1", "slide", (5, 0, 0), 10),
    Block("VW B=1", "slide", (30, 0, 0), 60),
    Block("VW B=1", "clamp", (5, 0, 0), 10),
    Block("VW B=1", "clamp", (30, 0, 0), 60),
    Block("VW B=1", "clamp", (300, 0, 0), 0),
    Block("VW B=1", "clamp", (5, 0, 2), 0),
    Block("VW B=1", "clamp", (0, 0, 2), 0),
    Block("VW B=10", "clamp", (30, 0, 0), 60),
    Block("VW B=10", "clamp", (300, 0, 0), 0),
    Block("VW B=10", "clamp", (0, 0, 5), 0),
    Block("MR", "slide", (-20, 0, 0), 0),
    Block("MR", "clamp", (30, 0, 0), 0),
    Block("MR", "clamp", (0, 0, 1), 0),
    Block("MR", "clamp", (0, 0, 5), 0),
]


def box(across: int, cell: str) -> Case:
    return {"box": {"size": [2, 1, 1], "cells": [2 * across, across, across], "cell": cell}}


def bar(material: Case, body_force: float, traction: float, cells: int = 5, **solver: Any) -> Case:
    return {
        "mesh": {"bar": {"length": 2.0, "cells": cells}},
        "material": material,
        "boundary": [
            {"on": "xmin", "displacement": {"x": 0.0}},
            {"on": "xmax", "traction": [traction]},
        ],
        "body": {"force": [body_force]},
        "probe": [{"name": "tip", "at": [2.0]}],
        "solver": solver,
    }


def line_search(kind: str) -> Case:
    return {"method": "snes", "petsc_options": {"snes_linesearch_type": kind}}


def tip(solution: Any) -> list[float]:
    return solution.probes["tip"]["displacement"]


def gap(found: Any, reference: Any) -> float:
    return float(np.linalg.norm(np.subtract(found, reference)) / np.linalg.norm(reference))


def run_time(seconds: dict[str, float]) -> float:
    """All of a solution's time but compiling."""
    return sum(seconds.values()) - seconds["compile"]


def count(solution: Any) -> int | str:
    return solution.iterations if solution.converged else "fails"
