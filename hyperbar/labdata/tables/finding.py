"""Find the tables of numbers in a sheet."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hyperbar.labdata.tables.header import Header, is_unit, read_header, recognised
from hyperbar.labdata.tables.numbers import is_missing, is_number
from hyperbar.labdata.tables.source import Cell, Row, Sheet

type Pattern = str
"""A letter for each cell of a row: n for a number, w for words, - if missing, a space if empty."""
type Line = tuple[Row, Pattern]

_DIGITS = str.maketrans("023456789", "1" * 9)
_MOST_ROWS_IN_A_HEADER, _MOST_SUMMARIES = 3, 12
# A word that is mostly digits is a mistyped number, which gets its own message.
_MISTYPED = re.compile(r"[\d.,+-]*\w?[\d.,]+|[\d.,+-]+ ?\S+")
_SUMMARY = re.compile(
    r"(?i)(mean|average|avg|median|std|st\.? ?dev|standard|s\.?d|s\.?e\.?m?|cv|cov|coeff\w*"
    r"|variance|min|max|minimum|maximum|sum|total|range|count|mittel\w*|summe|moyenne|écart"
    r"|media|promedio|среднее)(?![^\W\d_])|平均|标准|標準|最大|最小|合计|合計"
)


@dataclass(frozen=True)
class DataTable:
    sheet: Sheet
    header: Header
    body: list[Row]
    filled: frozenset[int]
    """The columns that hold any number."""
    text_lines: list[int]
    """Remarks and summaries among the rows."""

    @property
    def place(self) -> str:
        lines = f"lines {self.body[0].line} to {self.body[-1].line}"
        return f"sheet '{self.sheet.name}', {lines}" if self.sheet.name else lines


def find_tables(sheet: Sheet) -> Iterator[DataTable]:
    """A table is a run of rows with numbers. A row of several words starts the next one."""
    lines = [line for line in zip(sheet.rows, _patterns(sheet.rows), strict=True) if line[1]]
    above: list[Row] = []
    run: list[Line] = []
    remarks: list[Row] = []
    for line, is_text in zip(lines, _are_text(lines), strict=True):
        row, pattern = line
        if run and not is_text:
            run.append(line)
        elif not run:
            opens = not is_text and pattern.count("n") >= (2 if "w" in pattern else 1)
            if opens:
                run.append(line)
            else:
                above.append(row)
        elif len(run) <= _MOST_ROWS_IN_A_HEADER and _has_units(row):
            above += [*(each for each, _ in run), row]  # numbers between the names and the units
            run = []
        elif len(pattern.replace(" ", "")) == 1:
            remarks.append(row)
        else:
            is_last = line is lines[-1]
            yield from _table(sheet, above, run, [*remarks, row] if is_last else remarks)
            above = [*(each for each in remarks if each.line > run[-1][0].line), row]
            run, remarks = [], []
    yield from _table(sheet, above, run, remarks)


def _patterns(rows: Sequence[Row]) -> Iterator[Pattern]:
    """Rows that differ only in their digits are looked at once, which keeps long files quick."""
    known: dict[object, Pattern] = {}
    for _, cells in rows:
        try:
            shape: object = "\0".join(cells).translate(_DIGITS)  # type: ignore[arg-type]
        except TypeError:
            shape = tuple([cell if isinstance(cell, str) else 0 for cell in cells])
        if shape not in known:
            known[shape] = "".join(map(_letter, cells)).rstrip()
        yield known[shape]


def _letter(cell: Cell) -> str:
    if is_number(cell):
        return "n"
    if cell == "" or (len(str(cell)) > 2 and not str(cell).strip("-=_: ")):
        return " "
    return "-" if is_missing(cell) else "w"


def _are_text(lines: Sequence[Line]) -> list[bool]:
    """Words that stand over numbers make a header, whatever stands beside them."""
    flags, below = [], ""
    for row, pattern in reversed(lines):
        is_text = "w" in pattern and pattern != below
        if is_text and "n" in pattern:
            over = [each for each in zip(row.cells, pattern, below, strict=False) if each[2] == "n"]
            words = [str(cell) for cell, letter, _ in over if letter == "w"]
            # 1 is also the unit of a ratio.
            numbers = [cell for cell, letter, _ in over if letter == "n" and cell not in ("1", 1.0)]
            is_text = (
                len(words) > max(1, len(numbers))
                or recognised(words) >= 2
                or sum(map(is_unit, words)) > bool(numbers)
            )
        if not is_text and pattern.count("n") >= 2:
            below = pattern
        flags.append(is_text)
    return flags[::-1]


def _has_units(row: Row) -> bool:
    return any(is_unit(str(cell)) for cell in row.cells) and recognised(row.cells) < 2


def _table(
    sheet: Sheet, above: list[Row], run: list[Line], remarks: list[Row]
) -> Iterator[DataTable]:
    counts = Counter(pattern for _, pattern in run)
    full = [pattern for pattern in counts if pattern.count("n") >= 2]
    if not full:
        return
    typical = max(full, key=lambda pattern: (counts[pattern], -pattern.count("w")))
    labelled = set(_labelled(run, typical))
    body = [row for row, _ in run if row.line not in labelled]
    if not body:
        return
    filled = frozenset(i for pattern in counts for i, letter in enumerate(pattern) if letter == "n")
    among = [row.line for row in remarks if row.line < run[-1][0].line]
    # A comment that has no cell for each column is no heading, though it may state a unit.
    misfits = [r for r in above if r.line in sheet.comments and len(r.cells) <= max(filled)]
    lines = {row.line for row in misfits}
    above = [row for row in above if row.line not in lines]
    header = read_header(above, body, filled, [*misfits, *remarks])
    yield DataTable(sheet, header, body, filled, sorted([*labelled, *among]))


def _labelled(run: list[Line], typical: Pattern) -> Iterator[int]:
    """The lines that say "mean" or the like, or start with a word where the others have none.

    Among the rows, a word in a column that is otherwise empty only marks a measurement.
    """
    alike = [row for row, pattern in run if pattern == typical]
    all_say_so = any(_SUMMARY.match(str(cell)) for cell in alike[len(alike) // 2].cells)
    for index, (row, pattern) in enumerate(run):
        is_near_an_end = not _MOST_SUMMARIES <= index < len(run) - _MOST_SUMMARIES
        if "w" not in pattern or (pattern == typical and not is_near_an_end):
            continue
        first = len(pattern) - len(pattern.lstrip())
        usual = typical[first : first + 1]
        is_outside = not alike[0].line < row.line < alike[-1].line
        word = pattern[first] == "w" and not _MISTYPED.fullmatch(str(row.cells[first]))
        said = any(_SUMMARY.match(str(cell)) for cell in row.cells[: len(typical) + 1])
        if (word and (usual == "n" or (usual != "w" and is_outside))) or (said and not all_say_so):
            yield row.line
