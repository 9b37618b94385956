"""Equations that switch on and off, and so cannot be linearised at x alone."""

import math
from enum import Enum, auto

from petsc4py import PETSc

from hyperbar.solvers.system import System


class Guess(Enum):
    """What a step showed of the guess that it was based on."""

    HELD = auto()
    CHANGED = auto()
    POOR = auto()


class ActiveSet:
    """An iteration's guess of which are on. This class stands for a system that has none."""

    def __bool__(self) -> bool:
        return type(self) is not ActiveSet

    def begin(self, x: PETSc.Vec) -> None:
        """Guess from x alone, which may be moved for the guess to hold."""

    def assumed(self, system: System, x: PETSc.Vec) -> System:
        """The system with the equations of the guess, linearised at x."""
        return system

    def reach(self, x: PETSc.Vec, direction: PETSc.Vec) -> float:
        """The step length over which the guess is not far wrong."""
        return math.inf

    def update(self, x: PETSc.Vec, direction: PETSc.Vec, step_length: float) -> Guess:
        """Guess again, now that so much is taken of the step that the last guess gave."""
        return Guess.HELD
