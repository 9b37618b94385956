"""The sparse tangent: its pattern, and element matrices from the moduli at the points."""

from pathlib import Path
from typing import Any

import numpy as np
from dolfinx import fem
from mpi4py import MPI
from numpy.typing import NDArray
from petsc4py import PETSc

from hyperbar.fem.spaces.layout import Array, Indices, Layout
from hyperbar.fem.spaces.points import QuadraturePoints

CONTRACTION = Path(__file__).with_name("contraction.c")


def row_lengths(space: fem.FunctionSpace, cells: Indices) -> tuple[Indices, Indices]:
    """The owned and the other columns of each owned row, for a matrix that couples `cells`."""
    # DOLFINx reads the pattern off a form's cells alone, so the form needs no kernel.
    integrals = {fem.IntegralType.cell: [(0, 0, cells, np.array([], dtype=np.int8))]}
    spaces, mesh = [space._cpp_object] * 2, space.mesh._cpp_object
    form = fem.form_cpp_class(np.float64)(spaces, integrals, [], [], False, [], mesh)
    pattern = fem.create_sparsity_pattern(fem.Form(form))
    pattern.finalize()
    (columns, offsets), owned = pattern.graph, space.dofmap.index_map.size_local
    offsets = offsets[: owned + 1]
    beyond = np.diff(np.searchsorted(np.flatnonzero(columns[: offsets[-1]] >= owned), offsets))
    return (np.diff(offsets) - beyond).astype(PETSc.IntType), beyond.astype(PETSc.IntType)


def preallocated(inside: Indices, outside: Indices, comm: MPI.Comm, block: int = 1) -> PETSc.Mat:
    """With room for that many owned and other columns in each of this rank's rows."""
    # Empty arrays would pass for no preallocation, and that rank would then assemble differently.
    lengths = [each.astype(PETSc.IntType) if len(each) else 1 for each in (inside, outside)]
    return PETSc.Mat().createAIJ([(len(inside), None)] * 2, bsize=block, nnz=lengths, comm=comm)


def new_matrix(
    layout: Layout, cells: Indices, held: NDArray[np.bool_], room: tuple[Any, Any] = (0, 0)
) -> PETSc.Mat:
    """It takes local indices, and drops whatever falls in the rows and columns that are `held`.
    `room` is for further owned and other columns in each row."""
    rows, is_dense = len(layout.rows), layout.is_dense() & ~held
    others = layout.comm.allreduce(rows) - rows
    inside, outside = (
        np.minimum(np.pad(own, (0, rows - len(own))) + more + is_dense.sum() + 1, most)
        for own, more, most in zip(
            row_lengths(layout.space, cells), room, (rows, others), strict=True
        )
    )
    inside[is_dense[layout.rows]], outside[is_dense[layout.rows]] = rows, others
    matrix = preallocated(inside, outside, layout.comm)
    numbers = PETSc.LGMap().create(np.where(held, -1, layout.global_numbers()), comm=layout.comm)
    matrix.setLGMap(numbers, numbers)
    matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
    return matrix


def finish(matrix: PETSc.Mat, diagonal: NDArray[np.float64]) -> PETSc.Mat:
    """Add `diagonal` to this rank's rows, and make the matrix ready for use. Collective."""
    rows = np.arange(*matrix.getOwnershipRange(), dtype=PETSc.IntType)[:, None]
    matrix.setValuesRCV(rows, rows, diagonal[:, None], addv=True)
    matrix.assemble()
    return matrix


class Contraction:
    def __init__(self, points: QuadraturePoints) -> None:
        self._points = points
        self._kernel = points.kernel(CONTRACTION, CONTRACTION.with_name("element_matrices.c"))
        # PETSc finds rising columns much sooner.
        order = np.argsort(points.dofs, axis=1)
        self._dofs = np.take_along_axis(points.dofs, order, axis=1).astype(PETSc.IntType)
        self._places = np.argsort(order, axis=1).astype(np.uint8)

    def add(self, batch: slice, moduli: Array, matrix: PETSc.Mat) -> None:
        """`moduli` has a column for each point of that batch of cells."""
        dofs = self._dofs[batch]
        out = np.empty((len(dofs), dofs.shape[1] ** 2))
        given = self._points.handle, batch.start, len(dofs), moduli, self._places
        self._kernel("element_matrices", *given, out)
        matrix.setValuesLocalRCV(dofs, dofs, out, addv=True)
