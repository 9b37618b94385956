"""STL files, which hold a tool's surface and never a body.

meshio takes a binary file that is cut short for text, and passes over text that is.
"""

import re
from pathlib import Path

import numpy as np

from hyperbar.errors import InputError, located
from hyperbar.files import check_readable, unicode_encoding
from hyperbar.mesh.contents import Points
from hyperbar.mesh.formats.raw import text
from hyperbar.runtime import limits

_HEADER = 84
_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])
_FACET = re.compile(
    r"loop" + r"\s+vertex\s+(\S+)\s+(\S+)\s+(\S+)" * 3 + r"\s+end\s?loop\s+end\s?facet"
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_AGAIN = "Export it again, as ASCII or binary STL."


def read_facets(path: Path) -> Points:
    """The three corners of each. Their order says where outside is; the normals are not read."""
    check_readable(path, limits.MAX_DATA_BYTES)
    raw = path.read_bytes()
    with located(path):
        corners = _ascii(text(raw).lower()) if _is_text(raw) else _binary(raw)
        if not len(corners):
            raise InputError(f"is empty: it has no facets. {_AGAIN}")
        if not (is_finite := np.isfinite(corners).all(axis=(1, 2))).all():
            raise InputError(f"facet {is_finite.argmin() + 1} has a corner at no place. {_AGAIN}")
    return corners


def _announced(raw: bytes) -> int:
    return int.from_bytes(raw[_HEADER - 4 : _HEADER], "little")


def _is_text(raw: bytes) -> bool:
    """The header does not tell, since many binary files start with "solid" too."""
    if len(raw) == _HEADER + _announced(raw) * _RECORD.itemsize:
        return False
    head = raw[:2000].decode(unicode_encoding(raw), errors="ignore").lower()
    if "outer loop" in head:
        return True
    return not _CONTROL.search(head)


def _binary(raw: bytes) -> Points:
    count, held = _announced(raw), max(len(raw) - _HEADER, 0) // _RECORD.itemsize
    if count > held or len(raw) < _HEADER:
        raise InputError(
            f"is truncated, or is no STL file: it ends after {held:,} of the {count:,} facets "
            f"that its header announces. {_AGAIN}"
        )
    # Some programs leave the count at zero, and some pad the file.
    return np.frombuffer(raw, _RECORD, count or held, _HEADER)["corners"].astype(float)


def _ascii(content: str) -> Points:
    if content.strip() and "solid" not in content and "facet" not in content:
        raise InputError(f"is no STL file. {_AGAIN}")
    # No comma separates anything, so one in a number is a decimal mark.
    content = content.replace(",", ".")
    starts = [each.start() for each in re.finditer(r"facet\s+normal\s", content)]
    rows = []
    for start, end in zip(starts, [*starts[1:], len(content)], strict=False):
        found = _FACET.search(content, start, end)
        try:
            rows.append(list(map(float, found.groups() if found else [""])))
        except ValueError:
            is_cut = not found and "endsolid" not in content[start:]
            fault = (
                "is truncated in this facet"
                if is_cut
                else "this facet is not 3 vertices of 3 numbers"
            )
            raise InputError(
                f"line {content.count('\n', 0, start) + 1}: {fault}. {_AGAIN}"
            ) from None
    return np.array(rows).reshape(-1, 3, 3)
