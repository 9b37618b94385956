"""Decks of FEBio's test suite, solved as they are, beside FEBio's own record of each.

FEBio stores the norm of its free unknowns at the end: the displacements of the deck's nodes that
nothing prescribes, and the free motions of rigid bodies. Its iterations include those of the time
steps that the deck prescribes, whether or not it needs so many.
"""

import csv
import xml.etree.ElementTree as ET
from functools import partial
from pathlib import Path
from typing import Any

from support.harness import Row, Study, run

# isort: split
import numpy as np
from mpi4py import MPI
from scipy.optimize import brentq
from support.deck_fields import displacements_at
from support.dragged_block import dragged
from support.forward_cases import run_time

import hyperbar

TOLERANCE = 0.05
WITHIN = f"within {100 * TOLERANCE:g} %"
QUICK = ["co01", "fi02", "co59"]
INWARD = 1e-4
"""A node is read this share of the way into one of its own cells, as parts may touch there."""
AT_REST = 1e-6, 1e-3
"""Our norm and FEBio's, over the model's size, below which they are the solvers' tolerances."""
FREEDOMS = ("Rx", "Ry", "Rz", "Ru", "Rv", "Rw")


def numbers(text: str | None, kind: type = int) -> list:
    return [kind(each) for each in (text or "").replace(",", " ").split()]


def free_unknowns(path: Path) -> tuple[Any, Any, dict[str, list[int]]]:
    """Read apart from the importer: where each node of a deformable cell is, which of its
    components are free in the last step, and the free motions of each rigid body."""
    root = ET.parse(path).getroot()
    x = {int(each.get("id")): np.array(numbers(each.text, float)) for each in root.iter("node")}
    rigid = [each.get("name") for each in root.iter("material") if each.get("type") == "rigid body"]
    materials = {each.get("name"): each.get("mat") for each in root.find("MeshDomains")}
    places, held = {}, {node: set() for node in x}
    for part in root.iter("Elements"):
        for nodes in (numbers(each.text) for each in part):
            centre = np.mean([x[node] for node in nodes], axis=0)
            for node in nodes:
                if materials[part.get("name")] in rigid:
                    held[node] = set("xyz")
                else:
                    places[node] = x[node] + INWARD * (centre - x[node])
    sets = {each.get("name"): numbers(each.text) for each in root.iter("NodeSet")}
    for surface in root.iter("Surface"):
        sets[f"@surface:{surface.get('name')}"] = [
            n for face in surface for n in numbers(face.text)
        ]
    last = [root, *root.findall("Step/step")[-1:]]
    for bc in (each for scope in last for each in scope.findall("Boundary/bc")):
        axes = {axis for axis in "xyz" if bc.findtext(f"{axis}_dof") == "1"}
        axes = set("xyz") if bc.get("type") == "rigid" else axes | set(bc.findtext("dof", ""))
        for node in sets[bc.get("node_set")]:
            held[node] |= axes
    motions = {name: set(FREEDOMS) for name in rigid}
    for bc in (each for scope in last for each in scope.findall("Rigid/rigid_bc")):
        word = bc.findtext("dof", "")
        motions[bc.findtext("rb")] -= {word, f"R{word}"}
        motions[bc.findtext("rb")] -= {w for w in FREEDOMS if bc.findtext(f"{w}_dof") == "1"}
    is_free = [[axis not in held[node] for axis in "xyz"] for node in places]
    free = {name: list(map(FREEDOMS.index, own)) for name, own in motions.items() if own}
    return np.array(list(places.values())), np.array(is_free), free


def rigid_motion(results: Any, name: str) -> Any:
    """The shift of its face, which is its centre's unless it turns too; and that turn."""
    return np.concatenate([results.mean_displacements[name], np.radians(results.rotations[name])])


