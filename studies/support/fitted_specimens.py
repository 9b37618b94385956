"""Finite element models of the tests that a history is fitted to."""

from itertools import pairwise
from typing import Any

import numpy as np

from support.benchmark_cases import Solve, held
from support.forward_cases import Case

_PLANES = [held(f"{axis}min", axis) for axis in "xyz"]
_SIDES = {
    "uniaxial": [],
    "equibiaxial": [{"name": "side", "on": "ymax", "displacement": {"y": 1.0}}],
    "pure-shear": [held("ymax", "y")],
    "confined-compression": [held("ymax", "y"), held("zmax", "z")],
}


def cube_stresses(
    solve: Solve, material: Case, mode: str, deformation: np.ndarray, times: np.ndarray | None
) -> np.ndarray:
    """The nominal stress in a unit cube, which has a stage for each row."""
    strains = deformation - 1
    boundary = [*_PLANES, {"name": "end", "on": "xmax", "displacement": {"x": 1.0}}, *_SIDES[mode]]
    names = [each["name"] for each in boundary if each.get("name") in ("end", "side")]
    stages: list[dict[str, Any]] = [{"factors": dict.fromkeys(names, float(e))} for e in strains]
    for stage, (before, after) in zip(
        stages, pairwise([] if times is None else [0, *times]), strict=False
    ):
        stage["duration"] = float(after - before)
    mesh = {"box": {"size": [1, 1, 1], "cells": [1, 1, 1]}}
    case = {"mesh": mesh, "material": material, "boundary": boundary, "stage": stages}
    return np.array([each["reactions"]["end"][0] for each in solve(case).stages.values()])


def indented_gel(material: Case, stages: list[Case], cells: int = 6) -> Case:
    """A bead of radius 2 goes by 0.3 into a layer that is 1 thick."""
    bead = {"name": "bead", "sphere": {"centre": [0, 3], "radius": 2}, "displacement": [0, -0.3]}
    return {
        "mesh": {
            "rectangle": {"size": [2, 1], "cells": [2 * cells, cells]},
            "hypothesis": "axisymmetric",
        },
        "material": material,
        "boundary": [{"on": "ymin", "displacement": {"x": 0, "y": 0}}],
        "tool": [bead],
        "stage": stages,
    }


def indentation_with_a_hold(solve: Solve, material: Case, cells: int = 6) -> dict[str, np.ndarray]:
    """Its record: a second of pressing, and a hold of thirty."""
    stages = [{"factors": {"bead": 1}, "duration": 1, "steps": 20}]
    stages += [{"duration": span, "steps": 20} for span in (3, 27)]
    curves = solve(indented_gel(material, stages, cells)).curves
    names = {
        "time": "physical_time",
        "displacement": "bead.displacement_y",
        "force": "bead.reaction_y",
    }
    return {quantity: np.array(curves[name]) for quantity, name in names.items()}
