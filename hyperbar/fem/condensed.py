"""The tangent of a 3D model, assembled straight into the pieces that the iterative solver needs.

Of K = [[A, G], [Gᵀ, C]], C is block diagonal by cells, and singular where it holds Lagrange
multipliers. With Ĉ = C − W in its place they become penalties, and A − G Ĉ⁻¹ Gᵀ is an augmented
Lagrangian with A's sparsity. W is each cell's own Gᵀ diag(A)⁻¹ G, scaled, so it follows the
stiffness from place to place. Only that matrix is stored; products with K add the rest back.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from hyperbar.fem.assembly.matrix import finish, new_matrix
from hyperbar.fem.assembly.node_blocks import NodeBlocks
from hyperbar.fem.assembly.vertices import VertexLevel
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.spaces import tensors
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.terms.base import Term
from hyperbar.solvers.nonlinear.enr_point import Linearisation

_SOFTNESS = 0.3
"""Less makes the constraints converge faster, and the multigrid cycle slower."""


class CondensedTangent:
    """Serves as a PETSc shell matrix, and as a `TwoLevelSystem`. Every method is collective."""

    def __init__(self, model: DiscreteModel) -> None:
        self._model, layout, cells = model, model.layout, model.solid.cells
        self._fine = fine = NodeBlocks(layout, cells)
        self._dofs = np.zeros((fine.vectors.size, 3), dtype=np.intp)
        self._dofs[fine.nodes] = model.nodes.by_cell[cells]
        self._held, self._rows = model.held[self._dofs], self._dofs[: fine.vectors.owned]
        self._fixed = self._rows[self._held[: len(self._rows)]]
        self._coarse = VertexLevel(layout, cells, fine, self._held)
        self.stored_bytes = fine.blocks.nbytes
        self.coarse_matrix = self._coarse.matrix
        self._own = layout.space.dofmap.list[cells, 3 * fine.nodes.shape[1] :].astype(np.intp)
        count, own = self._own.shape
        self._multipliers = (
            np.repeat(layout.extras, own // max(len(layout.extras), 1)) == "pressure"
        )
        self._G = np.zeros((count, own, 3 * fine.nodes.shape[1]))
        self._C, self._inverse = np.zeros((2, count, own, own))
        self.scalars: NDArray[np.intp] = np.arange(layout.owned, len(model.rows))
        stiff = [each for each in model.external if type(each).add_tangent is not Term.add_tangent]
        self.external = None
        """The other terms' part, which may be unsymmetric."""
        if stiff:
            touched = np.unique(np.concatenate([each.cells for each in stiff])).astype(np.int32)
            self.external = new_matrix(layout, touched, model.held)
        self.firmness = 1.0
        """A factor on the penalties, from the next assembly on."""

    def __call__(self, x: PETSc.Vec, at: Linearisation) -> PETSc.Mat:
        model, fine, coarse = self._model, self._fine, self._coarse
        self._point = x.copy(), at
        fine.blocks[:] = 0.0
        coarse.matrix.zeroEntries()
        softness, size = (
            self._multipliers * np.sqrt(_SOFTNESS / self.firmness),
            3 * coarse.weights.shape[1],
        )
        for batch, matrices in model.solid.element_matrices(at.variables):
            projected = np.empty((len(matrices), size, size))
            given = len(matrices), fine.nodes[batch], self._held, softness, coarse.weights, matrices
            kept = self._G[batch], self._C[batch], self._inverse[batch], projected
            fine.call("add_cells", fine.handle, *given, *kept)
            coarse.add(batch, projected)
        self._blocks = fine.diagonal()
        typical = model.comm.allreduce(abs(self._blocks).sum()) / model.x.getSize()
        if self.external is not None:
            self.external.zeroEntries()
            model.add_external_tangent(x, at.load_factor, self.external)
            finish(self.external, np.zeros(len(model.rows)))
            nodal = self._external_blocks()
            coarse.add_nodal(nodal)
            self._blocks += nodal
        coarse.finish(typical)
        self._blocks += self._held[: len(self._rows), None] * np.eye(3)
        self._inverses = tensors.inverse_and_determinant(self._blocks.transpose(1, 2, 0))[0]
        self._inverses = np.ascontiguousarray(self._inverses.transpose(2, 0, 1))
        return PETSc.Mat().createPython([x.getSizes()] * 2, self, comm=x.comm)

    def assembled(self) -> PETSc.Mat:
        return self._model.assembled_tangent(*self._point)

    def getDiagonal(self, _: PETSc.Mat | None, diagonal: PETSc.Vec) -> None:
        diagonal.zeroEntries()
        if self.external is not None:
            self.external.getDiagonal(diagonal)
        diagonal.array[self._rows] = self._blocks.diagonal(axis1=1, axis2=2)
        diagonal.array[self._own] = self._C.diagonal(axis1=1, axis2=2)

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        u, p = self._fine.vectors.share(self._nodal(x)), x.array_r[self._own]
        forces, volumes = self._fine.product(u), self._to_cells(u)
        self._to_nodes(p + _times(self._inverse, volumes), forces)
        self._store(self._fine.vectors.collect(forces), y)
        y.array[self._fixed] = x.array_r[self._fixed]
        y.array[self._own] = volumes + _times(self._C, p)
        if self.external is not None:
            self.external.multAdd(x, y, y)

    def multiply_penalised(self, x: PETSc.Vec, y: PETSc.Vec) -> None:
        u = self._fine.vectors.share(self._nodal(x))
        self._store(self._fine.vectors.collect(self._fine.product(u)), y)
        y.array[self._fixed] = x.array_r[self._fixed]

    def cycle(
        self, b: PETSc.Vec, x: PETSc.Vec, coarse_solve: Callable[[PETSc.Vec], PETSc.Vec]
    ) -> None:
        self._store(self._cycle(self._nodal(b), coarse_solve), x)

    def precondition(
        self, b: PETSc.Vec, x: PETSc.Vec, coarse_solve: Callable[[PETSc.Vec], PETSc.Vec]
    ) -> None:
        vectors, forces, volumes = self._fine.vectors, self._nodal(b), b.array_r[self._own]
        self._to_nodes(-_times(self._inverse, volumes), forces)
        u = vectors.share(self._cycle(vectors.collect(forces), coarse_solve))
        self._store(u, x)
        x.array[self._own] = _times(self._inverse, volumes - self._to_cells(u))

    def displacement_scale(self) -> PETSc.Vec:
        scale = self._model.x.duplicate()
        diagonal = abs(self._blocks.diagonal(axis1=1, axis2=2))
        self._store(np.sqrt(diagonal) * ~self._held[: len(diagonal)], scale)
        return scale

    def soft_modes(self) -> Array:
        """The rigid motions of the deformed body, at the owned vertices."""
        dofs = self._dofs[self._coarse.nodes[: self.coarse_matrix.getLocalSize()[0] // 3]]
        model = self._model
        placed = model.nodes.position[dofs[:, 0]] + model.layout.local(self._point[0])[dofs]
        motions = model.hypothesis.rigid_motions(placed - model.problem.domain.bounds.mean(axis=0))
        return np.column_stack([each.ravel() for each in motions.values()])

    def _cycle(self, forces: Array, coarse_solve: Callable[[PETSc.Vec], PETSc.Vec]) -> Array:
        u, residual = self._fine.presmooth(self._inverses, forces)
        coarse = self.coarse_matrix.createVecLeft()
        self._coarse.restricted(residual, coarse)
        u[:, :3] += self._coarse.prolonged(coarse_solve(coarse))
        self._fine.postsmooth(self._inverses, forces, u)
        return u

    def _nodal(self, x: PETSc.Vec) -> Array:
        values = self._fine.vectors.zeros()
        values[: len(self._rows), :3] = x.array_r[self._rows]
        return values

    def _store(self, nodal: Array, x: PETSc.Vec) -> None:
        x.zeroEntries()
        x.array[self._rows] = nodal[: len(self._rows), :3]

    def _to_cells(self, u: Array) -> Array:
        volumes = np.empty(self._own.shape)
        self._fine.call("to_cells", len(volumes), self._fine.nodes, self._G, u, volumes)
        return volumes

    def _to_nodes(self, p: Array, forces: Array) -> None:
        self._fine.call("to_nodes", len(p), self._fine.nodes, self._G, p, forces)

    def _external_blocks(self) -> Array:
        """Springs, guides and contact act node by node, and the smoother must know of them."""
        assert self.external is not None
        starts, columns, values = self.external.getDiagonalBlock().getValuesCSR()
        rows = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        place = np.full(len(starts) - 1, -3)
        place[self._rows] = np.arange(self._rows.size).reshape(-1, 3)
        rows, columns = place[rows], place[columns]
        same = (rows // 3 == columns // 3) & (rows >= 0)
        blocks = np.zeros((len(self._rows), 3, 3))
        blocks[rows[same] // 3, rows[same] % 3, columns[same] % 3] = values[same]
        return (blocks + blocks.swapaxes(1, 2)) / 2


def _times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("cmn,cn->cm", matrices, vectors)
