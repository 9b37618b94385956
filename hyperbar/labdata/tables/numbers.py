"""Cells to numbers, whichever of point and comma is the decimal mark."""

import math
import re
import unicodedata
from collections.abc import Iterable

from hyperbar.errors import InputError
from hyperbar.labdata.tables.source import Cell


def _number(decimal: str, group: str) -> str:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '’][0-9]{{3}})+)"
    digits = rf"(?:{whole}(?:[{decimal}][0-9]+)?|[{decimal}][0-9]+)"
    bare_point = r"|[0-9]+\." if decimal == "." else ""
    return rf"[+-]?(?:{digits}{bare_point})(?:[eEdD][+-]?[0-9]+)? ?%?"


_PATTERNS = {".": re.compile(_number(".", ",")), ",": re.compile(_number(",", "."))}
_EITHER = re.compile("|".join(pattern.pattern for pattern in _PATTERNS.values()))
_TO_PYTHON = {
    ".": str.maketrans("dD", "ee", ", '’%"),
    ",": str.maketrans("dD,", "ee.", ". '’%"),
}
_MISSING = re.compile(r"(?i)|-+|[—–?]|n/?a|n\.a\.|[+-]?nan|null|none|#[A-Z/0-9]+[!?]?")


def tidy(cell: str) -> str:
    """Fold full-width digits, no-break spaces, superscripts and typographic minus signs."""
    if not cell.isascii():
        # A superscript after a digit is a power, which folding would turn into another digit.
        cell = re.sub(r"(?<=\d)(?=[⁻⁰¹²³⁴-⁹])", "^", cell)
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    return cell.strip()


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or _EITHER.fullmatch(cell) is not None


def is_missing(cell: Cell) -> bool:
    """Empty, or one of the ways in which programs write that there is no value."""
    return isinstance(cell, str) and _MISSING.fullmatch(cell) is not None


def decimal_marks(cells: Iterable[tuple[int, Cell]]) -> dict[str, tuple[int, str]]:
    """For each mark, the first line and cell that make sense only with it as the decimal mark.

    Under "?" is the first cell that makes sense with either and differs, as 1,234 does.
    """
    found: dict[str, tuple[int, str]] = {}
    for line, cell in cells:
        if isinstance(cell, str) and ("," in cell or ("." in cell and found.keys() != {"."})):
            marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
            if marks:
                found.setdefault(marks[0] if len(marks) == 1 else "?", (line, cell))
    return found


def to_number(cell: Cell, decimal: str) -> float:
    """The value, NaN where it is missing. A per cent sign divides by 100."""
    if isinstance(cell, float):
        value = cell
    elif _PATTERNS[decimal].fullmatch(cell):
        value = float(cell.translate(_TO_PYTHON[decimal])) / (100 if cell.endswith("%") else 1)
    elif is_missing(cell):
        return math.nan
    else:
        with_mark = f" with '{decimal}' as the decimal mark" if is_number(cell) else ""
        raise InputError(f"'{cell[:40]}' is not a number{with_mark}")
    if not abs(value) < 1e100:
        raise InputError(f"'{str(cell)[:40]}' is too large to be a measurement")
    return value
