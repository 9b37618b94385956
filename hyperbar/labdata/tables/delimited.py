"""Text to cells: find the separator and split by it."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from hyperbar.labdata.tables.numbers import is_number, tidy
from hyperbar.labdata.tables.source import Cell, Row

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_LINES_SAMPLED = 300
_MOST_LINES_IN_A_ROW = 4
_STARTS_OF_DATA = frozenset("0123456789-+.,;")
_COMMENT_MARK = re.compile(r"^\s*(#+(?![A-Z/0-9]+[!?]|N/A)|//|%(?= *[A-Za-z]{4}))")
_PRIMED = re.compile(r"[^\"']*\b[EG](?:'{1,2}|\")")  # a storage or a loss modulus
_PLAIN = re.compile(r"[-+.,0-9eE \t]*")

# Ways to cut a line of headings where spaces both part the columns and stand within names.
_WORD = re.compile(r'"[^"]*"|\S+')
_WIDELY_SPACED = re.compile(r"\S+(?: \S+)*")
_PHRASE = re.compile(
    r"(?i)(?:(?:nominal|engineering|eng\.?|true|cauchy|shear) )*\S+(?: ratio)?(?: [(\[].*?[)\]])?"
)


def split_text(text: str, separator: str | None) -> tuple[list[Row], str, frozenset[int]]:
    """The rows, their separator, and the numbers of the lines that are comments."""
    lines = text.replace("，", ",").replace("；", ";").split("\n")
    if separator is None:
        some = lines[:: len(lines) // (10 * _LINES_SAMPLED) + 1]
        with_digits = [line for line in some if re.search(r"\d", line)]
        sample = with_digits[:: len(with_digits) // _LINES_SAMPLED + 1]
        separator = max(SEPARATORS, key=lambda candidate: _merit(sample, candidate))
    comments = frozenset(
        number
        for number, line in enumerate(lines, 1)
        if line[:1] not in _STARTS_OF_DATA and _COMMENT_MARK.match(line)
    )
    rows = _split_at_spaces(lines) if separator == " " else list(_records(lines, separator))
    return rows, separator, comments


def _merit(lines: list[str], separator: str) -> tuple[int, int]:
    """More rows of numbers are better; then fewer scraps of text beside the numbers."""
    rows = scraps = 0
    for line in lines:
        cells = _cleaned(_WORD.findall(line) if separator == " " else _cut(line, separator))
        numbers = sum(map(is_number, cells))
        # Cutting "1,5;2,5" at its commas also gives two numbers.
        torn = any(re.fullmatch(r"\d[\deE+-]*[;\t|].*", str(cell)) for cell in cells)
        if numbers >= 2 and not torn:
            rows += 1
            scraps += sum(cell != "" for cell in cells) - numbers
    return rows, -scraps


def _cut(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _records(lines: list[str], separator: str) -> Iterator[Row]:
    """A quoted heading may span a few lines, but a stray quote must not swallow the file."""
    is_bare = re.compile(rf"[-+.,0-9eE{re.escape(separator)}]+").fullmatch
    index = 0
    while index < len(lines):
        line, span = lines[index], 1
        if is_bare(line):  # the quickest way, for most rows of a long file
            index += 1
            yield Row(index, line.split(separator))  # type: ignore[arg-type]
            continue
        if line.count('"') % 2:
            for extra in range(1, _MOST_LINES_IN_A_ROW):
                joined = " ".join(lines[index : index + extra + 1])
                if joined.count('"') % 2 == 0:
                    if not any(map(is_number, _cleaned(_cut(joined, separator)))):
                        line, span = joined, extra + 1
                    break
        cells = _cut(line, separator) if '"' in line else line.split(separator)
        if line.isascii() and line[:1] in _STARTS_OF_DATA:  # a quick way
            yield Row(index + 1, [cell.strip(" \t\"'") for cell in cells])
        else:
            yield Row(index + 1, _cleaned(cells))
        index += span


def _cleaned(cells: list[str]) -> list[Cell]:
    cleaned = [cell if _PRIMED.fullmatch(cell) else cell.strip("\"'") for cell in map(tidy, cells)]
    if cleaned and (uncommented := _COMMENT_MARK.sub("", cleaned[0]).strip()) != cleaned[0]:
        # A heading may hide behind a comment mark, but a row that was commented out is no data.
        has_numbers = is_number(uncommented) or any(map(is_number, cleaned))
        cleaned = [] if has_numbers else [uncommented, *cleaned[1:]]
    return list(cleaned)


def _split_at_spaces(lines: list[str]) -> list[Row]:
    rows = [
        Row(number, [*line.split()] if _PLAIN.fullmatch(line) else _cleaned(_WORD.findall(line)))
        for number, line in enumerate(lines, 1)
    ]
    some = rows[:: len(rows) // (10 * _LINES_SAMPLED) + 1]
    widths = Counter(len(row.cells) for row in some if sum(map(is_number, row.cells)) >= 2)
    width = max(widths, key=widths.__getitem__, default=0)
    for index, row in enumerate(rows):
        if row.cells and not any(map(is_number, row.cells[:2])):
            line = _COMMENT_MARK.sub("", lines[index])
            cuts = [way.findall(line) for way in (_WIDELY_SPACED, _PHRASE, _WORD)]
            fitting = next((cut for cut in cuts if len(cut) == width), [line])
            rows[index] = Row(row.line, _cleaned(fitting))
    return rows
