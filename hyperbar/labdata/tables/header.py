"""From the rows above a table to one heading for each column."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from hyperbar.labdata.tables.headings import DYNAMIC, Heading, is_qualifier, read_heading
from hyperbar.labdata.tables.numbers import is_number
from hyperbar.labdata.tables.source import Cell, Row
from hyperbar.labdata.tables.units import Unit, find_unit

_MOST_ROWS, _MOST_ROWS_OF_PREAMBLE = 12, 200
_SAYS_UNITS = re.compile(r"(?i)\bunit(s|és?)?\b|einheit|unidad|单位|単位|единиц")
_LABEL = re.compile(
    r"(?i)specimen|sample|\b(test|run|trial|probe|channel|ch|series|no)(?![a-z])|éprouvette"
    r"|#|试样|試験|образец"
)
_AXIS = re.compile(r"(?i)[xy12]|xx|yy|11|22")


@dataclass(frozen=True)
class Header:
    headings: list[Heading]
    """One per column up to the last that has a name; none if the table has no header."""
    row: Row | None
    spare_units: list[tuple[int, Unit]]
    """Units stated near the table that belong to no column, each with its line."""


def is_unit(text: str) -> bool:
    return bool(re.fullmatch(r"[(\[].*[)\]]", text) or (text != "1" and find_unit(text)))


def recognised(cells: Iterable[Cell]) -> int:
    return sum(read_heading(cell).marks_header for cell in cells if isinstance(cell, str))


def read_header(
    above: Sequence[Row], body: Sequence[Row], filled: frozenset[int], remarks: Sequence[Row]
) -> Header:
    names, others = _header_rows(above[-_MOST_ROWS:])
    texts = [_text(cell) for cell in names.cells] if names else []
    texts = [f"({text})" if find_unit(text) and text.strip("1-/") else text for text in texts]
    spare = [
        (row.line, unit)
        for row in (*above[-_MOST_ROWS_OF_PREAMBLE:], *remarks)
        if row is not names and row not in others
        for unit in _stated_units(row)
    ]
    for row in others:
        spare += [(row.line, unit) for unit in _add_row(texts, row, filled)]
    _add_units_beside(texts, body, filled)
    while texts and not texts[-1]:
        texts.pop()
    first = names or next(iter(others), None)
    return Header([read_heading(text) for text in texts], first if texts else None, spare)


def _header_rows(rows: Sequence[Row]) -> tuple[Row | None, list[Row]]:
    """The row of names, and the rows that add to it."""
    named = [i for i, row in enumerate(rows) if recognised(row.cells) >= 2]
    index = named[-1] if named else None
    # x and y name positions, but right under other names they are components.
    if index and index - 1 in named and _repeats_axes(rows[index]):
        index -= 1
    if index is None:
        index = len(rows) - 1
        while index >= 0 and _only_adds(rows[index]):
            index -= 1
        words = [c for c in rows[index].cells if c != "" and not is_number(c)] if index >= 0 else []
        is_setting = index >= 0 and any(map(is_number, rows[index].cells[1:]))
        if is_setting or (len(words) < 2 and not recognised(words)):
            return None, list(rows[index + 1 :])
    top = index
    while top and _only_adds(rows[top - 1]):
        top -= 1
    under = [row for row in rows[index + 1 :] if not _is_setting(row)]
    return rows[index], [*rows[top:index], *under]


def _repeats_axes(row: Row) -> bool:
    texts = [text for text in map(_text, row.cells) if text]
    return all(map(_AXIS.fullmatch, texts)) and len(set(texts)) < len(texts)


def _only_adds(row: Row) -> bool:
    """It holds nothing but units, or words such as "engineering"."""
    texts = [text for text in map(_text, row.cells) if text and not _SAYS_UNITS.search(text)]
    several = len(texts) > 1  # one word alone is a title
    has_unit = any(map(is_unit, texts))  # beside which a K or an h is one too
    return bool(texts) and all(
        is_unit(t)
        or (several and (t == "1" or is_qualifier(t)))
        or (has_unit and any(find_unit(t, each) for each in DYNAMIC.values()))
        for t in texts
    )


def _is_setting(row: Row) -> bool:
    """Such as "Area, 10, mm2", or a number for each column."""
    texts = [_text(cell) for cell in row.cells]
    numbers = sum(is_number(text) and text != "1" for text in texts)
    return bool(numbers) and sum(map(is_unit, texts)) < 2


def _add_row(texts: list[str], row: Row, filled: frozenset[int]) -> Iterator[Unit]:
    """Extend the headings. Yields the units that stand over no numbers."""
    cells, before = [_text(cell) for cell in row.cells], list(texts)
    words = [cell for cell in cells if cell.strip("-=_")]
    # One word at the start of the row, or under every name, labels the specimen.
    alike = len(set(words)) == 1 and (len(words) > 1 or words[0] == cells[0])
    is_label = alike and not is_unit(words[0])
    texts += [""] * (len(cells) - len(texts))
    for index, cell in enumerate(cells):
        if not cell.strip("-=_") or (is_number(cell) and (cell != "1" or is_label)):
            continue
        if is_unit(cell) and index not in filled and not texts[index]:
            yield from _stated_units(Row(row.line, [cell]))
        elif _AXIS.fullmatch(cell) and cell != "1":
            # A name may span the columns of its components.
            texts[index] = f"{next((t for t in before[index::-1] if t), '')} {cell}"
        elif is_qualifier(cell) or recognised([cell]):
            texts[index] = f"{texts[index]} {cell}".strip()
        elif is_unit(cell) or not (is_label or _LABEL.search(cell) or _SAYS_UNITS.search(cell)):
            texts[index] = (
                texts[index] + (f" {cell}" if cell[0] in "([" else f" ({cell})")
            ).strip()
        else:
            yield from _stated_units(Row(row.line, [cell]))


def _add_units_beside(texts: list[str], body: Sequence[Row], filled: frozenset[int]) -> None:
    """A unit may have a column of its own, to the right of its numbers."""
    middle = body[len(body) // 2].cells
    for index in sorted(index + 1 for index in filled if index + 1 not in filled):
        found = {texts[index].strip("()[]")} if index < len(texts) else set()
        if index < len(middle) and find_unit(str(middle[index])):
            found |= {str(cells[index]) for _, cells in body if index < len(cells)}
        if units := sorted(text for text in found if text.strip("-/") and find_unit(text)):
            texts += [""] * (index + 1 - len(texts))
            texts[index - 1] += "".join(f" ({unit})" for unit in units)


def _stated_units(row: Row) -> Iterator[Unit]:
    """From a row of units, or from a remark such as "Stresses in kPa"."""
    texts = [_text(cell) for cell in row.cells]
    line = " ".join(texts)
    if _SAYS_UNITS.search(line):
        texts = [word for word in re.split(r"[\s,;:=]+", line) if word != "in"]
    elif any(is_number(text) and text != "1" for text in texts):
        return
    elif not re.search(r"\d", line):
        texts += re.findall(r"\bin ([^\s,;]+)", line)
    for text in texts:
        unit = find_unit(text.strip("()[]."))
        if unit and (unit.dimension != "ratio" or unit.size != 1):
            yield unit


def _text(cell: Cell) -> str:
    return f"{cell:g}" if isinstance(cell, float) else cell
