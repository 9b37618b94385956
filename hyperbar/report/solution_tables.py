"""A forward solve in words, for the terminal and the report."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rich.table import Table

from hyperbar.analysis.checks.verdict import place
from hyperbar.analysis.readings import Readings
from hyperbar.analysis.solution import Solution
from hyperbar.percent import percent
from hyperbar.solvers.result import SolveStatus

type Row = tuple[str, str]

COMPARE_COLUMNS = ("method", "status", "iterations", "substeps", "factorizations", "load_factor")
_ROUGH = 0.03
"""The estimated error in the cells at a peak, as a share of it, from which the peak is in doubt."""
_STABILITY = {True: "yes", False: "NO", None: "unknown"}


def solution_table(solution: Solution) -> Table:
    table = Table(show_header=False, box=None)
    for row in (*verdict_rows(solution), *reading_rows(solution), *boundary_rows(solution)):
        table.add_row(*row)
    for note in solution.notes:
        table.add_row("note", note)
    return table


def verdict_rows(solution: Solution) -> Iterator[Row]:
    yield "status", f"{solution.status} ({solution.method}, {solution.unknowns:,} unknowns)"
    yield (
        "iterations",
        f"{solution.iterations}, with {solution.substeps} accelerated sub-steps and "
        f"{solution.factorizations} factorizations",
    )
    parts = {"solve": "solving", "compile": "compiling"}
    spent = [f"{solution.seconds.get(key, 0):.1f} s {name}" for key, name in parts.items()]
    yield "time", f"{solution.elapsed:.1f} s, with {' and '.join(spent)}"
    yield "load factor", reached(solution)
    if solution.physical_time is not None:
        yield "physical time", f"{solution.physical_time:.7g}"
    yield "stable", f"{_STABILITY[solution.stable]}. {solution.stability}"
    for point in solution.limit_points:
        stage = f" of stage '{point['stage']}'" if point["stage"] else ""
        yield "limit point", f"a {point['kind']} at load factor {point['load_factor']:.6g}{stage}"
    if solution.stress_error is not None:
        yield (
            "stress error",
            f"about {percent(solution.stress_error)} over the body, from the mesh",
        )
    if (shape := solution.unloading) and shape["found"]:
        yield (
            "unloaded shape",
            f"found in {shape['iterations']} iterations; under load it misses the mesh by "
            f"{percent(shape['miss'])} of the largest displacement",
        )
    if solution.refinement:
        last, count = solution.refinement[-1], len(solution.refinement)
        error = (
            ""
            if last["error"] is None
            else f", with an estimated error of {percent(last['error'])}"
        )
        meshes = f"{count} mesh{'es' * (count > 1)}"
        yield "tolerance", f"{'reached' if solution.reached else 'NOT reached'} on {meshes}{error}"


def refinement_rows(solution: Solution) -> list[list[str]]:
    """A column for each mesh."""
    entries = solution.refinement
    if not entries:
        return []
    rows = [["unknowns", *(f"{each['unknowns']:,}" for each in entries)]]
    for name in entries[-1]["readings"]:
        values = (each["readings"].get(name) for each in entries)
        label = f"{name}{' (no limit)' * (name in entries[-1]['singular'])}"
        rows.append([label, *("" if each is None else f"{each:.5g}" for each in values)])
    errors = ("" if each["error"] is None else percent(each["error"]) for each in entries)
    return [*rows, ["largest estimated error", *errors]]


def reading_rows(solution: Solution) -> Iterator[Row]:
    for region, peaks in solution.peak_stresses.items():
        where = f" in {region}" * (len(solution.peak_stresses) > 1)
        yield f"peak von Mises{where}", _peak(peaks["von_mises"], solution)
        yield f"peak principal{where}", _peak(peaks["largest_principal"], solution)
    if lost := solution.energies.get("dissipated"):
        work, stored = solution.energies["work"], solution.energies["stored"]
        parts = {"stored": stored, **{f"dissipated ({why})": each for why, each in lost.items()}}
        shares = ", ".join(f"{_vector([each], work, 4)} {name}" for name, each in parts.items())
        yield "work", f"{work:.4g}, of which {shares}"
    for name, contact in solution.contacts.items():
        yield f"contact of {name}", _contact(contact)
    for name, leaks in solution.leaks.items():
        yield f"fluid of {name}", "LEAKS past the seal" if leaks else "is held back"
    for name, probe in solution.probes.items():
        yield f"displacement at {name}", _vector(probe["displacement"])
        if "unloaded_position" in probe:
            yield f"unloaded position of {name}", _vector(probe["unloaded_position"])
        if "von_mises" in probe:
            principal = _vector(probe["principal_stresses"], digits=4)
            yield f"stress at {name}", f"von Mises {probe['von_mises']:.4g}; principal {principal}"


def boundary_rows(solution: Solution) -> Iterator[Row]:
    for name in solution.areas | solution.reactions | solution.applied_forces:
        yield from ((f"{kind} on {name}", text) for kind, text in forces_on(solution, name))
        if name not in solution.areas:
            yield f"travel of {name}", _vector(solution.mean_displacements[name])
        if name in solution.pressures:
            yield f"pressure in {name}", f"{solution.pressures[name]:.7g}"
        if name in solution.rotations:
            yield f"rotation of {name}", f"{_vector(solution.rotations[name], 1.0)} degrees"
        if (area := solution.areas.get(name)) is not None:
            yield f"area of {name}", f"{area:.7g}" if area else "0 (edges or points)"


def forces_on(solution: Solution, name: str) -> Iterator[Row]:
    forces = {"reaction": solution.reactions, "load": solution.applied_forces}
    sizes = (abs(x) for kind in forces.values() for vector in kind.values() for x in vector)
    scale = max(sizes, default=0.0)
    yield from ((kind, _vector(each[name], scale)) for kind, each in forces.items() if name in each)
    # A moment that the forces could have on a millionth of the largest face is round-off.
    turning = [abs(x) for vector in solution.moments.values() for x in vector]
    least = 1e-6 * max([scale * max(solution.areas.values(), default=1.0) ** 0.5, *turning])
    moment = [each * (abs(each) > least) for each in solution.moments.get(name, ())]
    if any(moment):
        yield "moment", _vector(moment)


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
    if solution.status is SolveStatus.NO_UNLOADED_SHAPE:
        return f"not converged ({solution.status}). {solution.advice}"
    return (
        f"not converged ({solution.status}). {solution.advice}\n"
        f"The results are of the last converged state, at load factor {reached(solution)}. "
        f"More load would strain the body fastest at ({_vector(solution.trouble_at or [])})."
    )


def reached(solution: Readings) -> str:
    return f"{solution.load_factor:.4g}" + (
        f" of stage '{solution.stage}'" if solution.stage else ""
    )


def _contact(contact: Mapping[str, Any]) -> str:
    if not contact["area"]:
        return "open"
    return (
        "normal force {normal_force:.5g} on an area of {area:.4g}, of which {sliding:.0%} slides; "
        "peak pressure {peak_pressure:.4g}"
    ).format_map(contact)


def _peak(peak: Mapping[str, Any], solution: Solution) -> str:
    text = f"{peak['value']:.4g} at ({place(peak['at'])})"
    if peak.get("singular"):
        return f"{text}; unresolved: it has no limit there"
    if solution.reached and "singular" in peak:
        return text
    largest = max(abs(each["von_mises"]["value"]) for each in solution.peak_stresses.values())
    if (solution.stress_error or 0) > 1e-3 and peak["error"] > _ROUGH * max(
        abs(peak["value"]), 1e-3 * largest
    ):
        return f"{text}; unresolved: the mesh is coarse there, or a corner is sharp"
    return text


def _vector(values: Sequence[float], scale: float = 0.0, digits: int = 7) -> str:
    noise = 1e-9 * max([scale, *map(abs, values)])
    return ", ".join(f"{value:.{digits}g}" if abs(value) > noise else "0" for value in values)
