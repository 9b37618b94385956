"""Whether a load step has jumped over a limit point.

A step is suspect if the body moved much further in it than its stiffness both before and after
would have it. A curve that only softens, or only stiffens, has no such step. The curve through a
suspect step is then traced, since only a limit point proves a snap.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

from petsc4py import PETSc

from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.state import Snapshot
from hyperbar.solvers.continuation.arc_length import ArcLength
from hyperbar.solvers.continuation.bordered import Corrector, load_slope
from hyperbar.solvers.policy import ARC_LENGTH, FORCING
from hyperbar.solvers.result import Breakdown


@dataclass(frozen=True)
class _Jump:
    start: Snapshot
    end: float
    compliance: float


@dataclass
class SnapWatch:
    """Of one stage. A compliance is the norm of the free displacements for a unit of load."""

    model: DiscreteModel
    _compliance: float | None = None
    _latest: _Jump | None = None
    _suspects: list[_Jump] = field(default_factory=list)

    def note(self, before: Snapshot, after: Snapshot, predicted: PETSc.Vec | None) -> None:
        """Of one load step, and the move that its first tangent `predicted`."""
        start, end = before.load_factor, after.load_factor
        compliance = self._size(after.x - before.x) / (end - start)
        if self._compliance is None and predicted is not None:
            self._compliance = self._size(predicted) / (end - start)
        self._close(compliance)
        # In a hold the body may stand still, and round-off then has any compliance.
        has_moved = compliance * (end - start) > ARC_LENGTH.least_jump * self._size(after.x)
        if has_moved and compliance > ARC_LENGTH.suspect * (self._compliance or 0.0):
            self._latest = _Jump(before, end, compliance)
        self._compliance = compliance

    def limits(self, corrector: Corrector) -> list[float]:
        """The load factors at which the body snapped. The model is left as it is."""
        state, work, found = self.model.state, corrector.work, []
        work.set_load(state.load_factor)
        if self._latest is not None:
            with suppress(Breakdown):
                work.factorize(work.tangent(state.x))
                self._close(self._size(load_slope(work, state.x, FORCING.compliance)))
        for jump in self._suspects:
            with state.visiting(jump.start):
                work.set_load(start := state.load_factor)
                stations = ArcLength(corrector, (jump.end - start) / 2).trace(jump.end)
                found += [each.load for each in islice((s for s in stations if s.is_limit), 1)]
        return found

    def _close(self, compliance_after: float) -> None:
        if self._latest and self._latest.compliance > ARC_LENGTH.suspect * compliance_after:
            self._suspects.append(self._latest)
        self._latest = None

    def _size(self, change: PETSc.Vec) -> float:
        rows = self.model.nodes.owned
        moves = change.array_r[rows] * ~self.model.fixed[rows]
        return self.model.comm.allreduce(float(moves @ moves)) ** 0.5
