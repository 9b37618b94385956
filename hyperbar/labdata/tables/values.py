"""The cells of one column as numbers. `name` is what messages call the column."""

import re
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.labdata.tables.finding import DataTable
from hyperbar.labdata.tables.numbers import decimal_marks, is_missing, to_number
from hyperbar.labdata.tables.source import Cell

_CELLS_SAMPLED = 200
_CLOCK = re.compile(r"(?:(\d{4}-\d\d-\d\d)[ T]|(\d+) days?, )?(\d+):(\d\d):(\d\d(?:[.,]\d+)?)Z?")


def column_cells(table: DataTable, index: int) -> list[Cell]:
    return [cells[index] if index < len(cells) else "" for _, cells in table.body]


def decimal_mark(table: DataTable, cells: list[Cell], name: str, warnings: list[str]) -> str:
    text, some = _joined(cells, ""), cells[:: len(cells) // _CELLS_SAMPLED + 1]
    present = [mark for mark in ".," if mark in text]
    if not present:
        return "."
    if len(present) == 1 and present[0] in decimal_marks(enumerate(some)):
        return present[0]
    own = decimal_marks((row.line, cell) for row, cell in zip(table.body, cells, strict=True))
    if "." in own and "," in own:
        (first, point), (second, comma) = own["."], own[","]
        raise InputError(
            f"{name} has both a decimal point ('{point}', line {first}) and a decimal "
            f"comma ('{comma}', line {second}). Correct one of them."
        )
    if own.keys() != {"?"}:
        return "," if "," in own else "."
    everywhere = decimal_marks((row.line, cell) for row in table.body for cell in row.cells)
    line, cell = own["?"]
    if len(marks := everywhere.keys() - {"?"}) == 1:
        mark = marks.pop()
        if mark not in cell:
            warnings.append(
                f"'{cell}' (line {line}) was read as {to_number(cell, mark):g}, since other "
                f"columns use '{mark}' for decimals. Set `decimal` to confirm or correct this."
            )
        return mark
    if not marks and "." in cell and table.sheet.separator != ";":
        return "."
    raise InputError(
        f"line {line}: '{cell}' may be {to_number(cell, '.'):g} or {to_number(cell, ','):g}. "
        'Set decimal = "." or decimal = ",".'
    )


def column_values(
    table: DataTable, cells: list[Cell], mark: str, name: str
) -> tuple[NDArray, bool]:
    """NaN where a value is missing; and whether per cent signs have divided them by 100."""
    if (plain := _all_at_once(cells, mark)) is not None:
        return plain, False
    values = np.empty(len(cells))
    for position, cell in enumerate(cells):
        try:
            values[position] = to_number(cell, mark)
        except InputError as error:
            raise InputError(
                f"line {table.body[position].line}, {name}: {error}. Correct or empty the cell, "
                "or leave the line out with rows = [first, last]."
            ) from None
    signed = np.array([isinstance(cell, str) and cell.endswith("%") for cell in cells])
    if signed.any() and np.nan_to_num(values[~signed]).any():
        raise InputError(f"{name} has stray per cent signs. Write its cells alike.")
    return values, bool(signed.any())


def is_clock(table: DataTable, index: int) -> bool:
    """The column holds hours, minutes and seconds, which may follow a date."""
    cells = table.body[len(table.body) // 2].cells
    return index < len(cells) and _CLOCK.fullmatch(str(cells[index])) is not None


def clock_seconds(table: DataTable, cells: list[Cell], name: str) -> NDArray:
    values = np.full(len(cells), np.nan)
    for position, cell in enumerate(cells):
        if is_missing(cell):
            continue
        try:
            date, days, hours, minutes, seconds = _CLOCK.fullmatch(str(cell)).groups()  # type: ignore[union-attr]
            start = datetime.fromisoformat(date).replace(tzinfo=UTC).timestamp() if date else 0
        except (AttributeError, ValueError):
            raise InputError(
                f"line {table.body[position].line}, {name}: '{cell}' is not a time like 0:01:30.5, "
                "as the others are. Correct or empty the cell."
            ) from None
        whole = 60 * (60 * (24 * int(days or 0) + int(hours)) + int(minutes))
        values[position] = start + whole + float(seconds.replace(",", "."))
    return values


def _joined(cells: list[Cell], separator: str) -> str:
    """Those that are text, as all are but in a workbook."""
    try:
        return separator.join(cells)  # type: ignore[arg-type]
    except TypeError:
        return separator.join([cell for cell in cells if isinstance(cell, str)])


def _all_at_once(cells: list[Cell], mark: str) -> NDArray | None:
    """Quick, for a column of plain numbers."""
    text = _joined(cells, "\n")
    is_mixed = bool(text) and text.count("\n") + 1 < len(cells)
    if is_mixed or text.translate(dict.fromkeys(map(ord, f"-+0123456789eE\n{mark}"))):
        return None
    with suppress(ValueError):
        pointed = text.replace(",", ".").split("\n") if "," in text else cells
        values = np.array(pointed, dtype=float)
        if not (np.abs(values) >= 1e100).any():
            return values
    return None
