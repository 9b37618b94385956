"""Equations that switch on and off, and so cannot be linearised at x alone."""

from contextlib import AbstractContextManager, nullcontext

from petsc4py import PETSc

from hyperbar.solvers.nonlinear.loop import ConvergenceTest, Tolerances
from hyperbar.solvers.workspace import Workspace


class ActiveSet:
    """An iteration's guess of which are on. This class stands for a system that has none."""

    def begin(self, x: PETSc.Vec) -> None:
        """Guess from x alone, which may be moved for the guess to hold."""

    def assumed(self) -> AbstractContextManager[None]:
        """Within this block, the system's equations are those of the guess."""
        return nullcontext()

    def reach(self, x: PETSc.Vec, direction: PETSc.Vec) -> float:
        """The share of a step, at most 1, over which the guess is not far wrong."""
        return 1.0

    def update(self, x: PETSc.Vec, direction: PETSc.Vec, share: float) -> None:
        """Guess again, now that this share is taken of the step that the last guess gave."""

    def goal(self, work: Workspace, tolerances: Tolerances, first_norm: float) -> ConvergenceTest:
        return ConvergenceTest(work, tolerances, first_norm)
