"""Seeded random problems: any built-in material, mesh and kind of load."""

from pathlib import Path

import numpy as np

from support.forward_cases import Case

SEED = 2027
"""The one that the studies report."""
MODELS = [
    "neo-hooke",
    "mooney-rivlin",
    "yeoh",
    "gent",
    "arruda-boyce",
    "ogden",
    "veronda-westmann",
    "holzapfel-gasser-ogden",
    "guccione",
    "holzapfel-ogden",
    "hyperfoam",
]
MESHES = ("hexahedra", "tetrahedra", "plane-strain", "plane-stress", "axisymmetric")
LOADS = ("traction", "pressure", "stretch", "twist")
_LENGTHS = (1.0, 1.5, 2.0, 3.0, 5.0)


def write_meshes(folder: Path) -> None:
    """Unstructured tetrahedra in a box of each length, with a plane of faces at its middle."""
    import gmsh

    gmsh.initialize(interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 0)
    for length in _LENGTHS:
        gmsh.clear()
        halves = [gmsh.model.occ.addBox(x, 0, 0, length / 2, 1, 1) for x in (0, length / 2)]
        gmsh.model.occ.fragment([(3, halves[0])], [(3, halves[1])])
        gmsh.model.occ.synchronize()
        gmsh.option.setNumber("Mesh.MeshSizeMax", 0.7)
        gmsh.model.mesh.generate(3)
        gmsh.write(str(folder / f"box-{length}.msh"))
    gmsh.finalize()


def random_case(seed: int, number: int, meshes: Path) -> tuple[str, Case]:
    """A description and a case. The body is clamped at one end, and its shear modulus is near 1."""
    random = np.random.default_rng([seed, number])
    kind = random.choice(MESHES, p=[0.35, 0.2, 0.15, 0.15, 0.15])
    model, length = MODELS[number % len(MODELS)], float(random.choice(_LENGTHS))
    load = random.choice(LOADS[:3] if kind == "axisymmetric" else LOADS)
    size = [length, 1.0, 1.0][: 3 if kind in MESHES[:2] else 2]
    along, origin = 0, [0.0] * len(size)
    if kind == "hexahedra":
        across = random.integers(2, 4, 2).tolist()
        mesh = {"box": {"size": size, "cells": [2 * int(random.integers(2, 4)), *across]}}
    elif kind == "tetrahedra":
        mesh = {"file": str(meshes / f"box-{length}.msh")}
    else:
        cells = [2 * int(random.integers(3, 7)), int(random.integers(3, 7))]
        if kind == "axisymmetric":  # a tube
            along, size, cells, origin = 1, size[::-1], cells[::-1], [random.uniform(0.5, 3), 0.0]
        shape = str(random.choice(["quadrilateral", "triangle"]))
        rectangle = {"size": size, "cells": cells, "origin": origin, "cell": shape}
        mesh = {"rectangle": rectangle, "hypothesis": str(kind)}
    far = np.add(origin, size)
    clamp = dict.fromkeys("xyz"[: len(size)], 0.0)
    case = {
        "mesh": mesh,
        "material": _material(model, len(size), random),
        "boundary": [
            {"on": f"{'xy'[along]}min", "displacement": clamp},
            _load(str(load), size, along, random),
        ],
        "probe": [{"name": "tip", "at": (far - np.eye(len(size))[along] * length / 4).tolist()}],
    }
    if two := random.random() < 0.35:
        mu = 10 ** random.uniform(0.5, 5)
        lower = origin + np.eye(len(size))[along] * length / 2
        place = {"box": {"lower": lower.tolist(), "upper": far.tolist()}}
        case["region"] = [{"on": place, "material": {"model": "neo-hooke", "mu": mu, "K": 2 * mu}}]
    return f"{model}{' and a stiff half' * two}, {kind}, {load}", case


def _load(kind: str, size: list[float], along: int, random: np.random.Generator) -> Case:
    end, length, dimension = {"on": f"{'xy'[along]}max"}, size[along], len(size)
    if kind == "traction":
        # A push buckles a long body, and a side load bends it, at a stress that falls as 1/L².
        direction = random.normal(size=dimension)
        direction /= np.linalg.norm(direction)
        scale = np.full(dimension, 2 / (1 + length**2))
        scale[along] = 5.0 if direction[along] > 0 else scale[along] / 2
        return end | {"traction": (direction * scale * 10 ** random.uniform(-0.7, 0.3)).tolist()}
    if kind == "pressure":
        most = 0.6 if along else 1.5 / length**3 if length > 2 else 0.8 / length**2
        return {"on": f"{'yx'[along]}min", "pressure": most * random.uniform(0.2, 1)}
    if kind == "stretch":
        motion = random.uniform(-0.3, 0.3, dimension) * length
        motion[along] = length * (np.exp(random.uniform(np.log(0.75), np.log(3))) - 1)
        return end | {"displacement": dict(zip("xyz", motion.tolist(), strict=False))}
    if dimension == 2:
        return end | {"rotation": {"degrees": random.uniform(-1, 1) * min(30 * length, 90)}}
    return end | {"rotation": {"axis": [1, 0, 0], "degrees": random.uniform(10, 60) * length}}


def _material(model: str, dimension: int, random: np.random.Generator) -> Case:
    def spread(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    angle = random.uniform(0, np.pi)
    tilt = random.uniform(-1, 1) if dimension == 3 else 0.0
    fibre = [np.cos(angle) * np.cos(tilt), np.sin(angle) * np.cos(tilt), np.sin(tilt)]
    sheet = [-np.sin(angle), np.cos(angle), 0.0]
    bt = spread(1, 4)
    values = {
        "neo-hooke": {"mu": 1.0},
        "mooney-rivlin": {"mu": 1.0, "nu": random.uniform(0.6, 1)},
        "yeoh": {"C10": 0.5, "C20": random.uniform(-0.01, 0.1), "C30": spread(1e-3, 3e-2)},
        "gent": {"mu": 1.0, "Jm": spread(10, 200)},
        "arruda-boyce": {"mu": 1.0, "lambda_m": spread(1.5, 8)},
        "ogden": {"mu1": 0.9, "alpha1": random.uniform(1.3, 6), "mu2": 0.1, "alpha2": -2.0},
        "veronda-westmann": {"A": 1.0, "B": spread(0.5, 5)},
        "holzapfel-gasser-ogden": {"C10": 0.5, "k1": spread(0.3, 10), "k2": spread(0.05, 2)}
        | {"kappa": random.uniform(0, 0.3), "fibres": [fibre]},
        "guccione": {"C": 2 / bt, "bf": 3 * bt, "bt": bt, "bfs": 2 * bt, "fibres": [fibre]},
        "holzapfel-ogden": {
            "a": 1.0,
            "b": spread(0.5, 5),
            "a_f": spread(1, 10),
            "b_f": spread(0.5, 5),
        }
        | {"a_s": 1.0, "b_s": spread(0.5, 5), "a_fs": 0.2, "b_fs": 1.0, "fibres": [fibre, sheet]},
        "hyperfoam": {"mu1": 1.0, "alpha1": random.uniform(2, 8), "nu1": random.uniform(0, 0.3)},
    }[model]
    bulk = {"K": spread(3, 1e4)} if model != "hyperfoam" and random.random() < 0.3 else {}
    return {"model": model, **values, **bulk}
