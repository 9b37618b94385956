"""Showing what a solve is doing, on standard error."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from hyperbar.percent import percent
from hyperbar.runtime import signals

if TYPE_CHECKING:
    from hyperbar.analysis.timing import Progress

_SECONDS_BETWEEN_LINES = 1.0


@contextmanager
def shown_progress() -> Iterator[Callable[["Progress"], None]]:
    """Each report also repeats a Ctrl-C that Python has discarded, as it does in a finaliser."""

    def report(progress: "Progress") -> None:
        if signals.received:
            raise KeyboardInterrupt
        show(progress)

    with _display() as show:
        yield report


@contextmanager
def _display() -> Iterator[Callable[["Progress"], None]]:
    """On a terminal, one line that changes and goes at the end. In a log, plain lines."""
    from mpi4py import MPI

    if MPI.COMM_WORLD.rank != 0:
        yield lambda _: None
    elif not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield _Log().show
    else:
        try:
            yield _overwrite
        finally:
            _say("\r\x1b[K")


def _overwrite(progress: "Progress") -> None:
    width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
    _say(f"\r{_line(progress)[: width - 1]}\x1b[K")


class _Log:
    """Each phase and each stage as it first comes, and otherwise at most a line a second."""

    def __init__(self) -> None:
        self._seen: set[tuple[object, ...]] = set()
        self._held = ""
        self._last = 0.0

    def show(self, progress: "Progress") -> None:
        if progress.seconds < self._last:  # the next solve of a comparison
            self._seen.clear()
        is_iterate = progress.phase == "solving" and progress.iteration is not None
        key = ("iterate", progress.stage, progress.mesh) if is_iterate else (progress.phase, None)
        is_due = progress.seconds > self._last + _SECONDS_BETWEEN_LINES
        if key in self._seen and not is_due:
            return
        self._seen.add(key)
        self._last = progress.seconds
        self._held += f"{_line(progress)}\n"
        if len(self._seen) > 1:  # so that the message about a faulty case file stands alone
            _say(self._held)
            self._held = ""


def _line(progress: "Progress") -> str:
    line = f"{progress.seconds:6.1f} s  {progress.phase}"
    if progress.iteration is None or progress.phase != "solving":
        return line
    stage = f"stage {progress.stage!r}, " if progress.stage else ""
    if progress.unloading is not None:
        stage = f"unloaded shape {progress.unloading}, {stage}"
    elif progress.mesh is not None:
        last = "" if progress.error is None else f"; last error {percent(progress.error)}"
        stage = f"mesh {progress.mesh} ({progress.unknowns:,} unknowns{last}), {stage}"
    return (
        f"{line}: {stage}load {progress.load_factor:.4g}, iteration {progress.iteration}, "
        f"residual {progress.residual_norm:.2e}"
    )


def _say(text: str) -> None:
    with suppress(OSError):  # a log that cannot be written is no reason to lose the run
        sys.stderr.write(text)
        sys.stderr.flush()
