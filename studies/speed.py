"""Seconds to the same answer on the same mesh: hyperbar, DOLFINx's own solver, and FElupe.

Run it alone, on one rank. A solve's time leaves out compiling, meshing and output for all three.
"""

from functools import partial
from importlib.util import find_spec
from statistics import geometric_mean
from typing import Any, NamedTuple

from support.harness import Row, Study, run

# isort: split
import numpy as np
from support.forward_cases import BLOCKS, Block, Case, line_search, tip

import hyperbar

ACROSS = {"hexahedron": 8, "tetrahedron": 5}
CHOSEN = {"hexahedron": (2, 6, 12), "tetrahedron": (0, 5, 12)}  # by index in BLOCKS
LINE_SEARCHES = ("secant", "cp", "bt", "nleqerr", "basic")
LOAD_STEPS = {**line_search("basic"), "load_stepping": True, "max_iterations": 10}
OUR_FACTORISATION = {"pc_type": "cholesky", "mat_mumps_icntl_35": 2}
SUBSTEPS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)


class Race(NamedTuple):
    block: Block
    cell: str
    across: int

    def solve(self, **solver: Any) -> Any:
        how = {"check_stability": False, **solver}
        return hyperbar.solve(self.block.case(self.across, self.cell, **how))

    def coarse(self) -> "Race":
        return self._replace(across=min(2, self.across))


def seconds(solution: Any) -> float:
    return solution.seconds["solve"]


def gap(answer: Any, ours: Any) -> float:
    return float(np.linalg.norm(np.subtract(answer, tip(ours))) / np.linalg.norm(tip(ours)))


def best_stock(race: Race, ours: Any) -> tuple[str, Case, Any]:
    """Try every configuration, but stop one that has used more iterations than the best so far."""
    finished: list[tuple[str, Case, Any]] = []
    most = 40
    for name in (*LINE_SEARCHES, "load steps"):
        how = LOAD_STEPS if name == "load steps" else {**line_search(name), "max_iterations": most}
        # Load steps have no such stop, so they must first look promising on a coarse mesh.
        if how is LOAD_STEPS and race.coarse().solve(**how).iterations > most:
            continue
        solution = race.solve(**how)
        if solution.converged and gap(tip(solution), ours) < 1e-6:
            finished.append((name, how, solution))
            most = min(most, solution.iterations)
    return min(finished, key=lambda each: seconds(each[2]))


def unit_seconds(race: Race) -> float:
    """One assembly and one factorisation: a Newton iteration, without the symbolic analysis."""
    light = race._replace(block=race.block._replace(traction=(0.5, 0, 0), body_force=0))
    one, three = (light.solve(method="newton", max_iterations=count) for count in (1, 3))
    return (seconds(three) - seconds(one)) / (three.iterations - one.iterations)


def felupe_row(race: Race, ours: Any) -> Row:
    """The fewest substeps that converge, counting up from the fewest on a coarse mesh."""
    from support.felupe_rival import solve_block

    substeps = SUBSTEPS
    for known in (race.coarse().solve(), ours):
        for count in substeps:
            outcome = solve_block(race.block, known.fields()[0], count)
            if gap(outcome.tip, known) < 0.1:
                break
        else:
            return {"FElupe substeps": "fails"}
        substeps = substeps[substeps.index(count) :]
    return {
        "FElupe substeps": count,
        "FElupe iterations": outcome.iterations,
        "FElupe s": outcome.seconds,
        "FElupe gap": gap(outcome.tip, ours),
    }


def measure(race: Race) -> Row:
    compiling = sum(race.coarse().solve(method=m).seconds["compile"] for m in ("enr-line", "snes"))
    ours = race.solve(check_stability=True)
    name, how, stock = best_stock(race, ours)
    tuned = race.solve(**{**how, "petsc_options": {**how["petsc_options"], **OUR_FACTORISATION}})
    return {
        "case": str(race.block),
        "cell": race.cell,
        "unknowns": ours.unknowns,
        "compile s": compiling,
        "iterations": ours.iterations,
        "sub-steps": ours.substeps,
        "back-solves": ours.back_solves,
        "ours s": seconds(ours),
        "stability s": ours.seconds["diagnosis"],
        "units": seconds(ours) / unit_seconds(race),
        "single precision s": seconds(race.solve(petsc_options={"pc_precision": "single"})),
        "stock": name,
        "stock iterations": stock.iterations,
        "stock s": seconds(stock),
        "stock gap": gap(tip(stock), ours),
        "stock LDLT s": seconds(tuned) if tuned.converged else None,
        **(felupe_row(race, ours) if find_spec("felupe") else {}),
    }


def columns_of(solver: str, row: Row) -> Row:
    """A rival's columns start with its name; the rest are ours."""

    def owner(key: str) -> str:
        return next((name for name in ("stock", "felupe") if key.lower().startswith(name)), "ours")

    return {key: row[key] for key in row if key in ("case", "cell") or owner(key) == solver}


def draw(rows: list[Row], figure: Any) -> None:
    axes, places = figure.subplots(), np.arange(len(rows))
    names = {"ours s": "hyperbar", "stock s": "DOLFINx, best", "FElupe s": "FElupe, best"}
    for offset, (key, name) in zip((-0.27, 0, 0.27), names.items(), strict=True):
        times = [row.get(key, np.nan) for row in rows]
        axes.bar_label(axes.barh(places + offset, times, 0.27, label=name), fmt=" %.1f")
    axes.set_yticks(places, [f"{row['case']}\n{row['cell']}" for row in rows])
    axes.margins(x=0.1)
    axes.set(xlabel="seconds", ylim=(len(rows) - 0.5, -0.5))
    figure.legend(loc="outside upper right", ncols=3)


def main(study: Study) -> None:
    if study.comm.size > 1:
        study.skip("its timings are for one rank; studies/growth.py compares ranks")
    if not find_spec("pypardiso"):
        study.say("FElupe is slow without PARDISO. For a fair race: pip install -e '.[speed]'")
    races = [Race(BLOCKS[i], cell, ACROSS[cell]) for cell, chosen in CHOSEN.items() for i in chosen]
    rows = study.sweep("races", measure, [races[2].coarse()] if study.quick else races)
    brief = [
        {k: float(f"{v:.3g}") if isinstance(v, float) else v for k, v in r.items()} for r in rows
    ]
    for name in ("ours", "stock", "felupe"):
        study.table(f"speed_{name}", [columns_of(name, row) for row in brief])
    study.figure("speed", partial(draw, rows), size=(7.0, 1.2 + 0.6 * len(rows)))
    for key in ("stock s", "stock LDLT s", "FElupe s"):
        if ratios := [row[key] / row["ours s"] for row in rows if row.get(key)]:
            mean = geometric_mean(ratios)
            study.say(
                f"{key[:-2]}: {mean:.2f} times our time in geometric mean, least {min(ratios):.2f}"
            )


if __name__ == "__main__":
    run(main)
