"""ENR at every quadrature point: one linear solve, then a scalar equation at each point.

Each point has its own point of linearisation, which need not come from any x. Near the root the
two agree to second order, and the method is Newton's.
"""

from dataclasses import dataclass, replace
from typing import Protocol, cast

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from hyperbar.solvers.nonlinear.anderson import accelerate
from hyperbar.solvers.nonlinear.descent import Descent
from hyperbar.solvers.nonlinear.enr_line import enr_search
from hyperbar.solvers.nonlinear.loop import ConvergenceTest
from hyperbar.solvers.nonlinear.newton import estimate_error
from hyperbar.solvers.result import Breakdown, SolveStatus
from hyperbar.solvers.system import System
from hyperbar.solvers.workspace import Point, Workspace

TRUST_RADIUS = 0.8
"""The largest strain, and rotation in radians, by which a point moves in one iteration."""
_ROUGHEST, _FINEST = 2e-2, 1e-4
_MANY_UNKNOWNS = 110_000
"""Beyond this, a rough solve's small residual hides large errors of strain in a few cells."""
_DRAGGED = 0.1
"""A moved support loads only the cells beside it, and far more than the answer will."""
_ACCELERATE_WITHIN = 0.5
"""After a larger move the factors are too stale to reuse."""
_ACCELERATE_INEXACT = 0.05
_FAR = 0.5
"""The share below which the first step shows that several will be needed."""
_MOST_SETBACKS = 2
_MOST_ESCAPES = 5
_MOST_CUTS_TO_ESCAPE = 5
_WORST_RESTART = 30.0
"""The fallback restarts from the latest x whose residual was below this many times the first."""


@dataclass(frozen=True)
class Linearisation:
    variables: NDArray[np.float64]
    """The state of each point."""
    load_factor: float
    """The load that their stresses carry."""


@dataclass(frozen=True)
class LocalMove:
    variables: NDArray[np.float64]
    share: float
    """How much of the linear solve's prediction the points took up."""
    size: float
    """The largest strain or rotation by which one of them moved."""


class Pointwise(System, Protocol):
    """A system that is an integral over points, each of which can be linearised by itself."""

    def variables(self, x: PETSc.Vec) -> NDArray[np.float64]:
        """The state of each point at x."""

    def linearised(self, x: PETSc.Vec, at: Linearisation) -> tuple[PETSc.Vec, PETSc.Vec]:
        """With everything linearised about `at`: F once the fixed entries of x have closed their
        gap, and that gap."""

    def local_step(self, at: Linearisation, x: PETSc.Vec, radius: float) -> LocalMove:
        """Move each point to where its law gives what its linearisation predicts for x."""

    def escape(self, start: PETSc.Vec, at: Linearisation, x: PETSc.Vec) -> LocalMove | None:
        """The opposite move, if going to x would undo the motion since `start` by going uphill."""


