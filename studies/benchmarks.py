"""3D answers against closed forms, published benchmarks, a manufactured solution and FElupe."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from itertools import pairwise
from typing import Any

from support.harness import Row, Study, run

# isort: split
import numpy as np
from mpi4py import MPI
from support import benchmark_cases as known
from support.forward_cases import BLOCKS, tip

import hyperbar

solve = partial(hyperbar.solve, comm=MPI.COMM_SELF)
MESH_SIZES = {"hexahedron": (2, 4, 8), "tetrahedron": (2, 4, 6)}


def against_felupe(solve: known.Solve) -> known.Comparison:
    from support.felupe_rival import solve_block

    block = BLOCKS[12]
    ours = solve(block.case(4, "hexahedron"))
    theirs = solve_block(block, ours.fields()[0], substeps=8)
    return [("bent block, FElupe on the same mesh", tip(ours)[2], theirs.tip[2])]


def compared(problem: Callable[[known.Solve], known.Comparison]) -> list[Row]:
    return [
        {
            "quantity": name,
            "ours": ours,
            "reference": other,
            "error": float(f"{ours / other - 1:.1e}"),
        }
        for name, ours, other in problem(solve)
    ]


def convergence(study: Study, cell: str, sizes: tuple[int, ...]) -> list[Row]:
    errors = study.sweep(cell, partial(known.manufactured_error, solve, cell), sizes)
    orders = [
        np.log(a / b) / np.log(m / n)
        for (a, n), (b, m) in pairwise(zip(errors, sizes, strict=True))
    ]
    return [
        {"cell": cell, "cells across": size, "error": error, "order": order}
        for size, error, order in zip(sizes, errors, [None, *orders], strict=True)
    ]


def draw(rows: list[Row], figure: Any) -> None:
    axes = figure.subplots()
    for cell in dict.fromkeys(row["cell"] for row in rows):
        points = [(1 / row["cells across"], row["error"]) for row in rows if row["cell"] == cell]
        axes.loglog(*np.transpose(points), "o-", label=cell)
    sizes = np.array([1 / row["cells across"] for row in rows])
    axes.loglog(sizes, 0.5 * rows[0]["error"] * (sizes / sizes[0]) ** 3, "k:", label="third order")
    axes.set(xlabel="cell size", ylabel="RMS error of displacement")
    axes.legend()


def main(study: Study) -> None:
    problems = [partial(known.homogeneous, cell="hexahedron"), known.tube, known.torsion]
    if find_spec("felupe"):
        problems.append(against_felupe)
    if not study.quick:
        problems += [
            partial(known.homogeneous, cell="tetrahedron"),
            partial(known.cook, lame=432.099, published=11.38114),
            partial(known.cook, lame=926_000.0, published=10.74061),
            partial(known.pressed_block, cells=8),
        ]
    rows = [row for part in study.sweep("benchmarks", compared, problems) for row in part]
    study.table("benchmarks", list({row["quantity"]: row for row in rows}.values()))
    sizes = {"hexahedron": (2, 3)} if study.quick else MESH_SIZES
    rows = [row for cell, across in sizes.items() for row in convergence(study, cell, across)]
    study.table("manufactured", rows, "A manufactured solution; the expected order is 3")
    study.figure("manufactured", partial(draw, rows), size=(4.5, 3.4))


if __name__ == "__main__":
    run(main)
