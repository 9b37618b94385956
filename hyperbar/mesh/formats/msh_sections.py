"""The sections of a Gmsh file, read as numbers whether they are ASCII or binary."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.mesh.formats.raw import text

_START = re.compile(rb"\$(\w+)[ \t\r]*\n")
_FORMAT = re.compile(rb"\$MeshFormat\s+([\d.]+)\s+([01])\s+(\d+)[ \t\r]*\n(.{0,4})", re.DOTALL)


class File:
    def __init__(self, raw: bytes):
        header = _FORMAT.search(raw, 0, 2**16)
        if not header or header[2] == b"0":
            raw = text(raw).encode()
            header = _FORMAT.search(raw, 0, 2**16)
        if not header:
            raise InputError(
                "has no $MeshFormat section, so it is not a Gmsh mesh (Fluent and others also use "
                "the ending .msh). Save it from Gmsh in format 4.1 or 2.2."
            )
        self.raw = raw
        self.version = header[1].decode()
        self.binary = header[2] == b"1"
        order = ">" if header[4] == b"\0\0\0\1" else "<"
        size = "u4" if header[3] == b"4" else "u8"
        self.types = {"int": order + "i4", "size": order + size, "real": order + "f8"}

    def sections(self) -> Iterator[tuple[str, bytes]]:
        position = 0
        while start := _START.search(self.raw, position):
            name = start[1].decode()
            end = self.raw.find(b"$End" + start[1], start.end())
            if end < 0:
                raise InputError(f"is truncated: ${name} has no $End{name}. Export it again.")
            yield name, self.raw[start.end() : end]
            position = end + 1


class Cursor:
    """Hands out the numbers of a section in turn."""

    def __init__(self, file: File, body: bytes):
        self._types = file.types
        self._body = body
        self._numbers = None if file.binary else np.fromstring(body, sep=" ")
        self._position = 0

    def take(self, kind: str, count: int) -> NDArray:
        dtype = np.dtype(self._types[kind])
        if self._numbers is None:
            step, size = dtype.itemsize, len(self._body)
        else:
            step, size = 1, len(self._numbers)
        start, self._position = self._position, self._position + count * step
        if not start <= self._position <= size:
            raise ValueError("a section holds less than it announces")
        if self._numbers is None:
            values = np.frombuffer(self._body, dtype, count, start)
        else:
            values = self._numbers[start : self._position]
        return values.astype(float if kind == "real" else np.int64)

    def one(self, kind: str) -> int:
        return int(self.take(kind, 1)[0])

    def counted(self) -> list[int]:
        """A list of integers that follows its length."""
        return self.take("int", self.one("size")).tolist()
