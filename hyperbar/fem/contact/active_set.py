"""An iteration's guess of the nodes that touch a tool, and of their forces."""

from collections.abc import Callable

import numpy as np

from hyperbar.fem.contact.gap_function import GapFunction
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.terms.base import Term
from hyperbar.solvers.policy import CONTACT


class NodalActiveSet:
    def __init__(
        self, gap: GapFunction, stiffness: Array, linearised: Callable[[Array, Array, Array], Term]
    ) -> None:
        """`linearised` makes the term at a state, from each node's stiffness and force."""
        self._gap, self._stiffness, self._linearised = gap, stiffness, linearised
        self.active, self.loads = np.zeros(len(stiffness), dtype=bool), 0 * stiffness

    def begin(self, state: Array, is_loaded: bool) -> None:
        """Guess from the state alone. A tool under a force is first brought to the surface."""
        gap, near = self._gap, self._gap.near
        if gap.tool.pushes:
            least = gap.least(gap.gaps(state).distance / near)
            if least < -100 or (least > 1 and is_loaded):
                gap.approach(state)
        gaps = gap.gaps(state)
        self.active = (gaps.distance <= near) & gap.can_yield(gaps)
        # The depth of a node tells its force only once it is in equilibrium.
        is_settled = self.active & (gaps.distance > -near / 100)
        self.loads = np.maximum(-self._stiffness * gaps.distance, 0.0) * is_settled

    def assumed(self, state: Array) -> Term:
        return self._linearised(state, self._stiffness * self.active, self.loads)

    def reach(self, state: Array, change: Array) -> float:
        """The share of a step that takes no free node deep into the tool. Collective."""
        gap, gaps = self._gap, self._gap.gaps(state)
        floor = np.minimum(gaps.distance, 0.0) - gap.deepest
        shares = gap.shares(gap.motion(state), gap.motion(change), floor)
        return min(1.0, gap.least(shares[~self.active & gap.can_yield(gaps)]))

    def update(self, state: Array, change: Array, step_length: float) -> tuple[int, int]:
        """After this share of the step that the last guess gave. Collective."""
        gap, gaps = self._gap, self._gap.gaps(state)
        opening = np.sum(gaps.normal * gap.motion(change), axis=1)
        loads = -self._stiffness * (gaps.distance + opening)
        pressed = self.active & (loads > 0)
        self.loads = np.where(pressed, (1 - step_length) * self.loads + step_length * loads, 0.0)
        after = gap.gaps(state + step_length * change)
        ahead = gap.gaps(state + min(1.0, CONTACT.foresight * step_length) * change)
        meets = np.minimum(after.distance, ahead.distance) < 0
        meets &= ~self.active & gap.can_yield(after)
        # A face that is turned away is as a rule pushed clear by the faces in front of it.
        facing = meets & gap.faces_tool(state, after)
        changes = gap.comm.allreduce(int(np.sum((pressed | facing) != self.active)))
        before = self.active
        self.active = pressed | (facing if changes or step_length < 0.5 else meets)
        return int(np.sum(before != self.active)), int(before.sum())
