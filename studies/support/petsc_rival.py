"""PETSc's SNES on our assembled residual and tangent, for counting its iterations.

It takes the steps that `method = "snes"` does, without FFCx's compile for each new material.
"""

from typing import Any

from mpi4py import MPI
from petsc4py import PETSc

from hyperbar.case.forward.job import build_job, read_case
from hyperbar.solvers.linear.protocol import prefixed
from support.forward_cases import Case


def snes_solve(case: Case, line_search: str, most: int) -> tuple[int, list[float] | None]:
    """The iterations, and the displacement of the probe unless the solve failed."""
    job = build_job(read_case(case, MPI.COMM_SELF), MPI.COMM_SELF)
    model = job.model

    def residual(_: Any, x: PETSc.Vec, out: PETSc.Vec) -> None:
        (model.residual(x) + model.lifting(x)).copy(out)
        out.array[model.fixed] = x.array_r[model.fixed] - model.prescribed()

    snes = PETSc.SNES().create(MPI.COMM_SELF)
    snes.setOptionsPrefix("rival_")
    snes.setFunction(residual, model.x.duplicate())
    snes.setJacobian(lambda _, x, *matrices: model.tangent(x), model.tangent(model.x))
    options = {"snes_rtol": 1e-9, "snes_stol": 1e-9, "snes_max_it": most, "ksp_type": "preonly"}
    options |= {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": 200}
    with prefixed("rival_", options | {"snes_linesearch_type": line_search}):
        snes.setFromOptions()
        snes.solve(None, model.x)
    iterations, found = snes.getIterationNumber(), snes.getConvergedReason() > 0
    snes.destroy()
    if not (found and model.admissible(model.x)):
        return iterations, None
    return iterations, job.probes.sampler.everywhere(model.x)[0].tolist()
