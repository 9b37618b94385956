"""Whole steps along a rotation, with a way back.

A straight step stretches a slender body as it bends it, so the line search stops short. The next
tangent usually undoes that stretch at once, and the overshoot is then worth taking.
"""

from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from hyperbar.solvers.workspace import Point, Workspace

type Stride = tuple[float, Point]
"""A step's length, and where it leads."""

_ASTRAY = 10.0


@dataclass
class Turning:
    _first_decrement: float | None = None
    _passed_over: Stride | None = None
    _given_up: bool = False

    def instead_of(
        self, searched: Stride, work: Workspace, point: Point, direction: PETSc.Vec, longest: float
    ) -> Stride | None:
        """The step to take, if not the one that the line search found."""
        decrement = abs(direction.dot(point.imbalance))
        if self._first_decrement is None:
            self._first_decrement = decrement
        length = min(1.0, longest)
        if (
            self._given_up
            or length <= searched[0]
            or not work.system.mostly_turns(point.x, direction)
        ):
            return None
        if decrement > _ASTRAY * self._first_decrement:
            # The last turn has crumpled the body, as happens to thin plates.
            self._given_up = self._passed_over is not None
            return self._passed_over
        turned = work.point(work.moved(point.x, direction, length))
        if not np.isfinite(turned.residual.norm()):
            return None
        self._passed_over = searched
        return length, turned
