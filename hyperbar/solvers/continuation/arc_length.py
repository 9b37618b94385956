"""The curve of roots through a state, followed through its limit points (Riks, 1979).

Each step goes along the tangent, and Newton's method returns to the curve at right angles to it.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import cast

from petsc4py import PETSc

from hyperbar.solvers.continuation.bordered import Corrector, Station
from hyperbar.solvers.continuation.valley import Valley
from hyperbar.solvers.continuation.variants import Pushed
from hyperbar.solvers.policy import ARC_LENGTH as POLICY
from hyperbar.solvers.policy import SOFT_MODES
from hyperbar.solvers.result import Breakdown
from hyperbar.solvers.system import System


@dataclass
class ArcLength:
    corrector: Corrector
    largest_increment: float = math.inf
    index: Callable[[], int | None] = lambda: None
    """The number of negative eigenvalues at `system.x`, by which a jump to another branch shows."""
    _scale: float = 1.0
    """The change of x that counts as much as a unit of load."""

    def trace(self, end: float, sense: int = 1) -> Iterator[Station]:
        """From the system's present state, with the load changing in that `sense`, until the load
        rises to `end` or the curve is lost. The system is at each station as it is yielded, and
        is left at the last. The first station past a limit point all but lies on it."""
        work = self.corrector.work
        try:
            here = origin = self.corrector.start(sense)
        except Breakdown:
            return
        self._scale = here.slope.norm() or 1.0
        size, span, run, steps, here.index = 1.0, 0.0, 0.0, 0, self.index()
        while steps < POLICY.most_steps and size >= POLICY.shortest and run < POLICY.endless:
            safe = POLICY.stride * work.system.longest_step(here.x, here.slope)
            increment = here.sense * size * min(self.largest_increment, safe)
            there, bend = self._step(here, increment, end, strict=size > POLICY.corner)
            if there is None:
                work.result.abandoned_load_steps += 1
                work.note("cut", f"the step from {here.load:.6g} failed, or bent too much")
                here.x.copy(work.system.x)
                work.set_load(here.load)
                size, increment = size / 2, increment / 2
                # Any step that still reaches the end would be the one that has just failed.
                while size > POLICY.corner and here.load < end <= here.load + increment:
                    size, increment = size / 2, increment / 2
                continue
            work.result.load_steps, steps = work.result.load_steps + 1, steps + 1
            run += 1 / work.system.longest_step(here.x, there.x - here.x)
            run *= there.sense == here.sense
            size = min(1.0, size * min(3.0, max(0.7, 0.6 * POLICY.largest_bend / max(bend, 1e-9))))
            span = max(span, abs(there.load - origin.load))
            self._scale = (there.x - origin.x).norm() / span or self._scale
            here = there
            yield here
            if here.load == end:
                return

    def _step(
        self, here: Station, increment: float, end: float, strict: bool
    ) -> tuple[Station | None, float]:
        lands = here.load < end <= here.load + increment * (1 + 1e-9)
        increment = end - here.load if lands else increment
        there = self._corrected(here, increment, end if lands else None)
        if there is None:
            return None if strict else self._round_corner(here, increment, end), 0.0
        chord = there.x - here.x, there.load - here.load
        bend = max(self._angle(chord, each) for each in (here, there))
        if bend > (POLICY.largest_bend if strict else math.pi / 2):
            return None, bend
        turns = there.sense != here.sense
        if turns and lands:
            return None, bend
        if turns:
            there = self._limit(here, increment, there)
        if here.load < end < there.load:
            share = (end - here.load) / (there.load - here.load)
            there = self._corrected(here, share * increment, end)
            if there is None or there.sense < 0:
                return None, bend
        there.index = self.index()
        known = None not in (here.index, there.index)
        jumps = known and there.index != here.index and not turns and not here.is_limit
        return None if jumps and strict else there, bend

    def _corrected(self, here: Station, increment: float, load: float | None) -> Station | None:
        """At this `load`, if one is given."""
        normal = None if load is not None else here.slope / self._scale**2
        target = here.load + increment if load is None else load
        there = self.corrector.correct(here, increment, target, normal)
        if there is not None:
            along = self._product((there.x - here.x, there.load - here.load), (there.slope, 1.0))
            there.sense = 1 if along > 0 else -1
        return there

    def _round_corner(self, here: Station, increment: float, end: float) -> Station | None:
        """Where an equation switches on, the load may turn back at once, with x all but still."""
        load = here.load - increment
        there = self.corrector.correct(here, increment, load) if load < end else None
        if there is None or increment * (there.x - here.x).dot(here.slope) < 0:
            return None
        return replace(there, sense=-here.sense, index=self.index(), is_limit=True)

    def _limit(self, here: Station, increment: float, beyond: Station) -> Station:
        """By false position on the rate of the load, always aiming a little past the limit."""
        tangent = here.slope, 1.0

        def rate(at: Station) -> float:
            return self._product(tangent, tangent) / self._product(tangent, (at.slope, 1.0))

        low, low_rate, high = 0.0, 1.0, 1.0
        for _ in range(POLICY.most_refinements):
            root = low + (high - low) * low_rate / (low_rate + abs(rate(beyond)))
            if abs(rate(beyond) * (high - root) * increment) <= POLICY.limit_accuracy * abs(
                beyond.load
            ):
                break
            trial = root + 0.03 * (high - root)
            if (found := self._corrected(here, trial * increment, None)) is None:
                break
            if found.sense == here.sense:
                low, low_rate = trial, abs(rate(found))
            else:
                high, beyond = trial, found
        beyond.x.copy(self.corrector.work.system.x)
        self.corrector.work.set_load(beyond.load)
        beyond.is_limit = True
        return beyond

    def _product(self, a: tuple[PETSc.Vec, float], b: tuple[PETSc.Vec, float]) -> float:
        return a[0].dot(b[0]) / self._scale**2 + a[1] * b[1]

    def _angle(self, chord: tuple[PETSc.Vec, float], at: Station) -> float:
        tangent = at.slope, 1.0
        lengths = math.sqrt(self._product(chord, chord) * self._product(tangent, tangent))
        return math.acos(max(-1.0, min(1.0, at.sense * self._product(chord, tangent) / lengths)))


def push_to_root(corrector: Corrector, push: PETSc.Vec, probe: PETSc.Vec) -> bool:
    """`push` is along a mode with a negative eigenvalue. True if `system.x` is a new root.

    From an unstable root the added force must first hold the system back. Where it has fallen to
    nothing again, the system is at a root of its own. If the mode was a multiple one, the force may
    be all that selects among such roots, and the last of the way is along a `Valley`.
    """
    work, load = corrector.work, corrector.work.load_factor
    result, first, noted = work.result, len(work.result.history), len(work.result.events)
    pushed = replace(work, system=cast(System, Pushed(work.system, push)), load_factor=0.0)
    pushed.on_iterate = lambda iterate: work.on_iterate(replace(iterate, load_factor=load))
    peak, arrives, valley = 0.0, False, None
    for station in ArcLength(replace(corrector, work=pushed)).trace(0.0, sense=-1):
        peak, arrives = min(peak, station.load), station.load == 0
        if SOFT_MODES.faded * peak < station.load < 0:
            valley = Valley.at(corrector, probe, SOFT_MODES.gap_when_pushed)
        if valley:
            break
    result.history[first:] = [replace(each, load_factor=load) for each in result.history[first:]]
    result.events[noted:] = [each | {"load_factor": load} for each in result.events[noted:]]
    return valley.descend(load) if valley else arrives
