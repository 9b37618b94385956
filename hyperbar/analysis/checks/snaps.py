"""Whether a load step has jumped over a limit point.

A step is suspect if the body moved much further in it than its stiffness both before and after
would have it. A curve that only softens, or only stiffens, has no such step. The curve through a
suspect step is then traced, since only a limit point proves a snap.
"""

from dataclasses import dataclass, field

from petsc4py import PETSc

from hyperbar.fem.model import DiscreteModel
from hyperbar.solvers.continuation.arc_length import ArcLength
from hyperbar.solvers.continuation.bordered import Corrector, load_slope
from hyperbar.solvers.result import Breakdown

_SUSPECT = 1.5
_ROUGHLY = 0.05


@dataclass(frozen=True)
class _Jump:
    x: PETSc.Vec
    start: float
    end: float
    compliance: float


@dataclass
class SnapWatch:
    """Of one stage. A compliance is the norm of the free displacements for a unit of load."""

    model: DiscreteModel
    _compliance: float | None = None
    _latest: _Jump | None = None
    _suspects: list[_Jump] = field(default_factory=list)

    def note(self, before: PETSc.Vec, start: float, predicted: PETSc.Vec | None) -> None:
        """The model has come from there by one load step, which its tangent `predicted`."""
        end = self.model.load_factor
        compliance = self._size(self.model.x - before) / (end - start)
        if self._compliance is None and predicted is not None:
            self._compliance = self._size(predicted) / (end - start)
        self._close(compliance)
        if compliance > _SUSPECT * (self._compliance or 0.0):
            self._latest = _Jump(before, start, end, compliance)
        self._compliance = compliance

    def limits(self, corrector: Corrector) -> list[float]:
        """The load factors at which the body snapped. The model is left as it is."""
        model, work = self.model, corrector.work
        x, load = model.x.copy(), model.load_factor
        work.set_load(load)
        if self._latest is not None:
            try:
                work.factorize(work.tangent(x))
                self._close(self._size(load_slope(work, x, _ROUGHLY)))
            except Breakdown:
                self._latest = None
        found = []
        for jump in self._suspects:
            jump.x.copy(model.x)
            work.set_load(jump.start)
            stations = ArcLength(corrector, (jump.end - jump.start) / 2).trace(jump.end)
            if limit := next((each for each in stations if each.is_limit), None):
                found.append(limit.load)
        x.copy(model.x)
        work.set_load(load)
        model.accept()
        return found

    def _close(self, compliance_after: float) -> None:
        if self._latest is not None and self._latest.compliance > _SUSPECT * compliance_after:
            self._suspects.append(self._latest)
        self._latest = None

    def _size(self, change: PETSc.Vec) -> float:
        rows = self.model.nodes.owned
        moves = change.array_r[rows] * ~self.model.fixed[rows]
        return self.model.comm.allreduce(float(moves @ moves)) ** 0.5
