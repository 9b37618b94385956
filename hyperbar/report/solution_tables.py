"""A forward solve on the terminal."""

from collections.abc import Sequence

from rich.table import Table

from hyperbar.analysis.solution import Solution
from hyperbar.report.solution_files import COMPARE_COLUMNS

_STABILITY = {True: "yes", False: "NO", None: "unknown"}


def solution_table(solution: Solution) -> Table:
    table = Table(show_header=False, box=None)
    table.add_row(
        "status", f"{solution.status} ({solution.method}, {solution.unknowns:,} unknowns)"
    )
    table.add_row(
        "iterations",
        f"{solution.iterations}, with {solution.substeps} accelerated sub-steps and "
        f"{solution.factorizations} factorizations, in {solution.seconds['solve']:.2g} s",
    )
    table.add_row("load factor", _reached(solution))
    table.add_row("stable", f"{_STABILITY[solution.stable]}. {solution.stability}")
    for name, probe in solution.probes.items():
        table.add_row(f"displacement at {name}", _vector(probe["displacement"]))
    for name, force in solution.reactions.items():
        table.add_row(f"reaction on {name}", _vector(force))
    for name, force in solution.applied_forces.items():
        table.add_row(f"load on {name}", _vector(force))
    for name, area in solution.areas.items():
        table.add_row(f"area of {name}", f"{area:.7g}" if area else "0 (edges or points)")
    for note in solution.notes:
        table.add_row("note", note)
    return table


def comparison_table(solutions: Sequence[Solution]) -> Table:
    probes = list(solutions[0].probes)
    headings = [column.replace("_", " ") for column in COMPARE_COLUMNS]
    table = Table(*headings, "seconds", *(f"displacement at {name}" for name in probes), box=None)
    for each in solutions:
        values = [*(getattr(each, column) for column in COMPARE_COLUMNS), each.seconds["solve"]]
        table.add_row(
            *(f"{value:.3g}" if isinstance(value, float) else str(value) for value in values),
            *(
                _vector(each.probes[name]["displacement"]) if each.converged else ""
                for name in probes
            ),
        )
    return table


def failure_message(solution: Solution) -> str:
    return (
        f"not converged ({solution.status}). {solution.advice}\n"
        f"The results are of the last converged state, at load factor {_reached(solution)}. "
        f"More load would strain the body fastest at ({_vector(solution.trouble_at or [])})."
    )


def _reached(solution: Solution) -> str:
    return f"{solution.load_factor:.4g}" + (
        f" of stage '{solution.stage}'" if solution.stage else ""
    )


def _vector(values: Sequence[float]) -> str:
    noise = 1e-9 * max(map(abs, values), default=0.0)
    return ", ".join(f"{value:.7g}" if abs(value) > noise else "0" for value in values)
