"""From a root to another at the same load, which lies in a given direction.

An added force pushes the system that way. From an unstable root it must first hold the system back,
and where it has fallen to nothing again, the system is at a root of its own.
"""

from dataclasses import replace
from typing import Any, cast

from petsc4py import PETSc

from hyperbar.solvers.continuation.arc_length import ArcLength
from hyperbar.solvers.continuation.bordered import Corrector
from hyperbar.solvers.system import System


class _Pushed:
    """F(x) − load × push. The system's own load stays as it is."""

    def __init__(self, system: Any, push: PETSc.Vec, load: float = 0.0) -> None:
        self._system, self._push, self._load = system, push, load

    def __getattr__(self, name: str) -> Any:
        return getattr(self._system, name)

    def with_terms(self, terms: Any) -> "_Pushed":
        return _Pushed(self._system.with_terms(terms), self._push, self._load)

    def residual(self, x: PETSc.Vec) -> PETSc.Vec:
        return self._system.residual(x) - self._push * self._load

    def set_load(self, factor: float) -> None:
        self._load = factor


def push_to_root(corrector: Corrector, push: PETSc.Vec) -> bool:
    """`push` is along a mode with a negative eigenvalue. True if `system.x` is a new root."""
    work, load = corrector.work, corrector.work.load_factor
    result, first, noted = work.result, len(work.result.history), len(work.result.events)
    pushed = replace(work, system=cast(System, _Pushed(work.system, push)), load_factor=0.0)
    pushed.on_iterate = lambda iterate: work.on_iterate(replace(iterate, load_factor=load))
    loads = [each.load for each in ArcLength(replace(corrector, work=pushed)).trace(0.0, sense=-1)]
    result.history[first:] = [replace(each, load_factor=load) for each in result.history[first:]]
    result.events[noted:] = [each | {"load_factor": load} for each in result.events[noted:]]
    return loads[-1:] == [0.0]
