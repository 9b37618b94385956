"""The specimen's size, where the lines above a table state it."""

import math
import re
from collections.abc import Iterator

from hyperbar.labdata.tables.finding import DataTable
from hyperbar.labdata.tables.units import find_unit

_MOST_ROWS = 200
_NAMES = {
    "area": r"area|cross.?section|querschnitt\w*|面积|断面積",
    "length": r"length|height|länge|höhe|longueur|标距|標点距離|\bl0",
    "width": r"width|breite|largeur|宽度|幅",
    "thickness": r"thickness|dicke|épaisseur|厚度|厚さ",
    "diameter": r"diameter|durchmesser|diamètre|直径",
}
_UNIT = r"[(\[]?((?:[cmμu]?m|inch|in)(?:\^?2)?)(?![^\W\d])[)\]]?"
_VALUE = rf"[^\d]{{0,30}}?(?:(?<![^\W\d_]){_UNIT})?[\s:=]*(\d+(?:[.,]\d+)?) *(?:{_UNIT})?"


def offered_size(table: DataTable, key: str) -> str:
    """A sentence that offers a value for `length` or `area`; empty if the file states none."""
    stated: dict[str, tuple[int, float]] = {}
    for name, line, size in _sizes(table):
        stated.setdefault(name, (line, size))
    if key in stated:
        line, size = stated[key]
    elif key == "area" and stated.keys() >= {"width", "thickness"}:
        line, size = stated["width"][0], stated["width"][1] * stated["thickness"][1]
    elif key == "area" and "diameter" in stated:
        line, size = stated["diameter"][0], math.pi / 4 * stated["diameter"][1] ** 2
    else:
        return ""
    return f' Line {line} suggests {key} = "{size:.6g} {"mm2" if key == "area" else "mm"}".'


def _sizes(table: DataTable) -> Iterator[tuple[str, int, float]]:
    """In mm or mm². A gauge length comes before any other length."""
    rows = [row for row in table.sheet.rows[:_MOST_ROWS] if row.line < table.body[0].line]
    texts = [(row.line, " ".join(map(str, row.cells)).casefold()[:300]) for row in rows]
    for line, text in sorted(texts, key=lambda each: not re.search("gau?ge", each[1])):
        for name, pattern in _NAMES.items():
            if match := re.search(rf"(?:{pattern})(?: [a-z]0)?{_VALUE}", text):
                unit = find_unit(match[1] or match[3] or "")
                if unit and unit.dimension == ("area" if name == "area" else "length"):
                    yield name, line, float(match[2].replace(",", ".")) * unit.size
