"""Running a command so that, on any number of ranks, it ends with one answer or one message."""

import os
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np
from mpi4py import MPI

from hyperbar.cli.console import Outcome
from hyperbar.cli.failures import FAULT, NOT_CONVERGED, Failure, explain, interruption
from hyperbar.report.records import to_json
from hyperbar.runtime import signals
from hyperbar.runtime.launcher import check_launcher, leaves_it_to_another

_GRACE_SECONDS = 2.0


def supervise(command: Callable[[], object], as_json: bool) -> int:
    """Run `command` on every rank, and return the exit status."""
    answer = _reserve_stdout() if as_json else None
    comm = MPI.COMM_WORLD.Dup()  # apart from any collective that a failure leaves half done
    outcome = failure = None
    try:
        signals.catch_stop_signals()
        check_launcher()
        outcome = command()
        sys.stdout.flush()
        if signals.received:  # Typer swallows KeyboardInterrupt
            failure = interruption()
    except BaseException as error:
        failure = explain(error)
    signals.ignore_stop_signals()

    speaker = _first_to_fail(comm, failure, answer)
    if speaker < comm.size:
        if comm.size == 1 and leaves_it_to_another():
            time.sleep(_GRACE_SECONDS)  # a foreign launcher's first copy speaks for all
        elif failure and comm.rank == speaker:
            _tell(failure, answer)
        return comm.bcast(failure and failure.exit_status, root=speaker)
    if not isinstance(outcome, Outcome):
        return 0
    try:
        if comm.rank == 0:
            _print_json(outcome.summary, answer)
    except OSError as error:
        _tell(Failure(FAULT, "error", f"standard output: {error.strerror}."), None)
        return FAULT
    return 0 if outcome.converged else NOT_CONVERGED


def _reserve_stdout() -> int:
    """Send all that Python, C or a child process prints to stderr; return the real stdout."""
    reserved = os.dup(1)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return reserved


def _first_to_fail(comm: MPI.Comm, failure: Failure | None, answer: int | None) -> int:
    """The lowest rank that failed, or the number of ranks. Aborts if some rank never gets here."""
    mine, lowest = np.array([comm.rank if failure else comm.size]), np.array([0])
    request = comm.Iallreduce(mine, lowest, MPI.MIN)
    # Higher ranks wait longer, so that one of those that failed speaks and ends the rest.
    deadline = time.monotonic() + _GRACE_SECONDS + 0.5 * comm.rank.bit_length() + comm.rank / 20
    while not request.Test():
        if failure and time.monotonic() > deadline:
            _tell(failure, answer)
            _abort(failure.exit_status)
        time.sleep(0.002)
    return int(lowest[0])


def _abort(exit_status: int) -> NoReturn:
    time.sleep(0.05)  # for the launcher to pass the message on
    _silence(2)  # MPI would add a message of its own
    MPI.COMM_WORLD.Abort(exit_status)


def _tell(failure: Failure, answer: int | None) -> None:
    # Any of the three streams may be what failed.
    try:
        sys.stdout.flush()
    except OSError:
        _silence(1)
    with suppress(OSError):
        sys.stderr.write(f"error: {failure.message}\n" if failure.message else "")
        sys.stderr.flush()
    with suppress(OSError):
        _print_json(
            {"converged": False, "status": failure.status, "error": failure.message}, answer
        )


def _silence(descriptor: int) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)


def _print_json(summary: Mapping[str, Any], answer: int | None) -> None:
    if answer is not None:
        with os.fdopen(answer, "w", encoding="ascii") as stream:
            stream.write(to_json(summary))
