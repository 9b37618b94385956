"""Giving up on a load step early, so that a load that cannot be reached is soon reported."""

from dataclasses import dataclass

import numpy as np

from hyperbar.solvers.nonlinear.loop import ConvergenceTest, Step
from hyperbar.solvers.result import Breakdown, SolveStatus
from hyperbar.solvers.workspace import Point, Workspace

_GAIN = 0.25
"""An iteration that leaves more than this share of the least residual so far is a slow one."""
_SLOW_AT_FIRST = 14
_CLOSE = 2e-3
"""Past a limit of the whole body, the residual stays above this share of its first value."""
_SLOW_AFTER_A_CUT = ((1 / 6, 5), (1 / 24, 3), (0.0, 2))
"""For increments above each size. A small one that has a root nearby converges at once."""


@dataclass
class StagnationTest:
    step: Step
    second_try: Step | None = None
    """Starts again with this, before the load is first cut, if `step` came close to a root."""
    _least: float = np.inf
    _slow: int = 0

    def __call__(self, work: Workspace, point: Point, goal: ConvergenceTest) -> Point:
        self._least = min(self._least, point.imbalance.norm())
        reached = self.step(work, point, goal)
        self._slow += not reached.imbalance.norm() <= _GAIN * self._least
        if self._slow < _allowance(work) or goal.balanced(reached):
            return reached
        is_close = self._least < _CLOSE * goal.first_norm and not work.result.abandoned_load_steps
        if self.second_try is None or not is_close:
            raise Breakdown(SolveStatus.STALLED)
        self.step, self.second_try, self._least, self._slow = self.second_try, None, np.inf, 0
        return work.point(work.system.x.copy())


def _allowance(work: Workspace) -> int:
    result = work.result
    if not result.abandoned_load_steps:
        return _SLOW_AT_FIRST
    increment = abs(1 - result.load_factor / work.load_factor) if work.load_factor else 1.0
    return next(count for size, count in _SLOW_AFTER_A_CUT if increment >= size)
