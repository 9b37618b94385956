"""An xlsx workbook to cells."""

import io
import re
import warnings
import zipfile
from typing import Any

from hyperbar.errors import InputError, unknown
from hyperbar.labdata.tables.numbers import tidy
from hyperbar.labdata.tables.source import Cell, Choice, Row, Sheet
from hyperbar.runtime.limits import MAX_DATA_BYTES

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|\\.')


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _OLD_OFFICE))


def read_sheets(raw: bytes, sheet: Choice | None) -> list[Sheet]:
    """The chosen sheet, or else every visible one."""
    import openpyxl

    if raw.startswith(_OLD_OFFICE):
        raise InputError("is an old xls workbook or has a password. Save it as plain xlsx or CSV.")
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_DATA_BYTES:
                raise InputError("is too large once unpacked. Export the sheet as CSV.")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            return [_grid(found) for found in _chosen(book.worksheets, sheet)]
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its zip and XML parsers do
        raise InputError(
            f"cannot be read as an xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from None


def _chosen(sheets: list[Any], choice: Choice | None) -> list[Any]:
    if choice is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    if isinstance(choice, int) and choice <= len(sheets):
        return [sheets[choice - 1]]
    for sheet in sheets:
        if sheet.title.strip().casefold() == str(choice).strip().casefold():
            return [sheet]
    raise InputError(unknown("sheet", choice, [sheet.title for sheet in sheets]))


def _grid(sheet: Any) -> Sheet:
    sheet.reset_dimensions()  # some exporters declare a wrong size
    rows = [Row(line, list(map(_cell, cells))) for line, cells in enumerate(sheet.iter_rows(), 1)]
    return Sheet(rows, (f"sheet '{sheet.title}'",), sheet=sheet.title)


def _cell(cell: Any) -> Cell:
    if isinstance(cell.value, bool) or not isinstance(cell.value, int | float):
        return "" if cell.value is None else tidy(str(cell.value))
    # What shows as 50% is stored as 0.5, and must not be divided again for a "(%)" heading.
    if "%" in _LITERAL_IN_FORMAT.sub("", cell.number_format or ""):
        return f"{100 * cell.value:.16e}%"
    return float(cell.value)
