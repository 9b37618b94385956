"""Pick columns of a table by what they hold, and turn them into numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError, located, unknown
from hyperbar.labdata.tables.finding import DataTable
from hyperbar.labdata.tables.headings import DIMENSIONS, Heading
from hyperbar.labdata.tables.numbers import tidy
from hyperbar.labdata.tables.source import Choice, DataSource
from hyperbar.labdata.tables.summaries import summary_rows
from hyperbar.labdata.tables.units import Unit, known_units, unit_of
from hyperbar.labdata.tables.values import (
    clock_seconds,
    column_cells,
    column_values,
    decimal_mark,
    is_clock,
)

_MOST_LINES_LISTED = 5
_MOST_FRACTION = 15


@dataclass(frozen=True)
class Column:
    quantity: str
    index: int
    heading: Heading

    def __str__(self) -> str:
        return f"column {self.index + 1}" + (f" '{self.heading.text}'" * bool(self.heading.text))


@dataclass
class Reading:
    """One table on its way to numbers, with the account of how it was read."""

    table: DataTable
    source: DataSource
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    scales: dict[int, float] = field(default_factory=dict)
    """By column: what its numbers were multiplied by."""

    def chosen(self, quantity: str) -> list[Column]:
        """The columns that the user assigned to `quantity`."""
        with located(f"columns.{quantity}"):
            indices = [self._index(choice) for choice in self.source.columns.get(quantity, ())]
        return [Column(quantity, index, self._heading(index)) for index in indices]

    def headed(self, quantity: str) -> list[Column]:
        """The columns whose heading names `quantity`, that hold numbers and have no other use."""
        taken = {column.index for name in self.source.columns for column in self.chosen(name)}
        return [
            Column(quantity, index, heading)
            for index, heading in enumerate(self.table.header.headings)
            if heading.quantity == quantity
            and index not in taken
            and (index in self.table.filled or (quantity == "time" and is_clock(self.table, index)))
        ]

    def single(self, quantity: str) -> Column | None:
        """The one column that is assigned to `quantity`, or else is headed so."""
        columns = self.chosen(quantity) or self.headed(quantity)
        if len(columns) > 1:
            raise InputError(
                f"several columns may be the {quantity.replace('_', ' ')}: "
                f"{', '.join(map(str, columns))}. Choose one with columns.{quantity}."
            )
        return columns[0] if columns else None

    def lacking(self, quantity: str) -> str:
        """Why there is no such column."""
        words, headings = quantity.replace("_", " "), enumerate(self.table.header.headings)
        for column in (Column(quantity, n, h) for n, h in headings if h.quantity == quantity):
            return f"The {column} holds no plain numbers. Keep units in the heading, not in cells."
        if self.source.arrays:
            return f"Give an array `{quantity}`."
        return (
            f"No column is headed as the {words}: set columns.{quantity} to its name or number. "
            + self.listing()
        )

    def listing(self) -> str:
        named = [
            f"{i} '{h.text[:60]}'" for i, h in enumerate(self.table.header.headings, 1) if h.text
        ]
        if self.table.header.row is None:
            return f"The table ({self.table.place}) has no header."
        return f"The columns (line {self.table.header.row.line}) are {', '.join(named[:30])}."

    def unit(self, column: Column) -> Unit | None:
        dimension, key = DIMENSIONS[column.quantity], f"units.{column.quantity}"
        if column.quantity in self.source.units:
            with located(key):
                return unit_of(self.source.units[column.quantity], dimension)
        units = column.heading.units
        spare = [each for each in self.table.header.spare_units if each[1].dimension == dimension]
        if column.heading.unknown_unit:
            fault = f"has the unknown or doubtful unit '{column.heading.unknown_unit}'"
        elif len({(unit.dimension, unit.size) for unit in units}) > 1:
            fault = f"names several units ({', '.join(unit.name for unit in units)})"
        elif units and units[0].dimension != dimension:
            fault = f"is in {units[0].name}, which is no unit of {column.quantity}"
        elif spare and not units:
            fault = f"has no unit, and the '{spare[-1][1].name}' on line {spare[-1][0]} went unused"
        else:
            return units[0] if units else None
        raise InputError(f"{column} {fault}. State its unit in `{key}`. {known_units(dimension)}")

    def numbers(self, columns: Sequence[Column]) -> tuple[NDArray, NDArray]:
        """The complete rows, in the base units where their own are known; and their lines."""
        if len({column.index for column in columns}) < len(columns):
            raise InputError("`columns` gives one column two meanings. " + self.listing())
        self._check_width()
        values = np.column_stack([self._values(column) for column in columns])
        lines = np.array([row.line for row in self.table.body])
        complete = ~np.isnan(values).any(axis=1)
        if not complete.any():
            raise InputError(
                f"no row has a number in each of {', '.join(map(str, columns))}. Choose others "
                "with `columns`; if they hold formulas, open and save the workbook once."
            )
        if not complete.all():
            self.warnings.append(f"left out {_lines(lines[~complete])}: a value is missing.")
        values, lines = values[complete], lines[complete]
        is_curve = len(columns) > 1 and all(column.quantity != "position" for column in columns)
        if is_curve and not self.source.arrays and (idle := self._idle_rows(values, lines)).any():
            self.warnings.append(
                f"left out {_lines(lines[idle])}: statistics of the other rows or the columns' "
                "numbers, not data."
            )
            values, lines = values[~idle], lines[~idle]
        if self.table.text_lines:
            self.warnings.append(f"left out {_lines(self.table.text_lines)}: text, not data.")
        encoding = self.table.sheet.guessed_encoding
        if encoding and not all(column.heading.text.isascii() for column in columns):
            self.warnings.append(
                f"is not clean Unicode and was read as {encoding}, giving "
                f"{', '.join(map(str, columns))}. Set `encoding` to confirm or correct this."
            )
        return values, lines

    def _idle_rows(self, values: NDArray, lines: NDArray) -> NDArray:
        line, cells = self.table.body[0]
        texts = [str(cell).removesuffix(".0") for cell in cells if cell != ""]
        counts = len(texts) > 2 and texts == [str(n + 1) for n in range(len(texts))]
        idle = (lines == line) & (counts and len(lines) > 1)
        idle[~idle] = summary_rows(values[~idle])
        return idle

    def _heading(self, index: int) -> Heading:
        return (
            self.table.header.headings[index]
            if index < len(self.table.header.headings)
            else Heading("")
        )

    def _index(self, choice: Choice) -> int:
        if isinstance(choice, int):
            if all(len(row.cells) < choice for row in self.table.body):
                raise InputError(f"there is no column {choice}. {self.listing()}")
            return choice - 1
        texts = [heading.text for heading in self.table.header.headings]
        bare = [re.sub(r" *[(\[].*", "", text) for text in texts]
        for fold, names in product((tidy, _folded), (texts, bare)):
            matches = [index for index, name in enumerate(names) if fold(name) == fold(choice)]
            if len(matches) > 1:
                raise InputError(f"'{choice}' names several; give a number. {self.listing()}")
            if matches:
                return matches[0]
        if not texts:
            raise InputError(f"{self.listing()} Give the column's number, counted from 1.")
        raise InputError(unknown("column", choice, filter(None, texts)))

    def _check_width(self) -> None:
        """Cells beyond the header mean that the columns may have slipped."""
        separator, header = self.table.sheet.separator, self.table.header.row
        if separator not in (",", " ") and not (separator and header):
            return
        # Decimal commas would fill the unnamed columns of a file that commas separate.
        width = len(header.cells if header and separator != "," else self.table.header.headings)
        width = width or len(self.table.body[len(self.table.body) // 2].cells)
        for line, cells in self.table.body:
            # Past an empty cell or a label stand notes, not slipped values.
            extra = len(cells) > width and re.match(r"[-+.\d]", str(cells[width]))
            if extra or (separator == " " and len(cells) < width):
                raise InputError(
                    f"line {line} has {len(cells)} values where the table has {width} columns. "
                    "Is the separator also inside the numbers, or a value or heading missing? "
                    "Correct the file, set `separator`, or choose the cells with `range`."
                )

    def _values(self, column: Column) -> NDArray:
        cells = column_cells(self.table, column.index)
        if column.quantity == "time" and is_clock(self.table, column.index):
            self.notes.append(f"time from {column}, as a clock")
            self.scales[column.index] = 1.0
            return clock_seconds(self.table, cells, str(column))
        unit = self.unit(column)
        mark = self.source.decimal or decimal_mark(self.table, cells, str(column), self.warnings)
        values, has_signs = column_values(self.table, cells, mark, str(column))
        if has_signs and DIMENSIONS[column.quantity] != "ratio":
            raise InputError(f"{column} has stray per cent signs. Write its cells alike.")
        doubt = self.table.sheet.hides_per_cents and column.quantity not in self.source.units
        if doubt and unit and unit.size == 0.01 and not (np.abs(values) > _MOST_FRACTION).any():
            raise InputError(
                f"{column} is headed as per cent, but a cell that shows as 50% is stored as 0.5, "
                f'and this format does not tell. Set units.{column.quantity} = "1" if the cells '
                'show a per cent sign, or "%" if not; or save it as xlsx.'
            )
        stated = " in %" if has_signs else f" in {unit.name}" if unit else ", no unit stated"
        comma = ", decimal commas" if mark == "," else ""
        self.notes.append(f"{column.quantity.replace('_', ' ')} from {column}{stated}{comma}")
        bare = self.source.period if column.quantity == "time" else 1.0
        self.scales[column.index] = 0.01 if has_signs else unit.size if unit else bare
        return values if has_signs else values * self.scales[column.index]


def _folded(text: str) -> str:
    return "".join(tidy(text).casefold().split())


def _lines(lines: Sequence[int] | NDArray) -> str:
    listed = ", ".join(map(str, lines[:_MOST_LINES_LISTED]))
    more = len(lines) - _MOST_LINES_LISTED
    return f"line{'s' * (len(lines) > 1)} {listed}" + (f" and {more} more" if more > 0 else "")
