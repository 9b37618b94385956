"""From an exception to an exit status and one message."""

import errno
import os
import signal
import traceback
from dataclasses import dataclass

import typer

from hyperbar.errors import InputError
from hyperbar.runtime import signals

NOT_CONVERGED, BAD_INPUT, FAULT = 1, 2, 3


@dataclass(frozen=True)
class Failure:
    exit_status: int
    status: str
    message: str


def interruption() -> Failure:
    number = signals.received[0]
    return Failure(128 + number, "interrupted", f"interrupted by {number.name}.")


def explain(error: BaseException) -> Failure:
    if signals.received:
        return interruption()
    if isinstance(error, InputError):
        return Failure(BAD_INPUT, "bad-input", str(error))
    if isinstance(error, typer.TyperException):
        return Failure(BAD_INPUT, "bad-input", f"{error.format_message()} See hyperbar --help.")
    if isinstance(error, SystemExit) and error.__context__:  # Rich's answer to a closed pipe
        error = error.__context__
    if isinstance(error, BrokenPipeError):  # the reader, such as `head`, has seen enough
        return Failure(128 + signal.SIGPIPE, "interrupted", "")
    if os.environ.get("HYPERBAR_TRACEBACK"):
        return Failure(FAULT, "error", "".join(traceback.format_exception(error)).rstrip())
    return Failure(FAULT, "error", _describe_fault(error))


def _describe_fault(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "out of memory. Use fewer cells or fewer rows of data, or more machines."
    if isinstance(error, OSError) and error.errno:
        place = f"{error.filename}: " if error.filename else ""
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cure = " Free some space, or write somewhere else." if full else ""
        return f"{place}{os.strerror(error.errno)}.{cure}"
    return (
        f"unexpected {type(error).__name__}: {error}\n"
        "Run again with HYPERBAR_TRACEBACK=1 to see where, and please report it."
    )
