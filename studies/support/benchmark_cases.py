"""Problems with known answers. Each gives rows of (quantity, ours, reference)."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import ufl

from support.analytic.solids import torsion_loads, tube_pressure
from support.forward_cases import CLAMPED, MESHES, POLYURETHANE, Case, bar, box

type Solve = Callable[[Case], Any]
type Comparison = list[tuple[str, float, float]]

FORMS = Path(__file__).resolve().parents[1] / "cases"
MU, NU = POLYURETHANE["mu"], POLYURETHANE["nu"]


def held(on: Any, *axes: str) -> Case:
    return {"on": on, "displacement": dict.fromkeys(axes, 0.0)}


def probed(solve: Solve, at: list[float], **case: Any) -> list[float]:
    solution = solve({**case, "probe": [{"name": "point", "at": at}]})
    return solution.probes["point"]["displacement"] if solution.converged else [np.nan] * 3


def homogeneous(solve: Solve, cell: str) -> Comparison:
    traction = MU * NU * (3 - 3**-2) + MU * (1 - NU) * (1 - 3**-3)
    sides = [
        *(held(f"{axis}min", axis) for axis in "xyz"),
        {"on": "xmax", "traction": [traction, 0, 0]},
    ]
    solid = probed(solve, [2, 1, 1], mesh=box(2, cell), material=POLYURETHANE, boundary=sides)
    line = probed(solve, [2], **bar(POLYURETHANE, 0.0, traction))
    return [
        (f"uniaxial stretch, {cell}", 1 + solid[0] / 2, 3.0),
        ("uniaxial stretch, bar", 1 + line[0] / 2, 3.0),
    ]


def tube(solve: Solve) -> Comparison:
    sides = [
        held("symmetry_x", "x"),
        held("symmetry_y", "y"),
        held("bottom", "z"),
        held("top", "z"),
    ]
    sides.append({"on": "inner", "pressure": tube_pressure(MU, 1.0, 2.0, inner_stretch=2.0)})
    mesh = {"file": str(MESHES / "tube.msh")}
    moved = probed(solve, [1, 0, 0.5], mesh=mesh, material=POLYURETHANE, boundary=sides)
    return [("tube: widening of the bore", moved[0], 1.0)]


def torsion(solve: Solve) -> Comparison:
    turned = {"on": "top", "rotation": {"axis": [0, 0, 1], "degrees": 90.0}}
    mesh = {"file": str(MESHES / "cylinder.msh")}
    solution = solve(
        {"mesh": mesh, "material": POLYURETHANE, "boundary": [held("bottom", *"xyz"), turned]}
    )
    torque, force = torsion_loads(MU, NU, radius=1.0, twist=np.pi / 4)
    return [
        ("cylinder: torque", solution.moments["top"][2], torque),
        ("cylinder: axial force", solution.reactions["top"][2], force),
    ]


def cook(solve: Solve, lame: float, published: float) -> Comparison:
    """Schröder et al. (2021), doi:10.1007/s11831-020-09477-3, as quoted in DuMux's tests."""
    moved = probed(
        solve,
        [48, 60, 0.5],
        mesh={"file": str(MESHES / "cook.msh")},
        material={"model": str(FORMS / "cook_energy.py"), "mu": 185.185, "lame": lame},
        boundary=[held("clamped", *"xyz"), {"on": "loaded", "traction": [0, 20, 0]}],
    )
    return [(f"Cook's membrane, Λ = {lame:g}", moved[1], published)]


def pressed_block(solve: Solve, cells: int) -> Comparison:
    """From the same source as `cook`."""
    patch = {"box": {"lower": [25, 25, 50], "upper": [50, 50, 50]}}
    sides = [held("zmin", "z"), held("zmax", "x", "y"), held("xmax", "x"), held("ymax", "y")]
    moved = probed(
        solve,
        [50, 50, 50],
        mesh={"box": {"size": [50] * 3, "cells": [cells] * 3}},
        material={"model": str(FORMS / "block_energy.py"), "mu": 1.61148, "lame": 499.92568},
        boundary=[*sides, {"on": patch, "traction": [0, 0, -3]}],
    )
    return [("block under a partial load", moved[2], -20.0)]


def _sheared(X: Any, sin: Any = ufl.sin) -> list[Any]:
    """Two shears, one after the other: the volume is kept, and x = 0 stays put."""
    return [0 * X[0], 0.2 * sin(2 * X[0]), 0.2 * sin(X[0]) * sin(2 * X[1] + 1)]


def _stress(X: Any) -> Any:
    F = ufl.Identity(3) + ufl.grad(ufl.as_vector(_sheared(X)))
    return F - (ufl.inner(F, F) / 3 + 0.3 * ufl.cos(X[0] + X[2])) * ufl.inv(F).T


def manufactured_error(solve: Solve, cell: str, across: int) -> float:
    """The RMS error of displacement at fixed random points, for neo-Hooke with mu = 1."""

    def traction(axis: int, sign: int) -> Callable[[Any], Any]:
        return lambda X: sign * _stress(X)[:, axis]

    faces = [
        (f"{name}{end}", traction(axis, sign))
        for axis, name in enumerate("xyz")
        for end, sign in (("min", -1), ("max", 1))
    ]
    points = np.random.default_rng(0).random((400, 3)) * [2, 1, 1]
    case = {
        "mesh": box(across, cell),
        "material": {"model": "neo-hooke", "mu": 1.0},
        "boundary": [
            {"on": "xmin", "displacement": CLAMPED},
            *({"on": on, "traction": load} for on, load in faces[1:]),
        ],
        "body": {"force": lambda X: -ufl.div(_stress(X))},
        "probe": [{"name": str(number), "at": at} for number, at in enumerate(points.tolist())],
    }
    found = [probe["displacement"] for probe in solve(case).probes.values()]
    return float(np.sqrt(np.mean((found - np.transpose(_sheared(points.T, np.sin))) ** 2)))
