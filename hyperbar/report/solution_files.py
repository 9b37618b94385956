"""The files of a forward solve."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from hyperbar.analysis.readings import Readings
from hyperbar.analysis.solution import Solution
from hyperbar.fem.results.snapshot import Frame, Grid
from hyperbar.report.bar_solid import bar_as_solid
from hyperbar.report.folder import publishing
from hyperbar.report.records import versions, write_csv, write_json
from hyperbar.report.revolved import revolved
from hyperbar.report.solution_plots import plot_convergence, plot_curve
from hyperbar.report.xdmf import write_xdmf

SOLVE_FILES = (
    "solution.xdmf",
    "solid.xdmf",
    "solution.json",
    "convergence.png",
    "curve.csv",
    "curve.png",
)
COMPARE_FILES = ("compare.csv", "compare.json", "compare.png")
COMPARE_COLUMNS = ("method", "status", "iterations", "substeps", "factorizations", "load_factor")
_FORMAT_VERSION = 1
_SOLID_VIEWS = {"bar": bar_as_solid, "axisymmetric": revolved}


def write_solution(
    folder: Path, solution: Solution, inputs: Mapping[str, Any], grid: Grid, frames: Sequence[Frame]
) -> None:
    with publishing(folder, job="solve") as stage:
        write_xdmf(stage / "solution.xdmf", grid, frames)
        if as_solid := _SOLID_VIEWS.get(grid.hypothesis):
            write_xdmf(stage / "solid.xdmf", *as_solid(grid, frames))
        plot_convergence(stage / "convergence.png", [solution])
        if len(solution.curve) > 1:
            rows = [dict(_columns(readings)) for readings in solution.curve]
            write_csv(stage / "curve.csv", list(rows[0]), (row.values() for row in rows))
            plot_curve(stage / "curve.png", solution.curve)
        record = {**_details(solution), "curve": solution.curve}
        write_json(stage / "solution.json", {**_heading("solution", inputs), **record})


def write_comparison(
    folder: Path, solutions: Sequence[Solution], inputs: Mapping[str, Any]
) -> None:
    with publishing(folder, job="compare") as stage:
        rows = (
            [*(getattr(each, column) for column in COMPARE_COLUMNS), each.seconds["solve"]]
            for each in solutions
        )
        write_csv(stage / "compare.csv", [*COMPARE_COLUMNS, "seconds"], rows)
        plot_convergence(stage / "compare.png", solutions)
        methods = {each.method: _details(each) for each in solutions}
        write_json(stage / "compare.json", {**_heading("comparison", inputs), "methods": methods})


def _heading(kind: str, inputs: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "format": f"hyperbar-{kind}",
        "format_version": _FORMAT_VERSION,
        "versions": versions(),
        "inputs": inputs,
    }


def _details(solution: Solution) -> dict[str, Any]:
    return {**solution.summary(), "history": solution.history}


def _columns(readings: Readings) -> Iterator[tuple[str, float | str]]:
    if readings.stage is not None:
        yield from (("time", readings.time), ("stage", readings.stage))
    yield "load_factor", readings.load_factor
    probes = {name: probe["displacement"] for name, probe in readings.probes.items()}
    for quantity, vectors in (
        ("displacement", readings.mean_displacements),
        ("reaction", readings.reactions),
        ("moment", readings.moments),
        ("applied_force", readings.applied_forces),
        ("probe", probes),
    ):
        for name, vector in vectors.items():
            for axis, value in zip("xyz", vector, strict=False):
                yield f"{name}.{quantity}_{axis}", value
