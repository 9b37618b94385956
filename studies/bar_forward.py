"""The thesis's forward experiments on the bar, with every solver."""

from functools import partial
from itertools import product
from typing import Any, NamedTuple

from support.harness import Row, Study, run

# isort: split
import numpy as np
from mpi4py import MPI
from support.forward_cases import POLYURETHANE, SILICONE, Case, bar, count, tip

import hyperbar

THESIS_TEST = {"atol": 1e-3}  # the thesis stops at |F| < 1e-3


class Bar(NamedTuple):
    name: str
    material: Case
    load: float
    phi: float
    published: tuple[float, int | str | None, int]
    """Length, and the iterations of Newton and of ENR."""

    def case(self, inputs: str, cells: int = 5, **solver: Any) -> Case:
        """The thesis's runs had twice the body load that it states, and nu with a minus sign."""
        material, body_force = self.material, 0.0 if "E" in self.material else self.load
        if inputs == "effective":
            body_force *= 2
            material = {**material, "nu": -material["nu"]} if "nu" in material else material
        return bar(material, body_force, self.load, cells, check_stability=False, **solver)


BARS = [
    Bar("linear 20", {"model": "linear", "E": 100.0}, 20.0, 2.0, (2.4, 1, 1)),
    Bar("VW 5", SILICONE, 5.0, 4.0, (4.451, 6, 3)),
    Bar("VW 20", SILICONE, 20.0, 4.0, (6.383, 34, 8)),
    Bar("VW 30", SILICONE, 30.0, 4.0, (6.934, 69, 9)),
    Bar("MR -5", POLYURETHANE, -5.0, 0.5, (1.3592, "fails", 4)),
    Bar("MR -20", POLYURETHANE, -20.0, 0.4, (0.970, None, 6)),
]
INPUTS = ("effective", "stated")
# By index in BARS. For Mooney-Rivlin the thesis names one load and quotes the other's length.
PHI_SWEEPS = {2: np.arange(1.0, 10.1, 0.5), 4: np.arange(1, 11) / 10, 5: np.arange(1, 11) / 10}


def solve(case: Case) -> Any:
    return hyperbar.solve(case, comm=MPI.COMM_SELF)


def all_solvers(item: tuple[str, Bar]) -> Row:
    inputs, each = item
    case = partial(each.case, inputs, **THESIS_TEST)
    default = solve(each.case(inputs))
    published = each.published if inputs == "effective" else (None,) * 3
    return {
        "case": each.name,
        "inputs": inputs,
        "length": 2 + tip(default)[0],
        "thesis length": published[0],
        "newton": count(solve(case(method="newton"))),
        "thesis newton": published[1],
        "enr": count(solve(case(method="enr", phi=each.phi))),
        "thesis enr": published[2],
        "enr-point": count(solve(case(reuse=False))),
        "snes": count(solve(case(method="snes"))),
    }


def over_seeds(seeds: int, item: tuple[str, Bar, str]) -> Row:
    inputs, each, anchor = item
    settings = {"method": "enr", "anchor": anchor, "phi": each.phi, **THESIS_TEST}
    solutions = [solve(each.case(inputs, seed=seed, **settings)) for seed in range(seeds)]
    counts = [solution.iterations for solution in solutions if solution.converged]
    return {
        "case": each.name,
        "inputs": inputs,
        "anchor": anchor,
        "seeds": seeds,
        "converged": len(counts),
        "fewest": min(counts, default=None),
        "most": max(counts, default=None),
    }


def at_phi(item: tuple[int, float, str]) -> Row:
    index, phi, anchor = item
    case = BARS[index].case("effective", method="enr", anchor=anchor, phi=phi, **THESIS_TEST)
    return {"case": BARS[index].name, "anchor": anchor, "phi": phi, "enr": count(solve(case))}


def at_size(item: tuple[int, str, Bar]) -> Row:
    cells, inputs, each = item
    default = solve(each.case(inputs, cells))
    return {
        "case": each.name,
        "inputs": inputs,
        "cells": cells,
        "enr-point": count(default),
        "sub-steps": default.substeps,
        "enr-point, no reuse": count(solve(each.case(inputs, cells, reuse=False))),
        "enr": count(
            solve(each.case(inputs, cells, method="enr", phi=each.phi, max_iterations=20))
        ),
    }


