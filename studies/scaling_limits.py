"""Where the iterative solver struggles, and what that costs `auto` beside the direct solver."""

from functools import partial
from typing import Any

from support.harness import Row, Study, run

# isort: split
from mpi4py import MPI
from support.forward_cases import BLOCKS, Block, Case, gap, run_time, tip
from support.part_cases import arm, pad
from support.random_cases import SEED, random_case, write_meshes

import hyperbar
from hyperbar.runtime.parallel import on_root


def plate(flatness: int, cells: int, layers: int) -> Case:
    """A square cantilever. The load falls with the stiffness, so that all bend alike."""
    depth = layers / flatness
    case = Block("MR", "clamp", (0, 0, 0.64 * (depth / cells) ** 2), 0).case(1, "hexahedron")
    mesh = {"box": {"size": [cells, cells, depth], "cells": [cells, cells, layers]}}
    return {**case, "mesh": mesh, "probe": [{"name": "tip", "at": [cells, cells, 0]}]}


def refined(case: Case, cells: list[int]) -> Case:
    return case | {"mesh": {"box": case["mesh"]["box"] | {"cells": cells}}}


def solve(case: Case, linear: str, **solver: Any) -> Any:
    return hyperbar.solve(case | {"solver": {"linear": linear, **solver}}, comm=MPI.COMM_SELF)


def tip_gap(found: Any, exact: Any) -> float | None:
    return gap(tip(found), tip(exact)) if found.converged and exact.converged else None


def three_ways(named: tuple[str, Case]) -> Row:
    name, case = named
    direct, auto = solve(case, "direct"), solve(case, "auto")
    forced = solve(case, "iterative", load_stepping=False)
    return {
        "case": name,
        "unknowns": direct.unknowns,
        "stable": direct.stable,
        "same verdict": auto.stable == direct.stable,
        "direct s": round(run_time(direct.seconds), 1),
        "auto / direct": round(run_time(auto.seconds) / run_time(direct.seconds), 2),
        "auto's gap": tip_gap(auto, direct),
        "iterative": forced.status,
        "Krylov per solve": round(forced.krylov_iterations / forced.back_solves),
        "its gap": tip_gap(forced, direct),
    }


def random_problem(study: Study, number: int) -> Row | None:
    name, case = random_case(SEED, number, study.out)
    if "hypothesis" in case["mesh"]:
        return None
    direct, iterative = solve(case, "direct"), solve(case, "iterative")
    row = {"number": number, "problem": name, "gap": tip_gap(iterative, direct)}
    for key, found in (("direct", direct), ("iterative", iterative)):
        row |= {key: found.converged, f"{key} stable": found.stable}
    return row


def report(study: Study, rows: list[Row]) -> None:
    study.write_csv("random", rows)
    solved = [row for row in rows if row["direct"]]
    both = [row for row in solved if row["iterative"]]
    same = [row for row in both if row["gap"] < 1e-6]
    agree = sum(row["direct stable"] == row["iterative stable"] for row in same)
    study.say(
        f"\nOf {len(rows)} random 3D problems, the direct solver solves {len(solved)}, and the "
        f"iterative one {len(both)} of those. {len(same)} answers are the same, and {agree} of "
        "them get the same verdict."
    )


def main(study: Study) -> None:
    across, blocks = (2, BLOCKS[:3]) if study.quick else (8, BLOCKS)
    cases = [(str(block), block.case(across, "hexahedron")) for block in blocks]
    if study.quick:
        cases.append(("plate, cells 2:1", plate(2, 8, 1)))
    else:
        cases.append(("steel plate on rubber", refined(pad(1e5), [18, 9, 8])))
        cases.append(("steel arm on rubber", refined(arm(1e5), [30, 7, 7])))
        cases += [(f"plate, cells {ratio}:1", plate(ratio, 20, 3)) for ratio in (2, 5, 10, 20)]
    study.table("scaling_limits", study.sweep("cases", three_ways, cases), "Full load from rest")

    on_root(study.comm, lambda: write_meshes(study.out))
    rows = study.sweep("random", partial(random_problem, study), range(2 if study.quick else 330))
    report(study, [row for row in rows if row])


if __name__ == "__main__":
    run(main)
