"""Where a body is, and what it remembers.

Solvers move `x` and the load factor as they please. Only `commit` adds to the past, so a failed
increment or a check leaves no trace once a snapshot is restored.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from petsc4py import PETSc

from hyperbar.fem.constitutive.histories import Histories
from hyperbar.fem.spaces.layout import Array
from hyperbar.materials.history import FOREVER

type Factors = Mapping[str, float]
"""The share of each named load or motion that acts."""
type Memo = Mapping[str, Array]
"""What a term keeps of the last commit. It is the same on all ranks, and never changed in place."""
type Memos = Mapping[str, Memo]


@dataclass(frozen=True)
class Loading:
    """What one stage does as its load factor goes from 0 to 1."""

    start: Factors = field(default_factory=dict)
    end: Factors = field(default_factory=dict)
    duration: float | None = None
    """None is infinitely slow."""
    revision: int = 0
    """Which of the model's sets of supports and loads acts."""
    revises: bool = False
    """That set is new, so what it has replaced fades over this stage."""
    fades: Sequence[float] | None = None
    """Where that is spread over several stages: the shares left at this one's start and end."""

    @property
    def is_hold(self) -> bool:
        return not (self.remaining(0.0) or any(map(self.change, {*self.start, *self.end})))

    def factor(self, name: str, load_factor: float) -> float:
        """A name that is left out has the factor 0."""
        return (1 - load_factor) * self.start.get(name, 0.0) + load_factor * self.end.get(name, 0.0)

    def remaining(self, load_factor: float) -> float:
        """The share that still acts of what the revision has replaced."""
        start, end = self.fades or (float(self.revises), 0.0)
        return (1 - load_factor) * start + load_factor * end

    def time(self, increment: float) -> float:
        return FOREVER if self.duration is None else self.duration * increment

    def change(self, name: str) -> float:
        return self.end.get(name, 0.0) - self.start.get(name, 0.0)


@dataclass(frozen=True)
class Origins:
    """What the supports and loads of earlier revisions have handed on. Arrays are local ones."""

    states: tuple[Array, ...] = ()
    """The unknowns at the start of each revision."""
    nodal: Mapping[str, Mapping[str, Array]] = field(default_factory=dict)
    """By name: the `reactions` and `applied_forces` that are to fade."""
    values: Mapping[str, Mapping[str, list[float]]] = field(default_factory=dict)
    """By name: such things as a tool's `travel`, or a `pressure`."""

    def value(self, name: str, key: str, size: int) -> Array:
        return np.array(self.values.get(name, {}).get(key, np.zeros(size)))


@dataclass(frozen=True)
class Past:
    """As of the last commit."""

    load_factor: float = 0.0
    histories: Histories = field(default_factory=dict)
    origins: Origins = field(default_factory=Origins)
    memos: Memos = field(default_factory=dict)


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
        self.time_step = 0.0
        """The time since the last commit."""

    def begin(self, loading: Loading, load_factor: float = 0.0, **past: Any) -> None:
        """Take up a stage, of which that much has been done, with these parts of a `Past`."""
        self.loading, self.past = loading, replace(self.past, load_factor=load_factor, **past)
        self.set_load(load_factor)

    def set_load(self, load_factor: float) -> None:
        self.load_factor = load_factor
        self.wait(self.loading.time(max(0.0, load_factor - self.past.load_factor)))

    def wait(self, time_step: float) -> None:
        """Let that much time pass since the last commit, until the load is next set."""
        self.time_step = time_step
        self._apply()

    def commit(self, histories: Histories, memos: Memos) -> None:
        """The present equilibrium, which leaves these behind, becomes the past."""
        self.past = Past(
            self.load_factor, histories, self.past.origins, {**self.past.memos, **memos}
        )
        self.set_load(self.load_factor)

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
