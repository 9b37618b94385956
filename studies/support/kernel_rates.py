"""The tangent and the Krylov step, beside FFCx's kernel and the machine's own limits."""

import time
from collections.abc import Callable
from statistics import median

import numpy as np
from mpi4py import MPI

from hyperbar.case.forward import build_job, read_case
from hyperbar.fem.assembly.cache import compile_form
from hyperbar.fem.condensed import CondensedTangent
from hyperbar.fem.stock import weak_forms
from hyperbar.solvers.linear.two_level import TwoLevelSolver
from support.forward_cases import Case
from support.harness import Row

# isort: split
import dolfinx.fem.petsc


def seconds(work: Callable[[], object]) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return median([once() for _ in range(4)][1:])


def kernel_rates(case: Case, size: int) -> list[Row]:
    """`size` is that of the matrices whose product measures the machine."""
    square, long = np.ones((size, size)), np.ones(20 * size**2)
    flops = 2 * size**3 / seconds(lambda: square @ square)
    bandwidth = long.nbytes / seconds(lambda: long @ long)

    model = build_job(read_case(case, MPI.COMM_SELF), MPI.COMM_SELF).model
    form, points = compile_form(weak_forms(model)[1]), model.solid.points
    matrix = dolfinx.fem.petsc.create_matrix(form)
    stock = seconds(lambda: dolfinx.fem.petsc.assemble_matrix(matrix, form).assemble())
    sparse = seconds(lambda: model.tangent(model.x))
    model.assembler = CondensedTangent(model)
    condensed = seconds(lambda: model.tangent(model.x))
    nodes = points.basis.shape[2]
    useful = 6 * 2 * 3 * points.count * nodes * (nodes + 3)  # six blocks, each weighed and summed

    solver, load = TwoLevelSolver(), model.residual(model.x)
    solver.prepare(model.tangent(model.x))
    step = seconds(lambda: solver.solve(load, 1e-6)) / (solver.krylov_iterations / 4)
    streamed = 3 * model.assembler.stored_bytes
    tangents = {"FFCx": stock, "ours, for MUMPS": sparse, "ours, for GMRES": condensed}
    return [
        *(
            {
                "work": f"tangent, {name}",
                "ms": 1e3 * each,
                "% of the limit": 100 * useful / each / flops,
            }
            | {"limit": f"DGEMM, {flops / 1e9:.0f} GFlop/s"}
            for name, each in tangents.items()
        ),
        {
            "work": "Krylov step",
            "ms": 1e3 * step,
            "% of the limit": 100 * streamed / step / bandwidth,
        }
        | {"limit": f"memory, {bandwidth / 1e9:.1f} GB/s"},
    ]
