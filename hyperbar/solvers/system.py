"""What a root finder needs to know of the equations F(x) = 0."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc


class System(Protocol):
    """Every method is collective. Arrays cover the entries that this rank owns."""

    x: PETSc.Vec
    """The start of a solve, and afterwards its result."""
    fixed: NDArray[np.bool_]
    """The entries of x that are prescribed."""
    constraints: NDArray[np.bool_] | None
    """The equations that are constraints, if there are any on any rank."""
    length: float
    """The size of an entry of x below which round-off in F no longer shrinks with it."""

    def prescribed(self) -> NDArray[np.float64]:
        """The values that the fixed entries must take."""

    def residual(self, x: PETSc.Vec) -> PETSc.Vec:
        """A new vector F(x), zero in the fixed entries."""

    def tangent(self, x: PETSc.Vec) -> PETSc.Mat:
        """F′(x), with the identity in the fixed rows and columns; the matrix is reused."""

    def lifting(self, x: PETSc.Vec) -> PETSc.Vec:
        """The first-order change of F as the fixed entries move to their prescribed values."""

    def longest_step(self, x: PETSc.Vec, direction: PETSc.Vec) -> float:
        """The largest multiple of `direction` that it is safe to try; may be infinite."""

    def mostly_turns(self, x: PETSc.Vec, direction: PETSc.Vec) -> bool:
        """Whether the direction is the tangent to a rotation, which a straight step distorts."""

    def admissible(self, x: PETSc.Vec) -> bool:
        """Whether the equations mean anything at x."""

    def set_load(self, factor: float) -> None:
        """Move along a family of systems, from one that x solves (0) to the real one (1)."""

    def accept(self) -> None:
        """Keep the present state, which is an equilibrium. It may hold more than x."""

    def roll_back(self) -> None:
        """Return to the state that was last accepted."""