def solved(record: dict[str, str], folder: Path) -> Row:
    path, theirs = folder / f"{record['deck']}.feb", float(record["solution_norm"])
    row = {"deck": record["deck"], "runs": False, WITHIN: None, "difference %": None, "norm": None}
    row |= {"FEBio's norm": theirs, "iterations": None, "factorisations": None}
    row |= {
        f"FEBio's {key}": int(record[key]) for key in ("iterations", "stiffness_matrices", "steps")
    }
    try:
        results = hyperbar.solve(path, comm=MPI.COMM_SELF)
    except hyperbar.InputError as error:
        return row | {"remark": "refused: " + str(error).removeprefix(f"{path}: ").split(":")[0]}
    row |= {"iterations": results.iterations, "factorisations": results.factorizations}
    row |= {"seconds": round(run_time(results.seconds), 1), "warnings": len(results.warnings)}
    if not results.converged:
        return row | {"remark": f"{results.status} at {results.load_factor:.3g} of {results.stage}"}
    places, is_free, motions = free_unknowns(path)
    parts = [displacements_at(results, places)[is_free]]
    parts += [rigid_motion(results, name)[own] for name, own in motions.items()]
    norm = float(np.linalg.norm(np.concatenate(parts)))
    if np.less([norm, theirs], np.multiply(AT_REST, np.ptp(places, axis=0).max())).all():
        return row | {"runs": True, "norm": norm, WITHIN: True, "remark": "both are back at rest"}
    difference = norm / theirs - 1
    row |= {"runs": True, "norm": norm, "difference %": round(100 * difference, 2)}
    return row | {WITHIN: abs(difference) <= TOLERANCE}


def traces(folder: Path) -> list[Row]:
    """Two decks of linear tetrahedra, each with a third answer that tells which program is off."""
    # One linear cell has an even stress. Its force of 0.5 is a nominal stress of 3, with μ = 2.
    stretch = brentq(lambda each: 2 * (each - each**-2) + 3, 0.1, 1)
    exact = np.linalg.norm([stretch - 1, *[stretch**-0.5 - 1] * 2])
    rows = [{"deck": "te01", "by": "the closed form of one linear cell", "norm": float(exact)}]
    places, is_free, _ = free_unknowns(folder / "te05.feb")
    lower, size = places.min(axis=0).round(2), np.ptp(places, axis=0).round(2)
    for across in (2, 4):
        case = {
            "mesh": {"box": {"size": size, "cells": [8 * across, across, across]}},
            "material": {"model": "neo-hooke", "C10": 167000, "K": 1.6667e8},
            "boundary": [
                {"on": "xmin", "displacement": dict.fromkeys("xyz", 0)},
                {"on": "xmax", "true_traction": [0, 0, -2000]},
            ],
        }
        moved = displacements_at(hyperbar.solve(case, comm=MPI.COMM_SELF), places - lower)
        by = f"quadratic bricks, {across} across"
        rows.append({"deck": "te05", "by": by, "norm": float(np.linalg.norm(moved[is_free]))})
    return rows


def block_traces(folder: Path) -> list[Row]:
    """Two decks of one block, by a peer with the deck's linear cells and with better ones."""
    places, is_free, _ = free_unknowns(folder / "co45.feb")
    points, rows = (places - places.min(axis=0).round(2))[:, ::2], []
    for deck, friction, spring in (("co45", 0.02, 10.0), ("co17", 0.2, 0.005), ("co17", 0.2, 10.0)):
        for cells, degree in ((5, 1), (20, 1), (5, 2), (15, 2)):
            share, moved = dragged(points, cells, degree, friction, spring)
            norm = float(np.linalg.norm(moved[is_free[:, ::2]])) if share == 1 else None
            row = {"deck": deck, "friction's penalty": spring, "cells across": cells}
            rows.append(row | {"degree": degree, "share reached": share, "norm": norm})
    return rows


def main(study: Study) -> None:
    folder = study.reference_data("decks")
    with (folder / "expected.csv").open(newline="") as file:
        records = [
            each for each in csv.DictReader(file) if not study.quick or each["deck"] in QUICK
        ]
    rows = study.sweep("decks", partial(solved, folder=folder), records)
    study.table("decks", rows)
    run_rows = [each for each in rows if each["runs"]]
    total = {"decks": len(rows), "run": len(run_rows), WITHIN: sum(r[WITHIN] for r in run_rows)}
    for key in ("iterations", "factorisations", "FEBio's iterations", "FEBio's stiffness_matrices"):
        total[key] = sum(each[key] for each in run_rows)
    study.table("total", [total], "Over the decks that run")
    if not study.quick:
        study.table("traces", traces(folder))
        study.table("block", block_traces(folder))


if __name__ == "__main__":
    run(main)
