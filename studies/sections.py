"""Plane and axisymmetric answers against published ones, and axisymmetry against 3D.

Run it alone, on one rank: it times both models of a part.
"""

from collections.abc import Callable
from itertools import count, product
from statistics import median
from typing import Any

from support.harness import Row, Study, run

# isort: split
from support import section_cases as cases
from support.forward_cases import Case

import hyperbar

ACCURACY = 1e-3
FINEST = 12


def bulge(solution: Any) -> float:
    return solution.probes["point"]["displacement"][0]


def timed(case: Case, repeats: int) -> float:
    runs = (hyperbar.solve(case).seconds for _ in range(repeats))
    return median(sum(each.values()) - each["compile"] for each in runs)


def both_ways(study: Study, part: Callable[..., Case]) -> Row:
    """The coarsest section, and the coarsest quarter in 3D, whose bulge is right to 0.1 %."""
    exact = bulge(hyperbar.solve(part(study.out, FINEST)))
    row: dict[str, Any] = {"part": part.__name__}
    meshes = ((level, 0) for level in count(1))
    for name in ("2D", "3D"):
        for level, sectors in meshes:
            found = hyperbar.solve(case := part(study.out, level, sectors))
            gaps = [bulge(found) / each - 1 for each in (exact, row.get("2D bulge", exact))]
            if max(map(abs, gaps)) <= ACCURACY:
                break
        row |= {f"{name} unknowns": found.unknowns, f"{name} bulge": bulge(found)}
        row[f"{name} s"] = timed(case, 1 if study.quick else 3)
        meshes = product((level, level + 1), (2, 4, 6, 8))
    return row | {"gap": row["3D bulge"] / row["2D bulge"] - 1, "speed": row["3D s"] / row["2D s"]}


def main(study: Study) -> None:
    if study.comm.size > 1:
        study.skip("its timings are for one rank")
    rows = [
        {"quantity": name, "ours": ours, "reference": other, "error": ours / other - 1}
        for problem in cases.KNOWN
        for name, ours, other in problem(hyperbar.solve, study.out)
    ]
    study.table("sections", rows, "Known answers")
    parts = [cases.tube] if study.quick else [cases.tube, cases.disc]
    rows = [both_ways(study, part) for part in parts]
    study.table("sections_3d", rows, "The same part in 2D and in 3D, with set-up and checks")


if __name__ == "__main__":
    run(main)
