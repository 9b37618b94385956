"""hyperbar.solve and hyperbar.compare"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from hyperbar.analysis.linear_choice import linear_solver
from hyperbar.analysis.solution import Readings, Solution, take_readings
from hyperbar.analysis.solver import Solver
from hyperbar.case.forward import METHODS, Case, build_case, read_case, solver_settings
from hyperbar.case.reading import Source
from hyperbar.fem.assembly.cache import compile_seconds
from hyperbar.fem.results.fields import FieldGatherer
from hyperbar.fem.results.stability import place_of_trouble, unstable_materials, unstable_modes
from hyperbar.report.folder import check_folder
from hyperbar.report.solution_files import (
    COMPARE_FILES,
    SOLVE_FILES,
    write_comparison,
    write_solution,
)
from hyperbar.report.verdict import stability_warnings
from hyperbar.runtime.launcher import check_launcher
from hyperbar.runtime.parallel import on_root
from hyperbar.solvers.nonlinear.methods import Settings
from hyperbar.solvers.workspace import Workspace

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
    settings = solver_settings(document.content.solver, method)
    _check_surroundings(out, SOLVE_FILES, comm)
    seconds: dict[str, float] = {}
    with _timed(seconds, "setup"):
        built = build_case(document, comm)
    if out is None:
        return _run(built, settings, seconds, lambda: None)
    gatherer = FieldGatherer(built.model)
    frames: list[Any] = []
    solution = _run(built, settings, seconds, lambda: frames.append(gatherer.frame()))

    def write() -> None:
        assert gatherer.grid is not None
        write_solution(Path(out), solution, _dumped(built.spec), gatherer.grid, frames)

    on_root(comm, write)
    return solution


def compare(
    case: Source, out: Folder | None = None, *, comm: MPI.Comm = MPI.COMM_WORLD
) -> dict[str, Solution]:
    """Solve a case with every method."""
    document = read_case(case, comm)
    _check_surroundings(out, COMPARE_FILES, comm)
    solutions = {method: solve(case, method, comm=comm) for method in METHODS}
    if out is not None:
        inputs = _dumped(document.content)
        on_root(comm, lambda: write_comparison(Path(out), list(solutions.values()), inputs))
    return dict(solutions.items())


def _check_surroundings(out: Folder | None, names: tuple[str, ...], comm: MPI.Comm) -> None:
    check_launcher()
    if out is not None:
        on_root(comm, lambda: check_folder(Path(out), names))


def _run(
    case: Case, settings: Settings, seconds: dict[str, float], on_state: Callable[[], None]
) -> Solution:
    model, spec = case.model, case.spec
    curve: list[Readings] = []

    def keep_state() -> None:
        with _timed(seconds, "readings"):
            curve.append(take_readings(model, [probe.name for probe in spec.probe], case.probes))
            on_state()

    with _timed(seconds, "setup"):
        linear = linear_solver(model, spec.solver.linear, settings)
        solver = Solver(model, linear, settings, case.anchor)
    result, steps = solver.work.result, spec.output.steps
    if steps > 1:
        model.set_load(0.0)
        keep_state()
    stops = solver.from_rest((np.arange(1, steps + 1) / steps).tolist())
    while True:
        with _timed(seconds, "solve"):
            if next(stops, None) is None:
                break
        keep_state()
    if not curve or curve[-1].load_factor < result.load_factor:
        keep_state()
    with _timed(seconds, "diagnosis"):
        stable, trouble_at, warnings = _diagnose(case, solver.work)
    solver.release()
    return Solution(
        **{**vars(result), **vars(curve[-1])},
        method=settings.method,
        stable=stable,
        trouble_at=trouble_at,
        warnings=case.warnings + warnings,
        unknowns=model.x.getSize(),
        seconds=seconds,
        curve=curve,
        _model=model,
    )


def _diagnose(case: Case, solved: Workspace) -> tuple[bool | None, list[float] | None, list[str]]:
    model, converged = case.model, solved.result.converged
    work = Workspace(model, solved.linear)  # its own counts, apart from the method's
    trouble_at = None if converged else place_of_trouble(model, work).tolist()
    if not case.spec.solver.check_stability:
        return None, trouble_at, []
    is_bar = model.layout.dimension == 1
    # After a failure, the last equilibrium tells whether the body had already buckled.
    modes = unstable_modes(model, work) if solved.result.load_factor > 0 else None
    materials = unstable_materials(model)
    stable = None if modes is None or not converged else modes == 0
    if converged and not is_bar and any(each.widespread for each in materials):
        stable = False  # a mesh may be too coarse to show the material's own unstable modes
    return stable, trouble_at, stability_warnings(modes, materials, is_bar)


def _dumped(spec: Any) -> dict[str, Any]:
    return spec.model_dump(mode="json", exclude_none=True, warnings=False, fallback=repr)


@contextmanager
def _timed(seconds: dict[str, float], phase: str) -> Iterator[None]:
    """Add the block's time to `phase`, and any part of it spent on compiling to "compile"."""
    start, compiled = time.perf_counter(), compile_seconds()
    try:
        yield
    finally:
        compiling = compile_seconds() - compiled
        seconds["compile"] = seconds.get("compile", 0.0) + compiling
        seconds[phase] = seconds.get(phase, 0.0) + time.perf_counter() - start - compiling
