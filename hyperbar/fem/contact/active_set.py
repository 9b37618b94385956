"""An iteration's guess of the nodes that touch a tool, and of their forces."""

import numpy as np

from hyperbar.fem.contact.gap_function import GapFunction
from hyperbar.fem.spaces.layout import Array

_FORESIGHT = 2.0
"""A node is taken on if it would meet the tool within this many times the step that was taken."""


class NodalActiveSet:
    def __init__(self, gap_function: GapFunction, stiffness: Array) -> None:
        self._gap_function, self._stiffness = gap_function, stiffness
        self.active, self.loads = np.zeros(len(stiffness), dtype=bool), 0 * stiffness
        self.is_assumed = False
        """It takes the place of the signs of the gaps."""

    def begin(self, state: Array) -> None:
        """Guess from the state alone."""
        gaps, near = self._gap_function.gaps(state), self._gap_function.near
        self.active = (gaps.distance <= near) & self._gap_function.can_yield(gaps)
        # The depth of a node tells its force only once it is in equilibrium.
        is_settled = self.active & (gaps.distance > -near / 100)
        self.loads = np.maximum(-self._stiffness * gaps.distance, 0.0) * is_settled

    def reach(self, state: Array, change: Array) -> float:
        """The share of a step that takes no free node deep into the tool. Collective."""
        gap_function, gaps = self._gap_function, self._gap_function.gaps(state)
        floor = np.minimum(gaps.distance, 0.0) - gap_function.deepest
        shares = gap_function.shares(gap_function.motion(state), gap_function.motion(change), floor)
        return min(1.0, gap_function.least(shares[~self.active & gap_function.can_yield(gaps)]))

    def update(self, state: Array, change: Array, share: float) -> None:
        """After this share of the step that the last guess gave. Collective."""
        gap_function, gaps = self._gap_function, self._gap_function.gaps(state)
        opening = np.sum(gaps.normal * gap_function.motion(change), axis=1)
        loads = -self._stiffness * (gaps.distance + opening)
        pressed = self.active & (loads > 0)
        self.loads = np.where(pressed, (1 - share) * self.loads + share * loads, 0.0)
        after = gap_function.gaps(state + share * change)
        ahead = gap_function.gaps(state + min(1.0, _FORESIGHT * share) * change)
        meets = np.minimum(after.distance, ahead.distance) < 0
        meets &= ~self.active & gap_function.can_yield(after)
        # A face that is turned away is as a rule pushed clear by the faces in front of it.
        facing = meets & gap_function.faces_tool(state, after)
        changes = gap_function.comm.allreduce(int(np.sum((pressed | facing) != self.active)))
        self.active = pressed | (facing if changes or share < 0.5 else meets)