class EnrPoint:
    """Hands over to `fallback` for good where that does as well, or once it has lost its way."""

    def __init__(self, fallback: Descent, reuse: bool = True, adaptive: bool = False) -> None:
        self._fallback, self._reuse = fallback, reuse
        self._state: tuple[PETSc.Vec, Linearisation] | None = None
        self._handed_over, self._setbacks, self._distance = False, 0, np.inf
        self._escapes, self._cuts = _MOST_ESCAPES, _MOST_CUTS_TO_ESCAPE if adaptive else 0

    def __call__(self, work: Workspace, point: Point, goal: ConvergenceTest) -> Point:
        if self._handed_over:
            return self._fallback(work, point, goal)
        system, is_first = cast(Pointwise, work.system), self._state is None
        x, at = self._state or (
            point.x,
            Linearisation(system.variables(point.x), work.result.load_factor),
        )
        try:
            imbalance, gap = system.linearised(x, at)
            work.factorize(work.tangent(x, at))
            forcing_term = self._accuracy(imbalance.norm(), x, goal)
            direction = work.back_solve(
                -imbalance, forcing_term * (_DRAGGED if gap.norm() else 1.0)
            )
            direction.array[system.fixed] = gap.array_r[system.fixed]
        except Breakdown:
            if is_first:
                raise
            self._handed_over = True
            return point
        if not is_first and self._escaped(work, x, at, direction):
            return point
        move = system.local_step(at, x + direction, TRUST_RADIUS)
        is_far = is_first and move.share < _FAR and point.lifting is None
        if is_far and (end := self._line(work, point, direction, move, goal)):
            return end
        if self._is_lost(move):
            self._handed_over = True
            return point
        carried = work.load_factor - (1 - move.share) * (work.load_factor - at.load_factor)
        x = work.moved(x, direction, move.share)
        self._state = x, Linearisation(move.variables, carried)
        return self._settled(work, x, move, goal) or point

    def _accuracy(self, norm: float, x: PETSc.Vec, goal: ConvergenceTest) -> float:
        """For an iterative solve: no better than the next linearisation can use.

        A stiff part that does not fit its points makes the imbalance far greater than the load.
        """
        roughest = _ROUGHEST * min(1.0, _MANY_UNKNOWNS / x.getSize())
        share = max(roughest * min(1.0, self._distance), _FINEST)
        wanted = max(share * min(norm, goal.first_norm), 0.3 * goal.residual_wanted(x))
        return min(wanted / norm, 0.1) if norm else 0.0

    def _escaped(
        self, work: Workspace, x: PETSc.Vec, at: Linearisation, direction: PETSc.Vec
    ) -> bool:
        """Small load steps would not cross to an unstable branch, so turn back if this one does."""
        if not self._escapes and work.result.abandoned_load_steps >= self._cuts:
            return False
        away = cast(Pointwise, work.system).escape(work.system.x, at, x + direction)
        if away is None:
            return False
        if not self._escapes:
            raise Breakdown(SolveStatus.STALLED)
        self._escapes, self._setbacks, self._distance = self._escapes - 1, 0, np.inf
        self._state = x + direction * away.share, replace(at, variables=away.variables)
        return True

    def _line(
        self,
        work: Workspace,
        point: Point,
        direction: PETSc.Vec,
        move: LocalMove,
        goal: ConvergenceTest,
    ) -> Point | None:
        """A stocky, soft body can follow a straight step, and the energy is the safer guide."""
        try:
            line = enr_search(work, point, direction, goal)
        except Breakdown:
            return None
        longest = work.system.longest_step(point.x, direction)
        if line.length < 0.7 * min(longest, move.share) or longest < 0.4 * move.share:
            return None
        self._handed_over = True
        return self._fallback.refined(work, line, goal)

    def _is_lost(self, move: LocalMove) -> bool:
        distance = move.size / move.share if move.share > 0 else np.inf
        self._setbacks += not distance < self._distance
        self._distance = distance
        return self._setbacks >= _MOST_SETBACKS or not np.isfinite(distance)

    def _settled(
        self, work: Workspace, x: PETSc.Vec, move: LocalMove, goal: ConvergenceTest
    ) -> Point | None:
        """The true equations at x, improved on the same factors; None if x is a poor state."""
        if not work.system.admissible(x):
            return None
        point = work.point(x)
        within = _ACCELERATE_WITHIN if work.linear.exact else _ACCELERATE_INEXACT
        if move.share == 1 and move.size <= within and self._reuse:
            if not np.isfinite(point.residual.norm()):
                return None
            start, point = point, accelerate(work, point, goal)
            is_close = point.residual.norm() < 1e-3 * goal.first_norm
            if is_close and point.error < 0.1 * start.error:
                variables = cast(Pointwise, work.system).variables(point.x)
                self._state = point.x, Linearisation(variables, work.load_factor)
        if not point.imbalance.norm() <= _WORST_RESTART * goal.first_norm and not goal.balanced(
            point
        ):
            return None
        return point if point.error < np.inf else estimate_error(work, point, goal)
