"""Supports, limit points and fibres, on problems with known answers.

Each gives rows of (quantity, ours, reference).
"""

from typing import Any

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import ellipk

from support.analytic.solids import balloon_pressure, tube_pressure
from support.benchmark_cases import Comparison, Solve, held, probed
from support.forward_cases import MESHES, Case

NEO_HOOKE = {"model": "neo-hooke", "mu": 1.0}
MYOCARDIUM = {"model": "guccione", "C": 2.0, "bf": 8.0, "bt": 2.0, "bfs": 4.0}
# Holzapfel, Gasser and Ogden's rabbit carotid: radii in mm, C10 and k1 in kPa, k2, and degrees.
LAYERS = {
    "media": (0.71, 0.97, 1.5, 2.3632, 0.8393, 29.0),
    "adventitia": (0.97, 1.10, 0.15, 0.5620, 0.7112, 62.0),
}


def wedge(solve: Solve) -> Comparison:
    sides: list[Case] = [{"on": each, "slide": True} for each in ("first", "second", "ends")]
    sides.append({"on": "inner", "pressure": tube_pressure(1.0, 1.0, 2.0, inner_stretch=2.0)})
    at, mesh = [np.cos(0.6), np.sin(0.6), 0.25], {"file": str(MESHES / "wedge.msh")}
    moved = probed(solve, at, mesh=mesh, material=NEO_HOOKE, boundary=sides)
    return [("wedge: widening of the bore", float(np.linalg.norm(moved)), 1.0)]


def tube_section(
    bore: float, wall: float, cells: int, material: Case, pull: float, pressure: float
) -> Case:
    shape = {"size": [wall, wall], "cells": [cells, 1], "origin": [bore, 0]}
    return {
        "mesh": {"rectangle": shape, "hypothesis": "axisymmetric"},
        "material": material,
        "boundary": [
            held("ymin", "y"),
            {"name": "end", "on": "ymax", "displacement": {"y": pull * wall}},
            {"name": "blood", "on": "xmin", "pressure": pressure},
        ],
        "probe": [{"name": "bore", "at": [bore, 0]}],
    }


def artery(solve: Solve, hoop: float = 1.6, axial: float = 1.5) -> Comparison:
    bore, middle, outside = LAYERS["media"][0], *LAYERS["adventitia"][:2]

    def pressure(inner_stretch: float) -> float:
        def slope(R: float, C10: float, k1: float, k2: float, degrees: float) -> float:
            stretch = np.sqrt((inner_stretch * bore) ** 2 + (R**2 - bore**2) / axial) / R
            along = stretch**2 * np.cos(np.radians(degrees)) ** 2
            strain = max(along + axial**2 * np.sin(np.radians(degrees)) ** 2 - 1, 0)
            matrix = 2 * C10 * (stretch**2 - (stretch * axial) ** -2)
            fibres = 4 * k1 * strain * np.exp(k2 * strain**2) * along
            return (matrix + fibres) / (stretch**2 * axial * R)

        return sum(quad(slope, *layer[:2], args=layer[2:])[0] for layer in LAYERS.values())

    def tissue(C10: float, k1: float, k2: float, degrees: float) -> Case:
        fibres = {"around": {"axis": [0, 1]}, "degrees": [degrees, -degrees]}
        return {"model": "holzapfel-gasser-ogden", "C10": C10, "k1": k1, "k2": k2, "fibres": fibres}

    media, adventitia = (tissue(*layer[2:]) for layer in LAYERS.values())
    case = tube_section(bore, outside - bore, 9, media, axial - 1, pressure(hoop))
    outer = {"box": {"lower": [middle, 0], "upper": [outside, 1]}}
    case["region"] = [{"name": "adventitia", "on": outer, "material": adventitia}]
    case["stage"] = [
        {"name": "stretched", "factors": {"end": 1}},
        {"name": "inflated", "factors": {"blood": 1}},
    ]
    stages = solve(case).stages
    slack = brentq(pressure, 0.3, 1.0)
    return [
        (
            f"artery, {name}: change of the bore",
            stages[name]["probes"]["bore"]["displacement"][0],
            bore * (stretch - 1),
        )
        for name, stretch in (("stretched", slack), ("inflated", hoop))
    ]


