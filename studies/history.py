"""Materials with a history: known answers, the error of the increments, and the cost of a memory.

Run it alone, on one rank, since it times the last table. The error control was tuned on seed 0.
"""

from functools import partial
from statistics import median
from typing import Any
from unittest.mock import patch

from support.harness import Row, Study, rng, run

# isort: split
from mpi4py import MPI
from support import history_cases as cases
from support.forward_cases import BLOCKS, Case
from support.random_cases import random_case, write_meshes

import hyperbar
from hyperbar.runtime.parallel import on_root
from hyperbar.solvers.policy import ACCURACY

SEED = 1
attempt = partial(hyperbar.solve, comm=MPI.COMM_SELF)


def solve(case: Case) -> Any:
    """A failed run has few increments and quick iterations, which would read as good figures."""
    if not (found := attempt(case)).converged:
        raise RuntimeError(f"a solve ended as {found.status} in the stage {found.stage}")
    return found


def in_the_limit(case: Case) -> Any:
    """With a thirtieth of the error in each increment, and at least 16 of them in a stage."""
    tighter = {key: getattr(ACCURACY, key) / 30 for key in ("stress", "passing_stress", "work")}
    with patch.multiple(ACCURACY, **tighter):
        return attempt(case | {"output": {"steps": 16}, "solver": {"check_stability": False}})


def hold(item: tuple[str, float]) -> Row:
    case = cases.hold_case(item[0], share=item[1])
    found, loading = solve(case), solve(case | {"stage": case["stage"][:1]})
    row = {
        "held": item[0],
        "sum of g": item[1],
        "increments": found.load_steps - loading.load_steps,
    }
    row["rejected"] = found.abandoned_load_steps - loading.abandoned_load_steps
    return row | cases.largest_gaps(found, in_the_limit(case))


def random_history(study: Study, number: int) -> Row:
    name, elastic = random_case(SEED, number, study.out)
    case = cases.with_random_history(elastic, rng(SEED, number, 1))
    found = attempt(case)
    row = {"number": number, "problem": name, "converged": found.converged}
    row |= {"stable": all(each["stable"] is not False for each in found.stages.values())}
    row |= {"increments per stage": found.load_steps / len(case["stage"])}
    row["iterations per increment"] = found.iterations / max(found.load_steps, 1)
    row["snaps"] = len(found.limit_points)
    limit = in_the_limit(case)
    row["limit converged"] = limit.converged
    return row | (cases.largest_gaps(found, limit) if found.converged and limit.converged else {})


def cost(across: int, turns: int) -> list[Row]:
    """The steps are so short that the increments are alike. Commits and error control count too."""
    case = BLOCKS[12].case(across, "hexahedron", check_stability=False)
    case["stage"] = [{"factors": {"xmax": 1}, "duration": 1.0, "steps": 40}]
    prony = {"g": [0.2, 0.2, 0.1], "tau": [0.3, 3.0, 30.0]}
    both = {"prony": prony, "mullins": {"r": 2.0, "m": 0.3, "beta": 0.2}}
    added = {"elastic": {}, "three Prony terms": {"prony": prony}, "those and Mullins": both}
    runs = [
        [solve(case | {"material": case["material"] | each}) for each in added.values()]
        for _ in range(turns)
    ]
    rows = []
    for name, found in zip(added, zip(*runs, strict=True), strict=True):
        each = median(one.seconds["solve"] / one.iterations for one in found)
        counts = {
            key: getattr(found[0], key)
            for key in ("unknowns", "load_steps", "iterations", "krylov_iterations")
        }
        rows.append({"material": name, **counts, "seconds per iteration": each})
    return [
        row | {"ratio": row["seconds per iteration"] / rows[0]["seconds per iteration"]}
        for row in rows
    ]


def main(study: Study) -> None:
    problems = [cases.mullins, cases.ramps, cases.opening_angle]
    problems += [] if study.quick else [cases.vm234, cases.bilayer]
    rows = [
        {
            "quantity": name,
            "ours": float(ours),
            "reference": float(exact),
            "error": float(f"{ours / exact - 1:.1e}"),
        }
        for part in study.sweep("answers", lambda problem: problem(solve), problems)
        for name, ours, exact in part
    ]
    study.table("answers", rows)
    holds = [(held, share) for held in ("displacement", "force") for share in (0.5, 0.9, 0.99)]
    study.table(
        "holds",
        study.sweep("holds", hold, holds[: 1 if study.quick else None]),
        "Holds over six decades",
    )

    on_root(study.comm, lambda: write_meshes(study.out))
    rows = study.sweep("random", partial(random_history, study), range(1 if study.quick else 66))
    study.write_csv("random", rows)
    compared = [row for row in rows if "force" in row]
    study.say(
        f"\n{sum(row['converged'] for row in rows)} of {len(rows)} random histories converge."
    )
    keys = (
        "force",
        "displacement",
        "dissipation",
        "increments per stage",
        "iterations per increment",
    )
    spread = [
        {
            "quantity": key,
            "median": median(r[key] for r in compared),
            "largest": max(r[key] for r in compared),
        }
        for key in keys
    ]
    study.table("random_summary", spread, f"The {len(compared)} that have a limit to compare with")
    study.table("cost", cost(*((2, 1) if study.quick else (12, 1))), "The cost of an iteration")


if __name__ == "__main__":
    run(main)