def draw_counts(axes: Any, rows: list[Row], x: str, y: str, **style: Any) -> None:
    counts = [np.nan if row[y] == "fails" else row[y] for row in rows]
    axes.plot([row[x] for row in rows], counts, marker="o", **style)


def draw_phi(rows: list[Row], figure: Any) -> None:
    for axes, index in zip(figure.subplots(1, len(PHI_SWEEPS)), PHI_SWEEPS, strict=True):
        for anchor in ("moving", "fixed"):
            chosen = [r for r in rows if (r["case"], r["anchor"]) == (BARS[index].name, anchor)]
            converged = sum(row["enr"] != "fails" for row in chosen)
            label = f"{anchor} anchor: {converged} of {len(chosen)} converge"
            draw_counts(axes, chosen, "phi", "enr", label=label)
        axes.set(title=BARS[index].name, xlabel="φ", ylabel="iterations of enr", ylim=(0, None))
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2))


def draw_sizes(rows: list[Row], figure: Any) -> None:
    methods = ("enr-point", "enr-point, no reuse", "enr")
    for axes, method in zip(figure.subplots(1, 3, sharey=True), methods, strict=True):
        for each in BARS:
            chosen = [r for r in rows if (r["case"], r["inputs"]) == (each.name, "effective")]
            draw_counts(axes, chosen, "cells", method, label=each.name)
        axes.set(title=method, xlabel="cells", xscale="log")
    figure.axes[0].set(ylabel="iterations", ylim=(0, None))
    figure.axes[0].legend(ncols=2)


def draw_bars(stretches: list[np.ndarray], figure: Any) -> None:
    for axes, each, cells in zip(
        figure.subplots(len(BARS), sharex=True), BARS, stretches, strict=True
    ):
        lengths, heights = cells * 2 / len(cells), cells**-0.5
        left = np.cumsum(lengths) - lengths
        axes.bar(left, heights, lengths, -heights / 2, align="edge", alpha=0.6, edgecolor="black")
        axes.bar(0, 1, 2, -0.5, align="edge", fill=False, linestyle=":")
        axes.set(yticks=[], ylim=(-0.9, 0.9), xlim=(0, 7.2))
        axes.set_ylabel(each.name, rotation=0, ha="right", va="center")
    axes.set_xlabel("deformed position (dotted: at rest; the height is the lateral stretch)")


def main(study: Study) -> None:
    rows = study.sweep("solvers", all_solvers, list(product(INPUTS, BARS)))
    study.table("bar_solvers", rows, "Iterations to |F| < 1e-3 on five cells, a tangent each")

    chosen = BARS[1::3] if study.quick else BARS
    items = list(product(INPUTS[: 1 if study.quick else 2], chosen, ("fixed", "moving")))
    rows = study.sweep("seeds", partial(over_seeds, 2 if study.quick else 20), items)
    study.table("bar_anchors", rows, "enr over seeds of the perturbation")

    part = slice(2, None, 10) if study.quick else slice(None)
    phis = [(i, float(phi)) for i, sweep in PHI_SWEEPS.items() for phi in sweep[part]]
    rows = study.sweep("phi", at_phi, [(*each, a) for each in phis for a in ("moving", "fixed")])
    study.write_csv("bar_phi", rows)
    study.figure("bar_phi", partial(draw_phi, rows), size=(9.5, 3.5))

    sizes = (5, 500) if study.quick else (5, 50, 500, 5_000, 100_000)
    items = list(product(sizes, INPUTS[: 1 if study.quick else 2], chosen))
    rows = study.sweep("sizes", at_size, items)
    study.table("bar_sizes", rows, "Iterations to the default tolerance; enr is given 20")
    study.figure("bar_sizes", partial(draw_sizes, rows), size=(8.5, 3.0))

    fields = study.sweep("bars", lambda each: solve(each.case("effective")).fields(), BARS)
    stretches = [frame.cell_data["stretch"] for _, frame in fields]
    study.figure("bars", partial(draw_bars, stretches), size=(6.5, 4.5))


if __name__ == "__main__":
    run(main)
