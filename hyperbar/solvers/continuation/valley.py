"""A root in a flat, curved valley of the energy, by Lyapunov-Schmidt reduction.

Newton's method is lost there, since the least imbalance swamps the stiffness along the valley. So a
spring pins one entry of x for each soft mode, which makes the equations regular. The springs'
anchors then move downhill until they carry no force. Along a neutral mode they never carry any.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from petsc4py import PETSc

from hyperbar.solvers.continuation.bordered import Corrector, Station
from hyperbar.solvers.continuation.soft_modes import soft_modes
from hyperbar.solvers.continuation.variants import Pinned
from hyperbar.solvers.policy import SOFT_MODES as POLICY
from hyperbar.solvers.result import Breakdown
from hyperbar.solvers.system import System


@dataclass
class Valley:
    corrector: Corrector
    probe: PETSc.Vec
    """As for `soft_modes`. It also chooses among entries that are equally good to pin."""
    shapes: Sequence[PETSc.Vec]
    """They span the directions along the valley."""
    stiffness: float
    """Of each spring."""

    @classmethod
    def at(cls, corrector: Corrector, probe: PETSc.Vec, gap: float = POLICY.gap) -> "Valley | None":
        """The one that the system is in. Only a direct solver can tell."""
        work, x = corrector.work, corrector.work.system.x
        if not work.linear.exact:
            return None
        corrector.active_set.begin(x)
        try:
            with work.using(corrector.active_set.assumed(work.system)):
                work.factorize(tangent := work.tangent(x))
                shapes = [each.shape for each in soft_modes(work.back_solve, probe, gap)]
        except Breakdown:
            return None
        if not shapes:
            return None
        # Any stiffness will do that adds no round-off, so take the least of the system's own.
        own = abs(tangent.getDiagonal().array_r[probe.array_r != 0])
        stiffness = min(x.comm.tompi4py().allgather(own[own > 0].min(initial=np.inf)))
        return cls(corrector, probe, shapes, stiffness)

    def descend(self, load: float) -> bool:
        """From `system.x` to a root at this load; True if the system is left there."""
        work, x = self.corrector.work, self.corrector.work.system.x
        pins, stride, move = self._pins(), POLICY.stride, 0 * x
        if not self._balance(x.copy(), pins, load):
            return False
        for _ in range(POLICY.most_steps):
            # The springs bear all that is out of balance.
            residual = work.residual(x)
            slope = np.array([residual.dot(each) for each in pins])
            if np.linalg.norm(slope) <= work.residual_floor(x):
                return True
            self.shapes = [work.back_solve(each * self.stiffness) for each in pins]
            follows = np.array([[pin.dot(each) for each in self.shapes] for pin in pins])
            curvatures, axes = np.linalg.eigh(np.eye(len(pins)) - (follows + follows.T) / 2)
            # Newton's step, but downhill also where the floor of the valley curves downwards.
            sizes = self.stiffness * np.maximum(abs(curvatures), np.finfo(float).eps)
            previous, move = move, 0 * x
            move.maxpy(-axes @ (slope @ axes / sizes), self.shapes)
            if move.dot(previous) < 0:  # it has passed the lowest point
                stride /= 2
            here, pins, safe = x.copy(), self._pins(), work.system.longest_step(x, move)
            while not self._balance(here + move * min(1.0, stride * safe), pins, load):
                if (stride := min(stride, 1 / safe) / 2) < POLICY.shortest:
                    return False
        return False

    def _balance(self, anchor: PETSc.Vec, pins: Sequence[PETSc.Vec], load: float) -> bool:
        work, springs = self.corrector.work, 0 * anchor
        springs.maxpy([self.stiffness] * len(pins), pins)
        with work.using(cast(System, Pinned(work.system, springs, anchor))):
            corrector = replace(self.corrector, to_round_off=True)
            return corrector.correct(Station(anchor, load, 0 * anchor), 0.0, load) is not None

    def _pins(self) -> list[PETSc.Vec]:
        """Unit vectors, at the pivots of a Gaussian elimination on the shapes."""
        weights, shapes, pins = self.probe.copy(), list(self.shapes), []
        weights.array[:] = (self.probe.array_r != 0) * (1 + POLICY.bias * self.probe.array_r)
        while shapes:
            shape, pin = shapes.pop(0), 0 * weights
            first, last = pin.getOwnershipRange()
            pin.array[:] = np.arange(first, last) == abs(shape * weights).max()[0]
            shapes = [each - shape * (pin.dot(each) / pin.dot(shape)) for each in shapes]
            pins.append(pin)
        return pins
