"""hyperbar.solve and hyperbar.compare"""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from mpi4py import MPI

from hyperbar.analysis.observers import KeptStates, RunState
from hyperbar.analysis.run import Job, Run
from hyperbar.analysis.timing import Progress, Stopwatch
from hyperbar.api.results import Results
from hyperbar.case.forward.job import build_job, read_case
from hyperbar.case.forward.solver import METHODS, check_method
from hyperbar.case.reading import Source
from hyperbar.compat.snes import NoWeakForm
from hyperbar.errors import InputError
from hyperbar.fem.results.fields import FieldBlocks
from hyperbar.report.conditions import conditions
from hyperbar.report.folder import check_folder
from hyperbar.report.journal import Unfinished, discard_unfinished
from hyperbar.report.reopening import run_to_resume
from hyperbar.report.saved_steps import SavedSteps
from hyperbar.report.solution_files import (
    COMPARE_FILES,
    REPORT_FILES,
    SOLVE_FILES,
    heading,
    write_comparison,
    write_solution,
)
from hyperbar.report.solution_report import Subject
from hyperbar.runtime.launcher import check_launcher
from hyperbar.runtime.parallel import on_root, together

type Folder = str | PathLike[str]
type Listener = Callable[[Progress], object]

_NOTHING_SAVED = "There was no unfinished run to resume, so this one began at rest."


def solve(
    case: Source,
    method: str | None = None,
    out: Folder | None = None,
    *,
    comm: MPI.Comm = MPI.COMM_WORLD,
    resume: bool = False,
    report: bool = True,
    on_progress: Listener | None = None,
) -> Results:
    """Solve a case, given as the path of a case file or as a dict of the same tables.

    Files are written only if `out` names a folder. With `resume`, a run that was stopped there
    goes on. Without `report`, solution.png and report.html are left out. `on_progress` is called
    on every rank with a `Progress`, at each phase and iteration.

    Bad input raises InputError. A failure to converge does not raise: see `converged` and `advice`.

    >>> results = solve({
    ...     "mesh": {"bar": {"length": 1, "cells": 4}},
    ...     "material": {"model": "neo-hooke", "mu": 1},
    ...     "boundary": [
    ...         {"on": "xmin", "displacement": {"x": 0}},
    ...         {"on": "xmax", "displacement": {"x": 1}},
    ...     ],
    ... })
    >>> round(results.reactions["xmax"][0], 6)
    1.75
    """
    return solve_timed(case, method, out, comm, stopwatch(comm, on_progress), resume, report)


def compare(
    case: Source,
    out: Folder | None = None,
    *,
    comm: MPI.Comm = MPI.COMM_WORLD,
    on_progress: Listener | None = None,
) -> dict[str, Results]:
    """Solve a case with every method that can take it. The results are by method."""
    document = read_case(case, comm)
    _check_surroundings(out, COMPARE_FILES, comm)
    solutions = {}
    # With contact, enr would only be enr-line under another name.
    has_contact = document.content.tool or document.content.contact
    for method in (each for each in METHODS if each != "enr" or not has_contact):
        with suppress(NoWeakForm):
            solutions[method] = solve(case, method, comm=comm, on_progress=on_progress)
    if out is not None:
        inputs = _dumped(document.content)
        on_root(comm, lambda: write_comparison(Path(out), list(solutions.values()), inputs))
    return dict(solutions.items())


def stopwatch(comm: MPI.Comm, on_progress: Listener | None, waited: float = 0.0) -> Stopwatch:
    """`waited` is the time that has gone by already."""

    def tell(progress: Progress) -> None:
        if on_progress is not None:
            with together(comm):
                on_progress(progress)

    return Stopwatch(tell, waited)


def solve_timed(
    case: Source,
    method: str | None,
    out: Folder | None,
    comm: MPI.Comm,
    clock: Stopwatch,
    resume: bool,
    report: bool,
) -> Results:
    with clock.phase("setup"):
        document = read_case(case, comm)
        check_method(method)
        _check_surroundings(out, SOLVE_FILES + REPORT_FILES * report, comm)
        inputs, run = _dumped(document.content), None
        if resume:
            if out is None:
                raise InputError("resume: needs the folder of the run. Give it as out.")
            chosen = method or document.content.solver.method
            run = on_root(comm, lambda: run_to_resume(Path(out), inputs, chosen))
        job = build_job(document, comm, method)
        if resume and run is None:
            job = replace(job, notes=[*job.notes, _NOTHING_SAVED])
        if out is not None:
            title = "Solution" if isinstance(case, Mapping) else document.name
            return _solve_into(Path(out), job, clock, inputs, run, title if report else None)
        states = KeptStates(job.recovery)
        solution = Run(job, clock, states, RunState()).finish()
    return Results.of(solution, inputs, states)


def _solve_into(
    folder: Path,
    job: Job,
    clock: Stopwatch,
    inputs: dict[str, Any],
    run: Unfinished | None,
    title: str | None,
) -> Results:
    """Without a `title` there is no report."""
    comm, blocks = job.model.comm, FieldBlocks(job.recovery)
    steps = SavedSteps(job.model, blocks, folder, clock)
    facts = {**heading("solution", inputs), **job.facts(), "warnings": job.warnings}
    with steps.resumed(run) if run else steps.begun(facts) as run_state:
        solution = Run(job, clock, steps, run_state).finish()
        with clock.phase("write"):
            known = blocks.boundaries(), conditions(job.model.problem)
            subject = Subject(title, *known) if title else None
            stored = on_root(
                comm, lambda: write_solution(folder, solution, inputs, steps.fields, subject)
            )
        steps.discard()
    on_root(comm, lambda: discard_unfinished(folder))
    states = KeptStates(job.recovery)
    states.keep_step(run_state)
    return Results.of(solution, inputs, states, stored)


def _check_surroundings(out: Folder | None, names: tuple[str, ...], comm: MPI.Comm) -> None:
    check_launcher()
    if out is not None:
        on_root(comm, lambda: check_folder(Path(out), names))


def _dumped(spec: Any) -> dict[str, Any]:
    def named(function: object) -> str:  # without its address, which differs from run to run
        return re.sub(r" at 0x\w+", "", repr(function))

    return spec.model_dump(mode="json", exclude_none=True, warnings=False, fallback=named)