def land_beam(solve: Solve, across: int = 3) -> Comparison:
    moved = probed(
        solve,
        [10, 0.5, 1],
        mesh={"box": {"size": [10, 0.5, 1], "cells": [8 * across, (across + 1) // 2, across]}},
        material=MYOCARDIUM | {"fibres": [1, 0, 0]},
        boundary=[held("xmin", *"xyz"), held("ymax", "y"), {"on": "zmin", "pressure": 0.004}],
    )
    return [("Land 1, beam: z of (10, 0.5, 1)", 1 + moved[2], 4.168)]


def land_inflation(solve: Solve) -> Comparison:
    isotropic = MYOCARDIUM | {"C": 10.0, "bf": 1.0, "bt": 1.0, "bfs": 1.0, "fibres": [1, 0, 0]}
    return [("Land 2, inflation: z of (0, 0, -18.5)", _apex(solve, isotropic, 10.0), -27.27)]


def land_contraction(solve: Solve) -> Comparison:
    muscle = MYOCARDIUM | {"fibres": _ventricle_fibre, "active_tension": 60.0}
    return [("Land 3, contraction: z of (0, 0, -18.5)", _apex(solve, muscle, 15.0), -14.2)]


def _apex(solve: Solve, material: Case, pressure: float) -> float:
    boundary = [held("zmax", *"xyz"), {"on": "inner", "pressure": pressure}]
    mesh = {"file": str(MESHES / "ventricle.msh")}
    return probed(solve, [0, 0, -18.5], mesh=mesh, material=material, boundary=boundary)[2] - 18.5


def _ventricle_fibre(x: Any) -> Any:
    radius = np.hypot(x[0], x[1])
    t = brentq(lambda t: (radius / (7 + 3 * t)) ** 2 + (x[2] / (17 + 3 * t)) ** 2 - 1, -1, 2)
    short, long, helix = 7 + 3 * t, 17 + 3 * t, np.pi / 2 - np.pi * t
    # The angle u runs from −π, so its sine is negative.
    u, v = np.arctan2(-radius / short, x[2] / long), np.arctan2(-x[1], -x[0])
    meridian = [short * np.cos(u) * np.cos(v), short * np.cos(u) * np.sin(v), -long * np.sin(u)]
    hoop = np.array([np.sin(v), -np.cos(v), 0])
    return np.sin(helix) * np.divide(meridian, np.linalg.norm(meridian)) + np.cos(helix) * hoop


def balloon_case(**load: Any) -> Case:
    return {
        "mesh": {"file": str(MESHES / "balloon.msh"), "hypothesis": "axisymmetric"},
        "material": NEO_HOOKE,
        "boundary": [held("ymin", "y"), {"on": "inner", **load}],
        "probe": [{"name": "bore", "at": [1, 0]}],
    }


def balloon(solve: Solve) -> Comparison:
    traced = solve(balloon_case(pressure=0.15) | {"solver": {"follow": "path"}})
    stretches = [1 + each.probes["bore"]["displacement"][0] for each in traced.curve]
    falling = int(np.argmin(abs(np.array(stretches) - 2.5)))
    rows = [
        ("balloon: peak pressure", 0.15 * traced.limit_points[0]["load_factor"], 0.118013),
        (
            f"balloon: pressure on the path at stretch {stretches[falling]:.2f}",
            0.15 * traced.curve[falling].load_factor,
            balloon_pressure(stretches[falling]),
        ),
    ]
    for stretch in (1.2, 3.0):
        pressure = solve(balloon_case(cavity={"volume": stretch**3})).pressures["inner"]
        rows.append((f"balloon: cavity at stretch {stretch}", pressure, balloon_pressure(stretch)))
    return rows


def arch_case() -> Case:
    return {
        "mesh": {"file": str(MESHES / "arch.msh"), "hypothesis": "plane-stress"},
        "material": NEO_HOOKE,
        "boundary": [
            held("xmin", "x"),
            held("xmax", "x", "y"),
            {"on": "xmin", "traction": [0, -0.0024]},
        ],
    }


def column_case(load: float, length: float = 100.0) -> Case:
    """Perfectly straight, of unit depth, and under this multiple of Euler's load."""
    euler = np.pi**2 * (3 / 12) / (2 * length) ** 2
    return {
        "mesh": {
            "rectangle": {"size": [length, 1], "cells": [60, 1]},
            "hypothesis": "plane-stress",
        },
        "material": NEO_HOOKE,
        "boundary": [held("xmin", "x", "y"), {"on": "xmax", "traction": [-load * euler, 0]}],
        "solver": {"follow": "stable"},
    }


def elastica(solve: Solve, angles: tuple[float, ...] = (60, 90, 120)) -> Comparison:
    rows = []
    for degrees in angles:
        k = np.sin(np.radians(degrees) / 2)
        aside = solve(column_case((2 * ellipk(k**2) / np.pi) ** 2)).mean_displacements["xmax"][1]
        rows.append(
            (f"elastica, {degrees}°: tip aside over length", abs(aside) / 100, 2 * k / ellipk(k**2))
        )
    return rows
