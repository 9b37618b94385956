"""Compiled DOLFINx forms as a system for the root finders."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import dolfinx.fem.petsc
import numpy as np
from dolfinx import fem, la
from numpy.typing import NDArray
from petsc4py import PETSc


@dataclass(frozen=True)
class BlockForms:
    """One summand of the equations, with a row for each unknown function."""

    residual: Sequence[fem.Form]
    tangent: Sequence[Sequence[fem.Form | None]] | None
    """None where the summand does not depend on the unknowns."""


class FormSystem:
    """x holds each rank's owned entries of the unknown functions, one function after another."""

    constraints: NDArray[np.bool_] | None = None
    length, tightening = 0.0, 1.0

    def __init__(
        self,
        unknowns: Sequence[fem.Function],
        summands: Sequence[BlockForms],
        bcs: Sequence[fem.DirichletBC],
        matrix: PETSc.Mat,
    ) -> None:
        self.unknowns, self.summands, self.bcs, self.matrix = unknowns, summands, bcs, matrix
        self.x = matrix.createVecRight()
        self._scratch = [fem.Function(unknown.function_space).x for unknown in unknowns]
        self._bcs_by_block = fem.bcs_by_block(
            fem.extract_function_spaces(summands[0].residual), bcs
        )
        self.fixed = ~np.isnan(self._boundary_values())
        self.read_unknowns()

    def read_unknowns(self) -> None:
        self.x.array[:] = _owned([unknown.x for unknown in self.unknowns])

    def write_unknowns(self, x: PETSc.Vec) -> None:
        scatter(x, self.unknowns)

    def prescribed(self) -> NDArray[np.float64]:
        return self._boundary_values()[self.fixed]

    def assemble(self, forms: Sequence[Sequence[fem.Form]]) -> PETSc.Vec:
        """The sum of linear forms at the unknowns' present values, fixed entries included."""
        for block, vector in enumerate(self._scratch):
            vector.array[:] = 0.0
            for summand in forms:
                fem.assemble_vector(vector.array, summand[block])
        return self._collect()

    def forces(self, x: PETSc.Vec) -> PETSc.Vec:
        """The residual with the reactions left in its fixed entries."""
        self.write_unknowns(x)
        return self.assemble([summand.residual for summand in self.summands])

    def residual(self, x: PETSc.Vec) -> PETSc.Vec:
        return self.masked(self.forces(x))

    def tangent(self, x: PETSc.Vec) -> PETSc.Mat:
        self.write_unknowns(x)
        self.matrix.zeroEntries()
        for blocks in (summand.tangent for summand in self.summands if summand.tangent):
            dolfinx.fem.petsc.assemble_matrix(self.matrix, unblocked(blocks), bcs=self.bcs)
            self.matrix.assemble(PETSc.Mat.AssemblyType.FLUSH)
        self.matrix.assemble()
        return self.matrix

    def lifting(self, x: PETSc.Vec) -> PETSc.Vec:
        # DOLFINx lifts by (boundary value − x0), so shift x0 to make that our own gap.
        origin = x.copy()
        origin.array[self.fixed] += self._boundary_values()[self.fixed] - self.prescribed()
        self.write_unknowns(origin)
        x0 = [unknown.x.array.copy() for unknown in self.unknowns]
        self.write_unknowns(x)
        for block, vector in enumerate(self._scratch):
            vector.array[:] = 0.0
            for blocks in (summand.tangent for summand in self.summands if summand.tangent):
                fem.apply_lifting(vector.array, blocks[block], self._bcs_by_block, x0, alpha=-1.0)
        return self.masked(self._collect())

    def longest_step(self, x: PETSc.Vec, direction: PETSc.Vec) -> float:
        return math.inf

    def mostly_turns(self, x: PETSc.Vec, direction: PETSc.Vec) -> bool:
        return False

    def admissible(self, x: PETSc.Vec) -> bool:
        return True

    def masked(self, vector: PETSc.Vec) -> PETSc.Vec:
        vector.array[self.fixed] = 0.0
        return vector

    def _collect(self) -> PETSc.Vec:
        for vector in self._scratch:
            vector.scatter_reverse(la.InsertMode.add)
        collected = self.x.duplicate()
        collected.array[:] = _owned(self._scratch)
        return collected

    def _boundary_values(self) -> NDArray[np.float64]:
        for vector, bcs in zip(self._scratch, self._bcs_by_block, strict=True):
            vector.array[:] = np.nan
            for bc in bcs:
                bc.set(vector.array)
        return _owned(self._scratch)


def unblocked[T](blocks: Sequence[Sequence[T]]) -> T | Sequence[Sequence[T]]:
    return blocks[0][0] if len(blocks) == 1 else blocks


def scatter(x: PETSc.Vec, functions: Sequence[fem.Function]) -> None:
    start = 0
    for function in functions:
        size = _owned_size(function.x)
        function.x.array[:size] = x.array_r[start : start + size]
        function.x.scatter_forward()
        start += size


def _owned_size(vector: la.Vector) -> int:
    return vector.index_map.size_local * vector.block_size


def _owned(vectors: Sequence[la.Vector]) -> NDArray[np.float64]:
    return np.concatenate([vector.array[: _owned_size(vector)] for vector in vectors])
