"""What commands print for people, and what they hand back for programs."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console


@dataclass(frozen=True)
class Outcome:
    """What a command returns: the object that --json prints, and whether the exit status is 0."""

    summary: Mapping[str, Any]
    converged: bool = True


def console(*, stderr: bool = False) -> "Console":
    """A console that prints on rank 0 alone and takes all text literally, in tables too."""
    from mpi4py import MPI
    from rich.console import Console

    return Console(
        stderr=stderr,
        quiet=MPI.COMM_WORLD.rank != 0,
        markup=False,
        emoji=False,
        highlight=False,
        # A log or a pipe has no edge at which to fold a path or cut a number short.
        width=None if (sys.stderr if stderr else sys.stdout).isatty() else 1000,
    )


def warn(message: str) -> None:
    console(stderr=True).print(f"warning: {message}", style="yellow", soft_wrap=True)
