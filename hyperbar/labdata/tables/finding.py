"""Find the tables of numbers in a grid, and the headings above them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from hyperbar.labdata.tables.headings import Heading, read_heading
from hyperbar.labdata.tables.numbers import is_missing, is_number
from hyperbar.labdata.tables.source import Cell, Row, Sheet
from hyperbar.labdata.tables.units import find_unit

_MOST_HEADING_ROWS = 3


@dataclass(frozen=True)
class DataTable:
    grid: Sheet
    headings: list[Heading]
    """One per column up to the last that has a name; none if the table has no header."""
    header: Row | None
    body: list[Row]
    text_lines: list[int]
    """Remarks among the rows and summaries below them."""

    @property
    def place(self) -> str:
        lines = f"lines {self.body[0].line} to {self.body[-1].line}"
        return f"sheet '{self.grid.sheet}', {lines}" if self.grid.sheet else lines


def find_tables(grid: Sheet) -> Iterator[DataTable]:
    """A table is a run of rows with numbers. A row of several words starts the next one."""
    above: list[Row] = []
    run: list[Row] = []
    remarks: list[Row] = []
    for row in grid.rows:
        if all(cell == "" or _is_rule(cell) for cell in row.cells):
            continue
        if not _is_text(row):
            above = above if run else remarks
            run.append(row)
            remarks = []
        elif run and sum(cell != "" for cell in row.cells) == 1:
            run.append(row)
            remarks.append(row)
        else:
            yield from _table(grid, above, run[: len(run) - len(remarks)] if run else [])
            run = []
            remarks.append(row)
    yield from _table(grid, above, run[: len(run) - len(remarks)] if run else [])


def _is_rule(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) > 2 and not cell.strip("-=_: ")


def _is_text(row: Row) -> bool:
    if any(is_number(cell) and cell not in ("1", 1.0) for cell in row.cells):
        return False
    if any(map(is_number, row.cells)):  # 1 is also the unit of a ratio
        words = [str(cell) for cell in row.cells if not is_number(cell) and not is_missing(cell)]
        return bool(words) and all(map(_is_unit, words))
    return not all(map(is_missing, row.cells))


def _table(grid: Sheet, above: list[Row], run: list[Row]) -> Iterator[DataTable]:
    full = [index for index, row in enumerate(run) if _has_two_numbers(row)]
    if not full:
        return
    # A header that has numbers in it, or settings listed above a table that has no header.
    named = [index for index in range(full[0]) if _recognised(run[index]) >= 2]
    if named:
        above, run = run[named[-1] : named[-1] + 1], run[named[-1] + 1 :]
    header = _header(above[-_MOST_HEADING_ROWS:])
    if not named and (not header or (_recognised(header[0]) < 2 and _is_labelled(run[0], run))):
        header, run = [], run[full[0] :]
    end = len(run)
    while end > 1 and _is_labelled(run[end - 1], run):
        end -= 1
    body = [row for row in run[:end] if not _is_text(row)]
    kept = {row.line for row in body}
    if body:
        skipped = [row.line for row in run if row.line not in kept]
        yield DataTable(grid, _headings(header), header[0] if header else None, body, skipped)


def _has_two_numbers(row: Row) -> bool:
    numbers = filter(is_number, row.cells)
    return next(numbers, None) is not None and next(numbers, None) is not None


def _is_labelled(row: Row, run: list[Row]) -> bool:
    """It starts with a word where the rows in the middle of the table have no word."""
    column = next(index for index, cell in enumerate(row.cells) if cell != "")
    typical = run[len(run) // 2].cells[column : column + 1]
    return _is_word(row.cells[column]) and not any(map(_is_word, typical))


def _is_word(cell: Cell) -> bool:
    return not is_number(cell) and not is_missing(cell)


def _is_unit(cell: str) -> bool:
    return bool(re.fullmatch(r"[(\[].*[)\]]", cell) or find_unit(cell))


def _recognised(row: Row) -> int:
    return sum(read_heading(str(cell)).quantity is not None for cell in row.cells)


def _header(candidates: list[Row]) -> list[Row]:
    """The row of names, and the rows between it and the numbers."""
    for index in reversed(range(len(candidates))):
        if _recognised(candidates[index]) >= 2:
            return candidates[index:]
    for index in reversed(range(len(candidates))):
        filled = [str(cell) for cell in candidates[index].cells if cell != ""]
        if not any(map(_is_unit, filled)) or _recognised(candidates[index]):
            is_title = len(filled) < 2 and not _recognised(candidates[index])
            return [] if is_title else candidates[index:]
    return []


def _headings(header: list[Row]) -> list[Heading]:
    if not header:
        return []
    names = [f"{cell:g}" if isinstance(cell, float) else cell for cell in header[0].cells]
    while not names[-1]:
        names.pop()
    for row in header[1:]:
        for index, cell in enumerate(row.cells[: len(names)]):
            text = "1" if cell == 1.0 else str(cell)
            if text.strip("-=_"):
                names[index] += f" {text}" if text[0] in "([" else f" ({text})"
    return [read_heading(name) for name in names]
