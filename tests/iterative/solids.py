"""Small solids of every layout. As a script: how far the two linear solvers differ on each."""

import json
from pathlib import Path

import solving  # imports hyperbar, which must come before NumPy

# isort: split
import numpy as np
from mpi4py import MPI

RUBBER = {"model": "mooney-rivlin", "mu": 5.289, "nu": 0.6417}
COUPLED = {"model": str(Path(__file__).with_name("coupled_form.py")), "mu": 5.0, "lam": 5000.0}
PULL = {"on": "xmax", "displacement": {"x": 0.3, "y": 0.0, "z": 0.0}}


def block(cells=(3, 3, 3), size=(1, 1, 1), cell="hexahedron", material=RUBBER, load=PULL):
    return {
        "mesh": {"box": {"size": list(size), "cells": list(cells), "cell": cell}},
        "material": material,
        "boundary": [{"on": "xmin", "displacement": {"x": 0.0, "y": 0.0, "z": 0.0}}, load],
    }


STIFF_CORNER = {
    "on": {"box": {"lower": [0, 0, 0], "upper": [0.5, 0.5, 0.5]}},
    "material": {**RUBBER, "mu": 5289.0},
}
SOLIDS = {
    "incompressible": block(),
    "tetrahedra": block((2, 2, 2), cell="tetrahedron"),
    "displacement alone": block(material={**RUBBER, "K": 10.0}),
    "bulk modulus": block(material={**RUBBER, "K": 5000.0}),
    "pressure and volume": block(material=COUPLED),
    "follower pressure": block(load={"on": "zmin", "pressure": 1.5}),
    "stiff inclusion": {**block((4, 2, 2)), "region": [STIFF_CORNER]},
    "one cell": block((1, 1, 1)),
    "every vertex fixed": block((1, 3, 3), size=(1, 3, 3)),
}


def in_one_step(case, linear, **solver):
    return {**case, "solver": {"linear": linear, "load_stepping": False, **solver}}


def solve(case, linear, **solver):
    return solving.solve(in_one_step(case, linear, **solver))


def fail_to_solve(case, linear, **solver):
    return solving.fail_to_solve(in_one_step(case, linear, **solver))


def difference(one, other):
    """The largest at any node, over the largest displacement."""
    ours, theirs = one.displacement.x.array, other.displacement.x.array
    gap, size = (
        MPI.COMM_WORLD.allreduce(np.abs(values).max(initial=0.0), MPI.MAX)
        for values in (ours - theirs, theirs)
    )
    return gap / size


def compare(name):
    iterative, direct = (solve(SOLIDS[name], linear) for linear in ("iterative", "direct"))
    return difference(iterative, direct), iterative.krylov_iterations / iterative.back_solves


if __name__ == "__main__":
    results = {name: compare(name) for name in SOLIDS}
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(results))
