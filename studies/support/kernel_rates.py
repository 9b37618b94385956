"""The tangent and the Krylov step, beside FFCx's kernel and the machine's own limits."""

import time
from collections.abc import Callable
from statistics import median

import numpy as np
from mpi4py import MPI

from hyperbar.case.forward.job import build_job, read_case
from hyperbar.compat.snes import weak_forms
from hyperbar.fem.compiling.cache import compile_form
from hyperbar.fem.multigrid.condensed import CondensedTangent
from hyperbar.solvers.linear.two_level import TwoLevelSolver
from support.forward_cases import Case
from support.harness import Row

# isort: split
import dolfinx.fem.petsc


def seconds(works: dict[str, Callable[[], object]], turns: int) -> dict[str, float]:
    """Medians. The works take turns, so that a slow spell of the machine falls on all."""

    def once(work: Callable[[], object]) -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    times = [[once(work) for work in works.values()] for _ in range(1 + turns)][1:]
    return dict(zip(works, map(median, zip(*times, strict=True)), strict=True))


def kernel_rates(case: Case, size: int, turns: int) -> list[Row]:
    """`size` is that of the matrices whose product measures the machine."""
    square, long = np.ones((size, size)), np.ones(20 * size**2)
    model = build_job(read_case(case, MPI.COMM_SELF), MPI.COMM_SELF).model
    form, points = compile_form(weak_forms(model)[1]), model.solid.points
    matrix = dolfinx.fem.petsc.create_matrix(form)
    condensed = CondensedTangent(model)
    solver, load = TwoLevelSolver(condensed), model.residual(model.x)
    solver.prepare(condensed(model, model.x))
    tangents = {
        "tangent, FFCx": lambda: dolfinx.fem.petsc.assemble_matrix(matrix, form).assemble(),
        "tangent, ours, for MUMPS": lambda: model.tangent(model.x),
        "tangent, ours, for GMRES": lambda: condensed(model, model.x),
    }
    others = {"solve": lambda: solver.solve(load, 1e-3), "DGEMM": lambda: square @ square}
    taken = seconds(tangents | others | {"memory": lambda: long @ long}, turns)

    def row(work: str, each: float, amount: float, rate: float, limit: str) -> Row:
        share = 100 * amount / each / rate
        return {"work": work, "ms": 1e3 * each, "% of the limit": share, "limit": limit}

    flops, bandwidth = 2 * size**3 / taken["DGEMM"], long.nbytes / taken["memory"]
    nodes = points.basis.shape[2]
    # Six blocks are weighed. Of the three that are symmetric, only half need be summed.
    useful = 2 * 3 * points.count * nodes * (6 * 3 + 4.5 * nodes)
    step = taken["solve"] * (1 + turns) / solver.krylov_iterations
    streamed = 3 * condensed.stored_bytes
    return [
        *(row(n, taken[n], useful, flops, f"DGEMM, {flops / 1e9:.0f} GFlop/s") for n in tangents),
        row("Krylov step", step, streamed, bandwidth, f"memory, {bandwidth / 1e9:.1f} GB/s"),
    ]
