"""VTK's unstructured grids. meshio refuses DOLFINx's, and drops voxels and all pieces but one."""

import base64
import lzma
import re
import zlib
from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, fromstring

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.mesh.contents import Contents, check_count, joined
from hyperbar.mesh.formats.raw import text
from hyperbar.mesh.formats.vtk_cells import grid

_DECOMPRESSORS: dict[str, Callable[[], Any]] = {
    "vtkZLibDataCompressor": zlib.decompressobj,
    "vtkLZMADataCompressor": lzma.LZMADecompressor,
}


class _File:
    def __init__(self, raw: bytes):
        # Raw appended data is not XML, so it is cut out first.
        markup, found, rest = raw.partition(b"<AppendedData")
        opening, _, rest = rest.partition(b"_")
        if found and b"</AppendedData>" not in rest:
            raise ValueError("its appended data ends early")
        self._appended, self._is_raw = rest.rpartition(b"</AppendedData>")[0], b"raw" in opening
        self.root = fromstring(text(markup + b"</VTKFile>" * bool(found)).lstrip())
        self._order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self._offsets = [int(item.attrib["offset"]) for item in self.root.iterfind(".//*[@offset]")]

    def array(self, item: Element) -> NDArray:
        dtype, form = self._dtype(item.attrib["type"]), item.get("format", "ascii")
        content = "".join([item.text or "", *(child.tail or "" for child in item)]).strip()
        if form == "ascii":
            return np.fromstring(content, float if dtype.kind == "f" else np.int64, sep=" ")
        data = content.encode()
        if form == "appended":
            start = int(item.attrib["offset"])
            data = self._appended[
                start : min((o for o in self._offsets if o > start), default=None)
            ]
        if form != "appended" or not self._is_raw:  # header and data may each be padded
            data = b"".join(map(base64.b64decode, re.findall(rb"[^=]+=*", b"".join(data.split()))))
        return np.frombuffer(self._unpacked(data), dtype)

    def _dtype(self, name: str) -> np.dtype:
        return np.dtype(name.lower()).newbyteorder(self._order)  # type: ignore[arg-type]

    def _unpacked(self, data: bytes) -> bytes:
        word = self._dtype(self.root.get("header_type", "UInt32"))
        first = int(np.frombuffer(data, word, 1)[0])
        if not (compressor := self.root.get("compressor")):
            return data[word.itemsize : word.itemsize + first]
        if compressor not in _DECOMPRESSORS:
            raise InputError(f"is packed with {compressor}. Save it with ZLib or LZMA, or none.")
        blocks, full_size, _, *sizes = np.frombuffer(data, word, 3 + first).tolist()
        check_count(blocks * full_size // 8, "numbers")
        ends = np.cumsum([(3 + blocks) * word.itemsize, *sizes])
        return b"".join(
            _DECOMPRESSORS[compressor]().decompress(data[start:end], max(full_size, 1))
            for start, end in pairwise(ends)
        )


def read(path: Path) -> Contents:
    file = _File(path.read_bytes())
    pieces = file.root.findall("UnstructuredGrid/Piece")
    if not pieces:
        raise InputError("holds no unstructured grid. Save the solid's cells as .vtu.")
    return reduce(joined, (_piece(file, piece) for piece in pieces))


def _piece(file: _File, piece: Element) -> Contents:
    count = check_count(int(piece.attrib["NumberOfCells"]), "elements")
    item = piece.findall("Points/DataArray")[0]
    size = int(piece.attrib["NumberOfPoints"]), int(item.get("NumberOfComponents", 3))
    points = file.array(item).reshape(size)
    cells = {item.get("Name"): file.array(item) for item in piece.iterfind("Cells/DataArray")}
    ends, codes = (cells[name].astype(np.int64).reshape(count) for name in ("offsets", "types"))
    arrays = _arrays(file, piece, "CellData", count), _arrays(file, piece, "PointData", len(points))
    return grid(points, cells["connectivity"], ends, codes, *arrays)


def _arrays(file: _File, piece: Element, section: str, count: int) -> dict[str, NDArray]:
    return {
        item.get("Name", ""): file.array(item).reshape(count, width)
        for item in piece.iterfind(f"{section}/DataArray")
        if (width := int(item.get("NumberOfComponents") or 1)) <= 3
        and item.get("type") not in ("String", "Bit")
    }
