"""A data file, and what the user has said about how to read it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

type Cell = str | float
type Choice = str | int
"""A column's heading, or its number counted from 1."""


class Row(NamedTuple):
    line: int
    cells: list[Cell]


@dataclass(frozen=True)
class Sheet:
    """A text file or one sheet of a workbook, cut into cells."""

    rows: list[Row]
    notes: tuple[str, ...]
    separator: str | None = None
    name: str | None = None
    guessed_encoding: str | None = None
    hides_per_cents: bool = False
    """A cell that shows as 50% may be here as 0.5."""
    comments: frozenset[int] = frozenset()
    """The lines that start with a comment mark."""


@dataclass(frozen=True)
class DataSource:
    path: Path
    sheet: Choice | None = None
    range: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    rows: tuple[int, int] | None = None
    columns: Mapping[str, tuple[Choice, ...]] = field(default_factory=dict)
    """For each quantity, one column per component."""
    units: Mapping[str, str] = field(default_factory=dict)
    zero: bool | tuple[float, ...] = False
    tare: bool | tuple[float, ...] = False
    """The deformation and the load at rest, in the file's units; True for the first row's."""
    cycle: int | str | None = None
    arrays: Mapping[str, Sequence[Sequence[float]]] = field(default_factory=dict)
    """In place of a file, whose `path` is then only a name: each quantity's components."""
    rate: float | None = None
    """In place of a column of time: how fast the deformation changes, per second."""
    period: float = 1.0
    """The seconds in the fit's unit of time, which a time with no unit of its own is in."""
