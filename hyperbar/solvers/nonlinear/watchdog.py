"""The watchdog technique (Chamberlain and others, 1982), for steps that are mostly rotations.

A straight step stretches a slender body as it bends it, so a line search stops short. The next
tangent usually undoes that stretch at once, and the overshoot is then worth taking.
"""

from dataclasses import dataclass, replace

import numpy as np

from hyperbar.solvers.nonlinear.loop import ConvergenceTest
from hyperbar.solvers.nonlinear.step import Line, Move, Search
from hyperbar.solvers.policy import LINE_SEARCH
from hyperbar.solvers.workspace import Workspace


@dataclass
class Watchdog:
    search: Search
    _first_decrement: float | None = None
    _checkpoint: Move | None = None
    _given_up: bool = False

    def __call__(self, work: Workspace, line: Line, test: ConvergenceTest) -> Move:
        searched, x, direction = self.search(work, line, test), line.x, line.direction
        decrement = abs(direction.dot(line.point.imbalance))
        if self._first_decrement is None:
            self._first_decrement = decrement
        if self._given_up or searched.step_length >= 1:
            return searched
        length = min(1.0, line.reach, work.system.longest_step(x, direction))
        if length <= searched.step_length or not work.system.mostly_turns(x, direction):
            return searched
        if decrement > LINE_SEARCH.astray * self._first_decrement:
            if self._checkpoint is None:
                return searched
            work.note("restart", "the last overshoot crumpled the body, and is taken back")
            self._given_up = True
            return replace(self._checkpoint, is_stale=True)
        whole = work.point(work.moved(x, direction, length))
        if not np.isfinite(whole.residual.norm()):
            return searched
        self._checkpoint = searched
        return Move(line, length, whole, is_stale=True)
