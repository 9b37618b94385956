"""Linear springs on combinations of the unknowns: the energy ½ Σ k (b · x)²."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from hyperbar.fem.spaces.faces import Faces
from hyperbar.fem.spaces.layout import Array, Indices
from hyperbar.fem.terms.balance import Balance
from hyperbar.fem.terms.base import Change, Term
from hyperbar.fem.terms.site import Site

UNYIELDING = 2e8
"""A constraint's stiffness over a cell's. It gives way by that share of what the cell does, and
leaves the cell's own stiffness eight digits in the matrix."""


@dataclass(frozen=True)
class PenaltyConstraint:
    """Groups of springs. Those of a group act on the same unknowns."""

    dofs: Indices
    """By group."""
    coefficients: Array
    """b, by group, spring and unknown."""
    stiffness: Array
    """k, by group and spring."""

    def extensions(self, state: Array) -> Array:
        return np.einsum("gsd,gd->gs", self.coefficients, state[self.dofs])

    def spread(self, tensions: Array, forces: Array) -> None:
        nodal = np.einsum("gsd,gs->gd", self.coefficients, tensions)
        forces += np.bincount(self.dofs.ravel(), nodal.ravel(), len(forces))

    def add_forces(self, state: Array, forces: Array) -> None:
        self.spread(self.stiffness * self.extensions(state), forces)

    def add_tangent(self, matrix: PETSc.Mat) -> None:
        weighted = self.coefficients * self.stiffness[..., None]
        add_blocks(matrix, self.dofs, self.dofs, weighted.swapaxes(1, 2) @ self.coefficients)


class PenaltyTerm(Term):
    """A support that is nothing but its springs."""

    constraint: PenaltyConstraint
    centre: Array
    """What its moment is taken about."""
    has_weak_form = False

    def add_forces(self, state: Array, forces: Array) -> None:
        self.constraint.add_forces(state, forces)

    def add_tangent(self, state: Array, matrix: PETSc.Mat) -> None:
        self.constraint.add_tangent(matrix)

    def add_derivative(self, state: Array, forces: Array, changes: Sequence[Change]) -> None:
        if len(changes) == 1:
            self.constraint.add_forces(changes[0].state, forces)

    def readings(self, at: Balance) -> dict[str, Array]:
        nodal = at.exerted(self.add_forces)
        return {"reactions": at.force(nodal), "moments": at.moment(nodal, self.centre)}


def add_blocks(matrix: PETSc.Mat, rows: Indices, columns: Indices, blocks: Array) -> None:
    """Add a dense block for each row of `rows` and `columns`."""
    if blocks.size:
        rows, columns = (np.ascontiguousarray(each, PETSc.IntType) for each in (rows, columns))
        matrix.setValuesLocalRCV(rows, columns, blocks.reshape(len(rows), -1), addv=True)


def constraint_stiffness(site: Site, faces: Faces) -> Array:
    """For each face and node. A node's own area will not do, since it may be zero or negative."""
    count = faces.dofs.shape[1]
    stiffness = site.moduli(faces.cells) * faces.points.area.sum(axis=1) / faces.sizes
    return np.repeat(UNYIELDING * stiffness[:, None] / count, count, axis=1)
