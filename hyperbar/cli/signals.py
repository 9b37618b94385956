"""Ctrl-C and SIGTERM."""

import os
import signal
from types import FrameType

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_SECONDS_TO_UNWIND = 15

received: list[signal.Signals] = []
"""Kept because a callback from PETSc turns the interruption into some other exception."""


def catch_stop_signals() -> None:
    """Make both signals raise KeyboardInterrupt. Call this before PETSc is imported."""
    # PETSc's own handler would answer SIGTERM with a crash report.
    os.environ["PETSC_OPTIONS"] = f"-no_signal_handler {os.environ.get('PETSC_OPTIONS', '')}"
    for number in _STOP_SIGNALS:
        signal.signal(number, _interrupt)


def ignore_stop_signals() -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def _interrupt(number: int, _: FrameType | None) -> None:
    received.append(signal.Signals(number))
    # The alarm ends a process whose clean-up waits for a rank that is gone.
    if len(received) == 1:
        signal.alarm(_SECONDS_TO_UNWIND)
    raise KeyboardInterrupt
