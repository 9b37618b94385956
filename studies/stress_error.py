"""Does the estimate of the stress's error follow the true error?

A thick tube is set against its closed form, and Cook's membrane against a much finer mesh.
A second table has the estimate for clamped rubber blocks, whose corners no mesh resolves.
"""

from collections.abc import Callable
from typing import Any

from support.harness import Study, run

# isort: split
import meshio
import numpy as np
from mpi4py import MPI
from support.analytic.tube_stress import tube_stresses

import hyperbar
from hyperbar.fem.results.nodal_stress import NodalStress, StressRecovery
from hyperbar.fem.results.sampling import Sampler
from hyperbar.fem.results.stresses import point_values

CELLS = ("quadrilateral", "triangle")
PRESSURE = 0.4


def solve(case: dict[str, Any]) -> tuple[hyperbar.Results, Any]:
    results = hyperbar.solve(case | {"solver": {"check_stability": False}}, comm=MPI.COMM_SELF)
    return results, results._states.model


def tube(cell: str, across: int) -> dict[str, Any]:
    section = {"size": [1, 2 / across], "cells": [across, 2], "origin": [1, 0], "cell": cell}
    ends = [{"on": side, "displacement": {"y": 0}} for side in ("ymin", "ymax")]
    return {
        "mesh": {"rectangle": section, "hypothesis": "axisymmetric"},
        "material": {"model": "neo-hooke", "mu": 1},
        "boundary": [*ends, {"on": "xmin", "pressure": PRESSURE}],
    }


def tube_stress(points: np.ndarray) -> np.ndarray:
    return tube_stresses(1, 2, 1.0, PRESSURE, points[:, 0])[:, :, None] * np.eye(3)


def membrane(study: Study, cell: str, across: int) -> dict[str, Any]:
    s, t = np.meshgrid(*[np.linspace(0, 1, across + 1)] * 2, indexing="ij")
    points = np.stack([48 * s, 44 * s + t * (44 - 28 * s), 0 * s], axis=-1).reshape(-1, 3)
    first = np.arange(len(points)).reshape(s.shape)[:-1, :-1].reshape(-1, 1)
    quads = first + np.array([0, across + 1, across + 2, 1])
    halves = quads[:, [0, 1, 3, 1, 2, 3]].reshape(-1, 3)
    path = study.out / f"cook-{cell}-{across}-{study.comm.rank}.vtu"
    meshio.Mesh(points, [("triangle", halves) if cell == "triangle" else ("quad", quads)]).write(
        path
    )
    return {
        "mesh": {"file": path, "hypothesis": "plane-strain"},
        "material": {"model": "neo-hooke", "mu": 0.4225, "K": 0.91542},
        "boundary": [
            {"on": "xmin", "displacement": {"x": 0, "y": 0}},
            {"on": "xmax", "traction": [0, 0.0625]},
        ],
    }


def sampled_stress(case: dict[str, Any]) -> Callable[[np.ndarray], np.ndarray]:
    model = solve(case)[1]
    stress = NodalStress(StressRecovery(model))

    def at(points: np.ndarray) -> np.ndarray:
        found = Sampler(model, points[:, :2]).interpolated(stress.tensor, stress.nodes.slots)
        return found.reshape(-1, 3, 3)

    return at


def errors(case: dict[str, Any], exact: Callable[[np.ndarray], np.ndarray]) -> dict[str, float]:
    results, model = solve(case)
    at = point_values(model)
    own = (at.P @ at.F.mT / np.linalg.det(at.F)[..., None, None]).reshape(-1, 3, 3)
    true = exact(at.position.reshape(-1, 3))
    wrong, whole = (at.volume.ravel() @ np.linalg.norm(x, axis=(1, 2)) for x in (own - true, true))
    estimate = results.stress_error
    return {"estimate": estimate, "true error": wrong / whole, "ratio": estimate * whole / wrong}


def clamped_blocks(cell: str, across: int) -> dict[str, Any]:
    def held(side: str, **moves: float) -> dict[str, Any]:
        return {"on": side, "displacement": dict.fromkeys("xyz", 0) | moves}

    loads = {
        "bent": [held("xmin"), {"on": "xmax", "traction": [0, 0, 0.2]}],
        "pulled": [held("xmin"), held("xmax", x=2)],
        "twisted": [held("xmin"), {"on": "xmax", "rotation": {"axis": [1, 0, 0], "degrees": 90}}],
        "squeezed": [held("zmin"), held("zmax", z=-0.25)],
        "sheared": [held("zmin"), held("zmax", x=0.7)],
    }
    box = {"size": [2, 1, 1], "cells": [2 * across, across, across], "cell": cell}
    block = {"mesh": {"box": box}, "material": {"model": "neo-hooke", "mu": 1}}
    return {name: solve(block | {"boundary": each})[0].stress_error for name, each in loads.items()}


def main(study: Study) -> None:
    counts = (2, 4) if study.quick else (2, 4, 8, 16)
    problems = {
        "tube": (tube, tube_stress),
        "Cook's membrane": (
            lambda cell, across: membrane(study, cell, across),
            sampled_stress(membrane(study, CELLS[0], 6 * counts[-1])),
        ),
    }
    rows = [
        {"case": name, "cell": cell, "across": across, **errors(case(cell, across), exact)}
        for name, (case, exact) in problems.items()
        for cell in CELLS
        for across in counts
    ]
    for path in study.out.glob(f"cook-*-{study.comm.rank}.vtu"):
        path.unlink()
    study.table("stress_error", rows, "The error of the stress, as a share of the stress")
    meshes = [(cell, across) for cell in ("hexahedron", "tetrahedron") for across in (1, 2, 3, 4)]
    rows = [
        {"cell": cell, "across": across, **clamped_blocks(cell, across)}
        for cell, across in meshes[: 1 if study.quick else None]
    ]
    study.table("clamped_blocks", rows, "The estimate for a clamped 2 × 1 × 1 block")


if __name__ == "__main__":
    run(main)
