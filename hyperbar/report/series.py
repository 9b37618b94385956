"""An XDMF time series that grows by a step at a time, and opens at any moment."""

from collections.abc import Sequence
from pathlib import Path

from hyperbar.fem.results.frames import Frame, Grid
from hyperbar.report.manifest import flush_to_disk
from hyperbar.report.xdmf import SERIES_CLOSING, SERIES_OPENING, describe


class Series:
    """The grid and the frames are made of `Dataset`s."""

    def __init__(self, path: Path, grid: Grid) -> None:
        self._path, self._grid, self._end = path, grid, 0

    def rewrite(self, frames: Sequence[Frame]) -> None:
        text = (SERIES_OPENING + "".join(describe(self._grid, each) for each in frames)).encode()
        draft = self._path.with_suffix(".part")
        draft.write_bytes(text + SERIES_CLOSING.encode())
        flush_to_disk(draft)
        draft.replace(self._path)
        self._end = len(text)

    def add(self, frame: Frame) -> None:
        """In place, since writing it afresh would take longer at every step."""
        if not self._end:
            return self.rewrite([frame])
        added = describe(self._grid, frame).encode()
        with self._path.open("ab") as file:  # blanks first: a full disk then leaves it whole
            file.write(b" " * len(added))
        with self._path.open("r+b") as file:
            file.seek(self._end)
            file.write(added + SERIES_CLOSING.encode())
        self._end += len(added)
        return flush_to_disk(self._path)
