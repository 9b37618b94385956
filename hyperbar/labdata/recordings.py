"""The files of a specimen that a finite element model describes: curves and fields."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError, located
from hyperbar.labdata.branches import Follows, followed_rows
from hyperbar.labdata.origin import origin, slack_rows, tared
from hyperbar.labdata.tables.columns import Column, Reading
from hyperbar.labdata.tables.file import no_collection, open_table
from hyperbar.labdata.tables.source import DataSource
from hyperbar.labdata.tables.units import Unit
from hyperbar.labdata.timeline import checked_times, time_column, times_at_rate

AXES = "xyz"


@dataclass(frozen=True)
class CaseUnits:
    """The units that the case is written in, where the user has stated them."""

    length: Unit | None = None
    stress: Unit | None = None


@dataclass(frozen=True)
class Recording:
    name: str
    values: Mapping[str, Mapping[int | None, NDArray]]
    """By quantity and axis, in the case's units. The axis is None if the heading names none."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    times: NDArray | None = None
    """In the fit's unit, for a material that depends on time."""


@no_collection()
def read_recording(
    source: DataSource,
    wanted: Sequence[Sequence[str]],
    units: CaseUnits,
    loading_only: bool = False,
    follows: Follows = None,
) -> Recording:
    """From each group in `wanted`, the first quantity that the file has.

    Where time is followed, it can stand for the first group, which tells the load.
    """
    allowed = [quantity for group in wanted for quantity in group]
    is_curve = "position" not in allowed
    allowed += ["time"] * is_curve
    for quantity in (*source.columns, *source.units):
        if quantity not in allowed:
            raise InputError(f"this data has no use for {quantity}. It takes {', '.join(allowed)}.")

    def is_loaded(found: Reading) -> bool:
        has_load = any(found.chosen(each) or found.headed(each) for each in wanted[0])
        return has_load or not (is_curve and time_column(found, follows))

    reading, groups = open_table(
        source, lambda found: [_pick(found, group) for group in wanted[not is_loaded(found) :]]
    )
    picked = [(axis, column) for group in groups for axis, column in group.items()]
    columns, times = [column for _, column in picked], None
    with located(source.path):
        timer = time_column(reading, follows) if is_curve else []
        numbers, lines = reading.numbers([*columns, *timer])
        if is_curve:
            has_load = len(groups) == len(wanted)
            curve = numbers[:, : len(columns)].copy()
            if forces := [n for n, each in enumerate(columns) if each.quantity == "force"]:
                curve[:, forces] = tared(reading, [columns[n] for n in forces], curve[:, forces])
            rows = _branch(reading, curve, lines, loading_only, follows, has_load)
            numbers, lines = _from_rest(reading, columns, numbers[rows], lines[rows], has_load)
        if timer:
            times = checked_times(reading, numbers, lines)
        elif is_curve and follows == "time":
            times = times_at_rate(reading, numbers[:, :1])
        numbers = numbers[:, : len(columns)] / [_case_unit(reading, c, units) for c in columns]
    reading.notes.append(f"{len(lines)} rows, lines {lines[0]} to {lines[-1]}")
    values: dict[str, dict[int | None, NDArray]] = {}
    for (axis, column), series in zip(picked, numbers.T, strict=True):
        values.setdefault(column.quantity, {})[axis] = series
    name, times = source.path.name, None if times is None else times / source.period
    warnings = tuple(f"{name}: {warning}" for warning in reading.warnings)
    return Recording(name, values, tuple(reading.notes), warnings, times)


def _branch(
    reading: Reading,
    numbers: NDArray,
    lines: NDArray,
    loading_only: bool,
    follows: Follows,
    has_load: bool,
) -> slice:
    if not has_load:
        if loading_only or reading.source.cycle is not None:
            raise InputError("has only time to tell the load. Choose with rows = [first, last].")
        return slice(None)
    largest = 1 + np.argmax(np.abs(numbers[:, 1:]).max(axis=0))
    curve = numbers[:, :1], numbers[:, [largest]]
    return followed_rows(reading, *curve, lines, loading_only, follows)


def _from_rest(
    reading: Reading, columns: list[Column], numbers: NDArray, lines: NDArray, has_load: bool
) -> tuple[NDArray, NDArray]:
    """The rows of a curve, counted from its state of rest."""
    for key, quantity in (("zero", "displacement"), ("tare", "force")):
        own = [index for index, column in enumerate(columns) if column.quantity == quantity]
        if getattr(reading.source, key) is not False:
            if not own:
                raise InputError(f"`{key}` needs a column of {quantity}. Remove it.")
            numbers[:, own] -= origin(reading, key, [columns[i] for i in own], numbers[:, own])
    is_zeroed = has_load and reading.source.zero is not False
    start = slack_rows(numbers[:, :1], numbers[:, 1 : len(columns)]) if is_zeroed else 0
    return numbers[start:], lines[start:]


def _pick(reading: Reading, group: Sequence[str]) -> dict[int | None, Column]:
    for quantity in group:
        if columns := reading.chosen(quantity):
            axes = [column.heading.axis for column in columns]
            if len(columns) > 1 and (None in axes or len(set(axes)) < len(axes)):
                axes = list(range(len(columns)))
            return dict(zip(axes, columns, strict=True))
    for quantity in group:
        if columns := reading.headed(quantity):
            axes = [column.heading.axis for column in columns]
            if len(columns) > 1 and (None in axes or len(set(axes)) < len(axes)):
                raise InputError(
                    f"several columns may be the {quantity}: {', '.join(map(str, columns))}. "
                    f"Choose with columns.{quantity}, a list if there are components."
                )
            return dict(zip(axes, columns, strict=True))
    raise InputError(
        f"no column is headed as {' or '.join(group)}: set columns.{group[0]} to its name or "
        f"number, or to a list of them for x, y and z. {reading.listing()}"
    )


def _case_unit(reading: Reading, column: Column, units: CaseUnits) -> float:
    """The size of the case's unit for this column. A case is in mm, N and MPa unless stated."""
    unit = reading.unit(column)
    if unit is None or unit.dimension == "ratio":
        return 1.0
    if unit.size != 1 and units.length is None:
        raise InputError(
            f"{column} is in {unit.name}, and a case file does not say which units it is in. "
            'State them under [fit], as in length_unit = "mm" and stress_unit = "MPa".'
        )
    length = units.length.size if units.length else 1.0
    if unit.dimension == "length":
        return length
    if length != 1 and units.stress is None:
        raise InputError(f"{column} is a force: state the case's stress_unit under [fit].")
    return (units.stress.size if units.stress else 1.0) * length**2
