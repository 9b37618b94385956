"""Supports, contact, limit points and fibres against closed forms, published values and FElupe."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

from support.harness import Row, Study, run

# isort: split
import numpy as np
from mpi4py import MPI
from support import contact_cases, job_cases
from support.analytic.solids import balloon_pressure
from support.benchmark_cases import Comparison, Solve
from support.forward_cases import Case

import hyperbar

solve = partial(hyperbar.solve, comm=MPI.COMM_SELF)
SEED = 1
"""The iteration was developed on the cases of seed 0."""


def o_ring(solve: Solve) -> Comparison:
    from support.felupe_seal import seal_forces

    case = contact_cases.o_ring_case()
    ours = solve(case)
    theirs = seal_forces(ours.fields()[0], case["material"]["mu"], case["material"]["K"])
    return [
        (f"O-ring: radial force of the {name}, beside FElupe", ours.reactions[name][0], force)
        for name, force in zip(("groove", "bore"), theirs, strict=True)
    ]


def compared(problem: Callable[[Solve], Comparison]) -> list[Row]:
    iterations = []

    def counted(case: Case) -> Any:
        solution = solve(case)
        iterations.append(solution.iterations)
        return solution

    return [
        {
            "quantity": name,
            "ours": float(ours),
            "reference": float(other),
            "error": float(f"{ours / other - 1:.1e}"),
            "most iterations": max(iterations),
        }
        for name, ours, other in problem(counted)
    ]


def pressed(number: int) -> Row:
    solution = solve(contact_cases.random_case(SEED, number))
    grid, frame = solution.fields()
    cell = np.ptp(grid.points[grid.cells], axis=1).max(axis=1).min()
    return {
        "case": number,
        "status": str(solution.status),
        "iterations": solution.iterations,
        "penetration": max(0.0, -frame.point_data["gap"].min() / cell),
        "warnings": sum(each.startswith("tool") for each in solution.warnings),
    }


def draw_balloon(curve: list[Any], figure: Any) -> None:
    axes, stretches = figure.subplots(), np.linspace(1, 5, 200)
    axes.plot(stretches, balloon_pressure(stretches), "k-", linewidth=0.8, label="closed form")
    for stable, label in ((True, "stable"), (False, "unstable")):
        states = [each for each in curve if each.stable is stable]
        bores = [1 + each.probes["bore"]["displacement"][0] for each in states]
        axes.plot(bores, [0.15 * each.load_factor for each in states], "o", label=label)
    axes.set(xlabel="stretch of the inner surface", ylabel="pressure over μ", xlim=(1, 5))
    axes.legend()


def main(study: Study) -> None:
    problems = [job_cases.wedge, contact_cases.platen, contact_cases.cylinder, job_cases.artery]
    if not study.quick:
        problems += [contact_cases.hertz, *[o_ring] * bool(find_spec("felupe"))]
        problems += [job_cases.balloon, job_cases.elastica, job_cases.land_beam]
        problems += [job_cases.land_inflation, job_cases.land_contraction]
    study.table("jobs", [row for part in study.sweep("jobs", compared, problems) for row in part])
    rows = study.sweep("random contact", pressed, range(2 if study.quick else 100))
    study.write_csv("random_contact", rows)
    counts = [row["iterations"] for row in rows]
    summary = {
        "cases": len(rows),
        "converged": sum(row["status"] == "converged" for row in rows),
        "median iterations": float(np.median(counts)),
        "most iterations": max(counts),
        "largest penetration over cell": max(row["penetration"] for row in rows),
    }
    study.table("random_contact_summary", [summary], "Random contact problems")
    if not study.quick:
        traced = solve(job_cases.balloon_case(pressure=0.15) | {"solver": {"follow": "path"}})
        study.figure("balloon", partial(draw_balloon, traced.curve), size=(4.5, 3.4))


if __name__ == "__main__":
    run(main)
