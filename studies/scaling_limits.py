"""Where the iterative solver struggles: severe loads in one step, and flat cells."""

from support.harness import Row, Study, run

# isort: split
import numpy as np
from mpi4py import MPI
from support.forward_cases import BLOCKS, Block, Case

import hyperbar


def plate(flatness: int) -> Case:
    """One cell thick; the load falls with the stiffness, so that all bend alike."""
    case = Block("MR", "clamp", (0, 0, 0.01 / flatness**2), 0).case(1, "hexahedron")
    mesh = {"box": {"size": [8, 8, 1 / flatness], "cells": [8, 8, 1]}}
    return {**case, "mesh": mesh, "probe": []}


def both_solvers(named: tuple[str, Case]) -> Row:
    name, case = named
    direct, iterative = (
        hyperbar.solve(
            {**case, "solver": {"linear": linear, "load_stepping": False}}, comm=MPI.COMM_SELF
        )
        for linear in ("direct", "iterative")
    )
    exact, found = (np.array(each.mean_displacements["xmax"]) for each in (direct, iterative))
    gap = np.linalg.norm(found - exact) / np.linalg.norm(exact) if direct.converged else np.nan
    return {
        "case": name,
        "unknowns": direct.unknowns,
        "direct": direct.status,
        "stable": direct.stable,
        "iterative": iterative.status,
        "iterations": iterative.iterations,
        "Krylov per solve": round(iterative.krylov_iterations / iterative.back_solves),
        "difference": float(f"{gap:.1e}") if iterative.converged else None,
    }


def main(study: Study) -> None:
    across, blocks = (2, BLOCKS[:3]) if study.quick else (5, BLOCKS)
    cases = [(str(block), block.case(across, "hexahedron")) for block in blocks]
    ratios = [2] if study.quick else [1, 2, 5, 10, 20]
    cases += [(f"plate, cells {ratio}:1", plate(ratio)) for ratio in ratios]
    study.table("scaling_limits", study.sweep("cases", both_solvers, cases), "Full load from rest")


if __name__ == "__main__":
    run(main)
