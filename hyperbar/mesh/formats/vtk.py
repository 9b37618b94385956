"""VTK's legacy files. meshio fails on the binary ones that VTK itself writes."""

import re
from pathlib import Path
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.mesh.contents import Contents, Numbers, check_count
from hyperbar.mesh.formats import others
from hyperbar.mesh.formats.raw import run, text
from hyperbar.mesh.formats.vtk_cells import grid

_HEADER = re.compile(rb"# vtk DataFile[^\n]*\n[^\n]*\n\s*(ASCII|BINARY)\s+DATASET\s+(\w+)", re.I)
_LINE = re.compile(rb"\s*([^\n]*)\n?")
_WORDS = re.compile(rb"\n[ \t]*(?!nan\b|inf\b)[^\s\d.+-]", re.I)
_BLANK_LINE = re.compile(rb"\n[ \t\r]*\n|\Z")
_TYPES = {"float": "f4", "double": "f8", "vtkidtype": "i4", "signed_char": "i1"}
for _name, _size in {"char": 1, "short": 2, "int": 4, "long": 8}.items():
    _TYPES |= {_name: f"i{_size}", f"unsigned_{_name}": f"u{_size}"}
    _TYPES |= {f"vtktypeint{8 * _size}": f"i{_size}", f"vtktypeuint{8 * _size}": f"u{_size}"}
_WIDTHS = {"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6}
_WIDTHS |= dict.fromkeys(("GLOBAL_IDS", "PEDIGREE_IDS", "EDGE_FLAGS"), 1)


class _Stream:
    """Lines of words, each followed by the numbers that it announces."""

    def __init__(self, raw: bytes, position: int, is_binary: bool):
        self._raw, self._position, self.is_binary = raw, position, is_binary

    def words(self) -> list[str]:
        line = _LINE.match(self._raw, self._position)
        assert line
        self._position = line.end()
        if (words := text(line[1]).split()) == ["METADATA"]:
            self._position = next(_BLANK_LINE.finditer(self._raw, self._position - 1)).end()
            return self.words()
        return words

    def takes(self, word: bytes) -> list[str]:
        """The next line, if it starts with `word`."""
        is_next = self._raw[self._position : self._position + 99].lstrip().upper().startswith(word)
        return self.words() if is_next else []

    def numbers(self, count: int, kind: str) -> NDArray:
        check_count(count, "numbers")
        if kind.lower() == "string":
            return self._skip_strings(count)
        dtype = np.dtype(">" + _TYPES[kind.lower()])
        wide = float if dtype.kind == "f" else np.int64
        if self.is_binary:
            values = np.frombuffer(self._raw, dtype, count, self._position)
            self._position += values.nbytes
            return values.astype(wide)
        following = _WORDS.search(self._raw, self._position - 1)
        end = following.start() + 1 if following else len(self._raw)
        body, self._position = self._raw[self._position : end].strip(), end
        return np.fromstring(body, wide, sep=" ").reshape(count)

    def _skip_strings(self, count: int) -> NDArray:
        for _ in range(count):
            if self.is_binary:  # the two highest bits give the width of the length
                width = 8 >> (self._raw[self._position] >> 6)
                length = int.from_bytes(self._raw[self._position : self._position + width])
                self._position += width + length % 2 ** (8 * width - 2)
            else:
                self._position = self._raw.index(b"\n", self._position) + 1
        return np.full(count, np.nan)


def read(path: Path) -> Contents:
    raw = path.read_bytes()
    if not (header := _HEADER.search(raw, 0, 2**12)) or header[1].upper() == b"ASCII":
        raw = text(raw).encode()
    if not (header := _HEADER.search(raw, 0, 2**12)):
        raise ValueError("it has no VTK header")
    if (dataset := header[2].upper()) == b"POLYDATA":
        raise InputError("holds a surface (POLYDATA). Save the cells as an unstructured grid.")
    if dataset != b"UNSTRUCTURED_GRID":
        return others.read(path)
    stream = _Stream(raw, header.end(), header[1].upper() == b"BINARY")
    data: dict[str, dict[str, NDArray]] = {"": {}, "CELL_DATA": {}, "POINT_DATA": {}}
    section, count, points = "", 0, np.empty((0, 3))
    nodes = ends = codes = np.empty(0, np.int64)
    while words := stream.words():
        if (key := words[0].upper()) == "POINTS":
            points = stream.numbers(3 * int(words[1]), words[2]).reshape(-1, 3)
        elif key == "CELLS":
            nodes, ends = _cells(stream, int(words[1]), int(words[2]))
        elif key == "CELL_TYPES":
            codes = stream.numbers(int(words[1]), "int")
        elif key in data:
            section, count = key, int(words[1])
        else:
            data[section] |= _attributes(stream, key, words[1:], count)
    on_cells = {name: values.reshape(len(ends), -1) for name, values in data["CELL_DATA"].items()}
    return grid(points, nodes, ends, codes.reshape(len(ends)), on_cells, data["POINT_DATA"])


def _cells(stream: _Stream, count: int, size: int) -> tuple[Numbers, Numbers]:
    """Since version 5 with offsets; before, each cell's nodes follow their number."""
    if words := stream.takes(b"OFFSETS"):
        ends = stream.numbers(count, words[1])[1:]
        return stream.numbers(size, stream.words()[1]), ends
    flat = stream.numbers(size, "int")
    nodes, sizes = [flat[:0]], [flat[:0]]
    while len(flat):
        rows = run(flat, 1 + check_count(int(flat[0]), "nodes"), [0], count)
        flat = flat[rows.size :]
        nodes.append(rows[:, 1:].ravel())
        sizes.append(rows[:, 0])
    return np.concatenate(nodes), np.cumsum(np.concatenate(sizes))


def _attributes(stream: _Stream, key: str, words: list[str], count: int) -> dict[str, NDArray]:
    if key == "FIELD":
        arrays = {}
        for _ in range(int(words[1])):
            if (head := stream.words()) != ["NULL_ARRAY"]:
                width, rows = int(head[1]), int(head[2])
                arrays[unquote(head[0])] = stream.numbers(width * rows, head[3]).reshape(
                    rows, width
                )
        return arrays
    if key in ("COLOR_SCALARS", "LOOKUP_TABLE"):
        size = int(words[1]) * (count if key == "COLOR_SCALARS" else 4)
        stream.numbers(size, "unsigned_char" if stream.is_binary else "float")
        return {}
    if key == "SCALARS":
        width, kind = int(words[2]) if words[2:] else 1, words[1]
        stream.takes(b"LOOKUP_TABLE")
    elif key == "TEXTURE_COORDINATES":
        width, kind = int(words[1]), words[2]
    else:
        width, kind = _WIDTHS[key], words[1]
    return {unquote(words[0]): stream.numbers(count * width, kind).reshape(count, width)}
