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
from hyperbar.labdata.tables.numbers import decimal_marks, is_missing, tidy, to_number
from hyperbar.labdata.tables.source import Cell, Choice, DataSource
from hyperbar.labdata.tables.units import Unit, unit_of

_MOST_LINES_LISTED = 5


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

    def chosen(self, quantity: str) -> list[Column]:
        """The columns that the user assigned to `quantity`."""
        with located(f"columns.{quantity}"):
            indices = [self._index(choice) for choice in self.source.columns.get(quantity, ())]
        return [Column(quantity, index, self._heading(index)) for index in indices]

    def headed(self, quantity: str) -> list[Column]:
        """The columns whose heading names `quantity` and that the user gave no other meaning."""
        taken = {column.index for name in self.source.columns for column in self.chosen(name)}
        return [
            Column(quantity, index, heading)
            for index, heading in enumerate(self.table.headings)
            if heading.quantity == quantity and index not in taken
        ]

    def listing(self) -> str:
        named = [f"{i} '{h.text[:60]}'" for i, h in enumerate(self.table.headings, 1) if h.text]
        if self.table.header is None:
            return f"The table ({self.table.place}) has no header."
        return f"The columns (line {self.table.header.line}) are {', '.join(named[:30])}."

    def unit(self, column: Column) -> Unit | None:
        dimension, key = DIMENSIONS[column.quantity], f"units.{column.quantity}"
        if column.quantity in self.source.units:
            with located(key):
                return unit_of(self.source.units[column.quantity], dimension)
        units = column.heading.units
        if column.heading.unknown_unit:
            fault = f"has the unknown or doubtful unit '{column.heading.unknown_unit}'"
        elif len({(unit.dimension, unit.size) for unit in units}) > 1:
            fault = f"names several units ({', '.join(unit.name for unit in units)})"
        elif units and units[0].dimension != dimension:
            fault = f"is in {units[0].name}, which is no unit of {column.quantity}"
        else:
            return units[0] if units else None
        example = {"ratio": "1", "stress": "MPa", "force": "N", "length": "mm"}[dimension]
        raise InputError(f'{column} {fault}. State the unit, as in {key} = "{example}".')

    def numbers(self, columns: Sequence[Column]) -> tuple[NDArray, NDArray]:
        """The complete rows, in mm, N, MPa and fractions where units are known; and their lines."""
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
        if self.table.text_lines:
            self.warnings.append(f"left out {_lines(self.table.text_lines)}: text, not data.")
        encoding = self.table.grid.guessed_encoding
        if encoding and not all(column.heading.text.isascii() for column in columns):
            self.warnings.append(
                f"is not clean Unicode and was read as {encoding}, giving "
                f"{', '.join(map(str, columns))}. Set `encoding` to confirm or correct this."
            )
        return values[complete], lines[complete]

    def _heading(self, index: int) -> Heading:
        return self.table.headings[index] if index < len(self.table.headings) else Heading("")

    def _index(self, choice: Choice) -> int:
        if isinstance(choice, int):
            if all(len(row.cells) < choice for row in self.table.body):
                raise InputError(f"there is no column {choice}. {self.listing()}")
            return choice - 1
        texts = [heading.text for heading in self.table.headings]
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

    def _cells(self, index: int) -> list[tuple[int, Cell]]:
        return [
            (line, cells[index] if index < len(cells) else "") for line, cells in self.table.body
        ]

    def _check_width(self) -> None:
        """Cells beyond the header mean that the columns may have slipped."""
        separator, header = self.table.grid.separator, self.table.header
        if separator not in (",", " ") and not (separator and header):
            return
        # Decimal commas would fill the unnamed columns of a file that commas separate.
        width = len(header.cells if header and separator != "," else self.table.headings)
        width = width or len(self.table.body[len(self.table.body) // 2].cells)
        for line, cells in self.table.body:
            extra = any(re.match(r"[-+.\d]", str(cell)) for cell in cells[width:])
            if extra or (separator == " " and len(cells) < width):
                raise InputError(
                    f"line {line} has {len(cells)} values where the table has {width} columns. "
                    "Is the separator also inside the numbers, or a value or heading missing? "
                    "Correct the file, set `separator`, or choose the cells with `range`."
                )

    def _decimal_mark(self, column: Column) -> str:
        if self.source.decimal:
            return self.source.decimal
        own = decimal_marks(self._cells(column.index))
        if "." in own and "," in own:
            (first, point), (second, comma) = own["."], own[","]
            raise InputError(
                f"{column} has both a decimal point ('{point}', line {first}) and a decimal "
                f"comma ('{comma}', line {second}). Correct one of them."
            )
        if own.keys() != {"?"}:
            return "," if "," in own else "."
        everywhere = decimal_marks(
            (row.line, cell) for row in self.table.body for cell in row.cells
        )
        line, cell = own["?"]
        if len(marks := everywhere.keys() - {"?"}) == 1:
            mark = marks.pop()
            if mark not in cell:
                self.warnings.append(
                    f"'{cell}' (line {line}) was read as {to_number(cell, mark):g}, since other "
                    f"columns use '{mark}' for decimals. Set `decimal` to confirm or correct this."
                )
            return mark
        if not marks and "." in cell and self.table.grid.separator != ";":
            return "."
        raise InputError(
            f"line {line}: '{cell}' may be {to_number(cell, '.'):g} or {to_number(cell, ','):g}. "
            'Set decimal = "." or decimal = ",".'
        )

    def _values(self, column: Column) -> NDArray:
        mark, unit = self._decimal_mark(column), self.unit(column)
        cells = self._cells(column.index)
        values = np.empty(len(cells))
        for position, (line, cell) in enumerate(cells):
            try:
                values[position] = to_number(cell, mark)
            except InputError as error:
                raise InputError(
                    f"line {line}, {column}: {error}. Correct or empty the cell, or leave the "
                    "line out with rows = [first, last]."
                ) from None
        signs = {isinstance(c, str) and c.endswith("%") for _, c in cells if not is_missing(c)}
        if True in signs and (False in signs or DIMENSIONS[column.quantity] != "ratio"):
            unsigned = [isinstance(c, float) or not c.endswith("%") for _, c in cells]
            if np.nan_to_num(values[unsigned]).any() or DIMENSIONS[column.quantity] != "ratio":
                raise InputError(f"{column} has stray per cent signs. Write its cells alike.")
        stated = " in %" if True in signs else f" in {unit.name}" if unit else ", no unit stated"
        comma = ", decimal commas" if mark == "," else ""
        self.notes.append(f"{column.quantity.replace('_', ' ')} from {column}{stated}{comma}")
        return values * unit.size if unit and True not in signs else values


def _folded(text: str) -> str:
    return "".join(tidy(text).casefold().split())


def _lines(lines: Sequence[int] | NDArray) -> str:
    listed = ", ".join(map(str, lines[:_MOST_LINES_LISTED]))
    more = len(lines) - _MOST_LINES_LISTED
    return f"line{'s' * (len(lines) > 1)} {listed}" + (f" and {more} more" if more > 0 else "")
