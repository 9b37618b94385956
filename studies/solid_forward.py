"""Fourteen heavy loads on a 3D block, from rest, with every solver, and large motions."""

from functools import partial
from itertools import product
from typing import Any

from support.harness import Row, Study, run

# isort: split
import numpy as np
from mpi4py import MPI
from support.forward_cases import (
    BLOCKS,
    CLAMPED,
    POLYURETHANE,
    Block,
    Case,
    box,
    count,
    gap,
    line_search,
    tip,
)

import hyperbar

MESHES = [("hexahedron", 2), ("hexahedron", 4), ("tetrahedron", 2), ("tetrahedron", 3)]
FINER = [("hexahedron", 6), ("tetrahedron", 4)]  # too slow for the rivals
RIVALS = {
    "enr-point, no reuse": {"reuse": False},
    "enr-line": {"method": "enr-line"},
    "newton": {"method": "newton"},
    "enr": {"method": "enr", "max_iterations": 30},
    "snes bt": {**line_search("bt"), "max_iterations": 50},
    "snes secant": {**line_search("secant"), "max_iterations": 50},
    "load steps": {"method": "newton", "load_stepping": True, "max_iterations": 10},
}
MOTIONS = {
    "three times the length": ("x", {"displacement": {**CLAMPED, "x": 4.0}}),
    "half the height": ("z", {"displacement": {**CLAMPED, "z": -0.5}}),
    "twist of 90 degrees": ("x", {"rotation": {"axis": [1, 0, 0], "degrees": 90.0}}),
    "half the length": ("x", {"displacement": {**CLAMPED, "x": -1.0}}),
}
SMALL_STEPS = 10


def solve(case: Case) -> Any:
    direct = {"solver": {"linear": "direct", **case.get("solver", {})}}
    return hyperbar.solve(case | direct, comm=MPI.COMM_SELF)


def account(case: Case) -> Row:
    """The default solver in one step, and its distance from where small load steps arrive."""
    direct = solve(case)
    stepped = solve({**case, "output": {"steps": SMALL_STEPS}})
    distance = gap(tip(stepped), tip(direct))
    return {
        "unknowns": direct.unknowns,
        "enr-point": count(direct),
        "sub-steps": direct.substeps,
        "load reached": round(direct.load_factor, 3),
        "load cuts": direct.abandoned_load_steps,
        "stable": direct.stable,
        "gap to small steps": float(f"{distance:.1e}") if stepped.converged else "they fail",
    }


def loaded(item: tuple[tuple[str, int], Block]) -> Row:
    (cell, across), block = item
    case = partial(block.case, across, cell)
    raced = RIVALS if across == 2 else ("enr-line", "newton")  # the others are dear
    rivals = {name: count(solve(case(check_stability=False, **RIVALS[name]))) for name in raced}
    return {"cell": cell, "case": str(block), **account(case()), **rivals}


def alone(item: tuple[tuple[str, int], Block]) -> Row:
    (cell, across), block = item
    found = solve(block.case(across, cell))
    return {
        "cell": cell,
        "case": str(block),
        "unknowns": found.unknowns,
        "enr-point": count(found),
        "stable": found.stable,
    }


def moved(item: tuple[tuple[str, int], str]) -> Row:
    (cell, across), motion = item
    axis, move = MOTIONS[motion]
    case = {
        "mesh": box(across, cell),
        "material": POLYURETHANE,
        "boundary": [{"on": f"{axis}min", "displacement": CLAMPED}, {"on": f"{axis}max", **move}],
        "probe": [{"name": "tip", "at": [1, 1, 0.5]}],
    }
    newton = count(solve({**case, "solver": {"method": "newton"}}))
    return {"cell": cell, "motion": motion, **account(case), "newton": newton}


def draw(rows: list[Row], figure: Any) -> None:
    axes, methods = figure.subplots(), ["enr-point", *RIVALS]
    labels = []
    for place, method in enumerate(methods):
        runs = [row[method] for row in rows if method in row]
        counts = [each for each in runs if each != "fails"]
        axes.plot(counts, place + np.linspace(-0.25, 0.25, len(counts)), "o", alpha=0.6)
        labels.append(f"{method} ({len(counts)} of {len(runs)} converge)")
    axes.set_yticks(range(len(methods)), labels)
    axes.set(xlabel="iterations (tangent updates)", xscale="log", ylim=(len(methods) - 0.5, -0.5))
    ticks = [2, 3, 5, 10, 20, 30, 50]
    axes.set_xticks(ticks, map(str, ticks))
    axes.minorticks_off()


def main(study: Study) -> None:
    meshes, blocks = (MESHES[:1], BLOCKS[12:13]) if study.quick else (MESHES, BLOCKS)
    rows = study.sweep("loads", loaded, list(product(meshes, blocks)))
    study.table("solid_loads", rows, "Iterations from rest at full load")
    study.figure("solid_loads", partial(draw, rows), size=(7.5, 3.6))
    motions = list(MOTIONS)[: 3 if study.quick else None]
    rows = study.sweep("motions", moved, list(product(meshes, motions)))
    study.table("solid_motions", rows, "One step of prescribed displacement between two clamps")
    if not study.quick:
        rows = study.sweep("finer", alone, list(product(FINER, BLOCKS)))
        study.table("solid_finer", rows, "The default solver on finer meshes")


if __name__ == "__main__":
    run(main)
