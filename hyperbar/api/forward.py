"""hyperbar.solve and hyperbar.compare"""

from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

from mpi4py import MPI

from hyperbar.analysis.driver import run
from hyperbar.analysis.solution import Solution
from hyperbar.analysis.timing import Stopwatch
from hyperbar.case.forward import build_job, read_case
from hyperbar.case.forward_solver import METHODS, check_method
from hyperbar.case.reading import Source
from hyperbar.fem.results.fields import FieldGatherer
from hyperbar.fem.stock import NoWeakForm
from hyperbar.report.folder import check_folder
from hyperbar.report.solution_files import (
    COMPARE_FILES,
    SOLVE_FILES,
    write_comparison,
    write_solution,
)
from hyperbar.runtime.launcher import check_launcher
from hyperbar.runtime.parallel import on_root

type Folder = str | PathLike[str]


def solve(
    case: Source,
    method: str | None = None,
    out: Folder | None = None,
    *,
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> Solution:
    """Solve a case, given as the path of a case file or as a dict of the same tables.

    Files are written only if `out` names a folder. Bad input raises InputError. A failure to
    converge does not raise: see `converged` and `advice`.
    """
    document = read_case(case, comm)
    check_method(method)
    _check_surroundings(out, SOLVE_FILES, comm)
    clock = Stopwatch()
    with clock.phase("setup"):
        job = build_job(document, comm, method)
    if out is None:
        return run(job, clock, lambda readings: None)
    gatherer = FieldGatherer(job.model)
    frames: list[Any] = []
    solution = run(job, clock, lambda readings: frames.append(gatherer.frame(readings.time)))

    def write() -> None:
        assert gatherer.grid is not None
        write_solution(Path(out), solution, _dumped(document.content), gatherer.grid, frames)

    on_root(comm, write)
    return solution


def compare(
    case: Source, out: Folder | None = None, *, comm: MPI.Comm = MPI.COMM_WORLD
) -> dict[str, Solution]:
    """Solve a case with every method that can take it."""
    document = read_case(case, comm)
    _check_surroundings(out, COMPARE_FILES, comm)
    solutions = {}
    for method in METHODS:
        with suppress(NoWeakForm):
            solutions[method] = solve(case, method, comm=comm)
    if out is not None:
        inputs = _dumped(document.content)
        on_root(comm, lambda: write_comparison(Path(out), list(solutions.values()), inputs))
    return dict(solutions.items())


def _check_surroundings(out: Folder | None, names: tuple[str, ...], comm: MPI.Comm) -> None:
    check_launcher()
    if out is not None:
        on_root(comm, lambda: check_folder(Path(out), names))


def _dumped(spec: Any) -> dict[str, Any]:
    return spec.model_dump(mode="json", exclude_none=True, warnings=False, fallback=repr)
