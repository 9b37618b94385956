"""Contact with rigid tools, on problems with known answers."""

from typing import Any

import numpy as np

from support.benchmark_cases import Comparison, Solve, held
from support.forward_cases import MESHES, Case

NEO_HOOKE = {"model": "neo-hooke", "mu": 1.0}
# Sussman and Bathe's C10 = 0.293 and C01 = 0.177.
SOFT_RUBBER = {"model": "mooney-rivlin", "mu": 0.94, "nu": 0.293 / 0.47, "K": 1424.0}
GROOVE = {"floor": 10.3, "bore": 12.55, "half_width": 1.7}
"""Radii and a height. The ring is stretched onto the floor, and fills 93 % of the groove."""


def platen_case(stretch: float = 0.5, cell: str = "hexahedron", **keys: Any) -> Case:
    plane = {"point": [0, 0, 1], "normal": [0, 0, -1]}
    return {
        "mesh": {"box": {"size": [1, 1, 1], "cells": [2, 2, 2], "cell": cell}},
        "material": NEO_HOOKE,
        "boundary": [held(f"{axis}min", axis) for axis in "xyz"],
        "tool": [
            {"name": "tool", "plane": plane, **(keys or {"displacement": [0, 0, stretch - 1]})}
        ],
    }


def platen(solve: Solve) -> Comparison:
    return [("platen: force", solve(platen_case()).reactions["tool"][2], 0.5 - 0.5**-2)]


def indentation_case(depth: float, scale: float = 1.0, radius: float = 10.0) -> Case:
    return {
        "mesh": {
            "file": str(MESHES / "half_space.msh"),
            "scale": scale,
            "hypothesis": "axisymmetric",
        },
        "material": NEO_HOOKE,
        "boundary": [held("ymin", "x", "y")],
        "tool": [
            {
                "name": "tool",
                "sphere": {"centre": [0, radius], "radius": radius},
                "displacement": [0, -depth],
            }
        ],
    }


def hertz(solve: Solve, depth: float = 0.004, radius: float = 10.0) -> Comparison:
    """A finite block is stiffer, in proportion to the radius of contact over its size."""
    small, large = (
        -solve(indentation_case(depth, scale, radius)).reactions["tool"][1] for scale in (0.5, 1)
    )
    exact = 16 / 3 * radius**0.5 * depth**1.5
    return [
        ("Hertz: force, block of 100 contact radii", large, exact),
        ("Hertz: force, extrapolated", 2 * large - small, exact),
    ]


def cylinder_case(closure: float) -> Case:
    plane = {"point": [0, 200], "normal": [0, -1]}
    return {
        "mesh": {"file": str(MESHES / "disc.msh"), "hypothesis": "plane-strain"},
        "material": SOFT_RUBBER,
        "boundary": [held("xmin", "x"), held("ymin", "y")],
        "tool": [{"name": "tool", "plane": plane, "displacement": [0, -closure / 2]}],
    }


def cylinder(solve: Solve) -> Comparison:
    return [
        (
            f"Sussman and Bathe: force per length, closed by {closure}",
            -2 * solve(cylinder_case(closure)).reactions["tool"][1],
            published,
        )
        for closure, published in ((100, 250.0), (200, 1400.0))
    ]


def o_ring_case() -> Case:
    floor, bore, side = GROOVE.values()
    lip = bore - 0.1
    points = [
        [lip, side + 1],
        [lip, side],
        [floor, side],
        [floor, -side],
        [lip, -side],
        [lip, -side - 1],
    ]
    cylinder = {"point": [0, 0], "radius": 13.5, "inside": True}
    return {
        "mesh": {"file": str(MESHES / "o_ring.msh"), "hypothesis": "axisymmetric"},
        "material": NEO_HOOKE | {"K": 1000.0},
        "tool": [
            {"name": "groove", "profile": {"points": points, "radii": [0, 0.1, 0.2, 0.2, 0.1, 0]}},
            {"name": "bore", "cylinder": cylinder, "displacement": [bore - 13.5, 0]},
        ],
    }


def random_case(seed: int, number: int) -> Case:
    """A disc or a block in 2D, pressed by a plane, a round tool or a wedge with a rounded tip."""
    rng = np.random.default_rng([seed, number])
    hypothesis = str(rng.choice(["plane-strain", "axisymmetric", "plane-stress"]))
    mesh: Case = {"file": str(MESHES / "disc.msh"), "scale": 1 / 200}
    base = held("ymin", "y")
    if rng.random() < 0.6:
        cells, cell = (
            rng.integers(6, 14, 2).tolist(),
            str(rng.choice(["triangle", "quadrilateral"])),
        )
        mesh = {"rectangle": {"size": [rng.uniform(1, 2), 1], "cells": cells, "cell": cell}}
        base = held("ymin", *("xy" if rng.random() < 0.5 else "y"))
    materials = [
        NEO_HOOKE,
        NEO_HOOKE | {"K": float(10 ** rng.uniform(0.5, 3))},
        {"model": "mooney-rivlin", "mu": 1.0, "nu": 0.7},
        {"model": "veronda-westmann", "A": 1.0, "B": rng.uniform(0.2, 2)},
    ]
    radius, top, rise = (
        10 ** rng.uniform(-0.3, 0.7),
        1 + rng.choice([0, 0.2]),
        rng.uniform(0.2, 0.6),
    )
    shapes = [
        {"plane": {"point": [0, top], "normal": [rng.uniform(0, 0.1), -1]}},
        {"sphere": {"centre": [0, top + radius], "radius": radius}},
        {
            "profile": {
                "points": [[5, top + 5 * rise], [0, top], [-5, top + 5 * rise]],
                "radii": [0, 0.5, 0],
            }
        },
    ]
    drive = {"displacement": [0, 1 - top - rng.uniform(0.02, 0.3)]}
    if rng.random() < 0.4:
        drive = {"force": [0, -(10 ** rng.uniform(-1.5, -0.3))]}
    return {
        "mesh": mesh | {"hypothesis": hypothesis},
        "material": materials[rng.integers(4)],
        "boundary": [held("xmin", "x"), base],
        "tool": [{"name": "tool", **shapes[rng.integers(3)], **drive}],
    }
