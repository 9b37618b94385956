"""Where a body is, and what it remembers.

Solvers move `x` and the load factor as they please. Only `commit` adds to the past, so a failed
increment or a check leaves no trace once a snapshot is restored.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from petsc4py import PETSc

from hyperbar.fem.spaces.layout import Array

type Factors = Mapping[str, float]
"""The share of each named load or motion that acts."""
type Histories = Mapping[str, Array]
"""Each has a column for each quadrature point of its region, and is never changed in place."""


@dataclass(frozen=True)
class Loading:
    """What one stage does as its load factor goes from 0 to 1."""

    start: Factors = field(default_factory=dict)
    end: Factors = field(default_factory=dict)

    def factor(self, name: str, load_factor: float) -> float:
        """A name that is left out has the factor 0."""
        return (1 - load_factor) * self.start.get(name, 0.0) + load_factor * self.end.get(name, 0.0)

    def change(self, name: str) -> float:
        return self.end.get(name, 0.0) - self.start.get(name, 0.0)


@dataclass(frozen=True)
class Past:
    """As of the last commit."""

    load_factor: float = 0.0
    histories: Histories = field(default_factory=dict)


@dataclass(frozen=True)
class Snapshot:
    x: PETSc.Vec
    loading: Loading
    load_factor: float
    past: Past


class State:
    def __init__(self, x: PETSc.Vec, past: Past, apply: Callable[[], None]) -> None:
        """`apply` hands a change of anything but x on to the equations."""
        self.x, self.past, self._apply = x, past, apply
        self.loading, self.load_factor = Loading(), 0.0

    def begin(self, loading: Loading, load_factor: float = 0.0) -> None:
        """Take up a stage, of which that much has been done."""
        self.loading, self.past = loading, replace(self.past, load_factor=load_factor)
        self.set_load(load_factor)

    def set_load(self, load_factor: float) -> None:
        self.load_factor = load_factor
        self._apply()

    def commit(self, histories: Histories) -> None:
        """The present equilibrium, which leaves these histories, becomes the past."""
        self.past = Past(self.load_factor, histories)
        self._apply()

    def snapshot(self) -> Snapshot:
        return Snapshot(self.x.copy(), self.loading, self.load_factor, self.past)

    def restore(self, snapshot: Snapshot) -> None:
        snapshot.x.copy(self.x)
        self.loading, self.past = snapshot.loading, snapshot.past
        self.set_load(snapshot.load_factor)

    @contextmanager
    def visiting(self, snapshot: Snapshot | None = None) -> Iterator[None]:
        """The block works on that state, or on the present one, and is undone afterwards."""
        present = self.snapshot()
        try:
            self.restore(snapshot or present)
            yield
        finally:
            self.restore(present)
