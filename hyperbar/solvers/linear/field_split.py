"""Flexible GMRES, preconditioned by PETSc's field split and multigrid.

It is slower to set up than the two-level solver, but every part of it takes PETSc's options.
"""

import math
from functools import partial

from petsc4py import PETSc

from hyperbar.solvers.linear.condensation import Split, SurfaceCondensation, condensed_blocks
from hyperbar.solvers.linear.krylov import KRYLOV_OPTIONS, Shell, krylov_solve
from hyperbar.solvers.linear.multigrid import (
    Coarsening,
    coarse_matrix,
    multigrid_options,
    set_levels,
)
from hyperbar.solvers.linear.protocol import Options, configured
from hyperbar.solvers.result import Breakdown, SolveStatus

_LEAST_ACCURACY = 1e-4
"""Rougher steps need more tangents, and each of those costs as much as 25 Krylov steps."""
_SPLIT_OPTIONS: Options = {
    "pc_type": "fieldsplit",
    "pc_fieldsplit_type": "schur",
    "pc_fieldsplit_schur_fact_type": "full",
    "pc_fieldsplit_schur_precondition": "a11",
    "fieldsplit_cell_ksp_type": "preonly",
    "fieldsplit_cell_pc_type": "pbjacobi",
    "fieldsplit_node_ksp_type": "preonly",
}


class FieldSplitSolver:
    """Solves with the matrix as it is; only the preconditioner softens the constraints."""

    exact, assembler = False, None

    def __init__(self, split: Split, coarsening: Coarsening, options: Options | None = None):
        self.krylov_iterations = 0
        self._split, self._coarsening = split, coarsening
        self._sets = split.cellwise, split.nodal
        multigrid = multigrid_options(coarsening)
        nodal = {f"fieldsplit_node_{name}": value for name, value in multigrid.items()}
        self._options = {**KRYLOV_OPTIONS, **_SPLIT_OPTIONS, **nodal, **(options or {})}
        self._ksp: PETSc.KSP | None = None
        self._matrices: list[PETSc.Mat] = []

    def prepare(self, matrix: PETSc.Mat) -> None:
        self.release()
        if not math.isfinite(matrix.norm()):
            raise Breakdown(SolveStatus.LINEAR_SOLVE_FAILED)
        self._ksp = ksp = PETSc.KSP().create(matrix.comm)
        ksp.setOperators(matrix)
        with configured(ksp, self._options):
            pc, fields = ksp.getPC(), sum(each.getLocalSize() for each in self._sets)
            if matrix.comm.tompi4py().allreduce(fields) < matrix.getSize()[0]:
                surface = SurfaceCondensation(matrix, fields)
                shell = Shell(partial(surface.solve, pc))
                ksp.setPC(PETSc.PC().createPython(shell, matrix.comm))
                ksp.setOperators(matrix)
                pc.setOperators(surface.matrix)
            if pc.getType() == "fieldsplit":
                self._set_fields(pc, pc.getOperators()[0])
            ksp.setUp()
            # The innermost solvers read their options when they are first applied.
            ksp.getPC().apply(*matrix.createVecs())

    def solve(self, right_side: PETSc.Vec, forcing_term: float = 0.0) -> PETSc.Vec:
        assert self._ksp is not None
        try:
            return krylov_solve(self._ksp, right_side, min(forcing_term, _LEAST_ACCURACY))
        finally:
            self.krylov_iterations += self._ksp.getIterationNumber()

    def negative_eigenvalues(self) -> int | None:
        return None

    def release(self) -> None:
        if self._ksp is not None:
            self._ksp.destroy()
        for matrix in self._matrices:
            matrix.destroy()
        self._ksp, self._matrices = None, []

    def _set_fields(self, pc: PETSc.PC, matrix: PETSc.Mat) -> None:
        sets, blocks = self._sets, condensed_blocks(matrix, self._split)
        nest = PETSc.Mat().createNest(blocks, sets, sets, matrix.comm)
        self._matrices += [nest, *blocks[0], *blocks[1]]
        pc.setOperators(matrix, nest)
        pc.setFieldSplitIS(("cell", sets[0]), ("node", sets[1]))
        pc.setUp()
        nodal, condensed = pc.getFieldSplitSubKSP()[1], blocks[1][1]
        # The block is condensed already: PETSc's own Schur complement would do that twice.
        nodal.setOperators(condensed)
        if nodal.getPC().getType() == "mg":
            self._matrices.append(coarse_matrix(condensed, self._coarsening))
            set_levels(nodal.getPC(), self._matrices[-1], self._coarsening)
            nodal.setFromOptions()
