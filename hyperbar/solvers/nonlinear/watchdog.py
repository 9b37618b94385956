"""The watchdog technique (Chamberlain and others, 1982), for steps that are mostly rotations.

A straight step stretches a slender body as it bends it, so a line search stops short. The next
tangent usually undoes that stretch at once, and the overshoot is then worth taking.
"""

from dataclasses import dataclass, replace

import numpy as np
from petsc4py import PETSc

from hyperbar.solvers.nonlinear.descent import Move, Search
from hyperbar.solvers.nonlinear.loop import ConvergenceTest
from hyperbar.solvers.workspace import Point, Workspace

_ASTRAY = 10.0
"""The growth of the Newton decrement at which the last overshoot is taken back."""


@dataclass
class Watchdog:
    search: Search
    _first_decrement: float | None = None
    _checkpoint: Move | None = None
    _given_up: bool = False

    def __call__(
        self, work: Workspace, point: Point, direction: PETSc.Vec, goal: ConvergenceTest
    ) -> Move:
        searched = self.search(work, point, direction, goal)
        decrement = abs(direction.dot(point.imbalance))
        if self._first_decrement is None:
            self._first_decrement = decrement
        if self._given_up or searched.length >= 1:
            return searched
        length = min(1.0, work.system.longest_step(point.x, direction))
        if length <= searched.length or not work.system.mostly_turns(point.x, direction):
            return searched
        if decrement > _ASTRAY * self._first_decrement:
            # The last overshoot has crumpled the body, as happens to thin plates.
            self._given_up = self._checkpoint is not None
            return replace(self._checkpoint, off_line=True) if self._checkpoint else searched
        whole = work.point(work.moved(point.x, direction, length))
        if not np.isfinite(whole.residual.norm()):
            return searched
        self._checkpoint = searched
        return Move(point, direction, length, whole, off_line=True)
