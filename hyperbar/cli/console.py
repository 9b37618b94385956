"""What commands print for people, and what they hand back for programs."""

import sys
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console
_PACKAGE = Path(__file__).parents[1]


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


def epilog() -> str:
    # The library of materials would load NumPy and UFL, only to list these files.
    forms = next(each for each in (_PACKAGE / "forms", _PACKAGE.parent / "forms") if each.is_dir())
    names = sorted(path.stem.replace("_", "-") for path in forms.glob("[a-z]*.py"))
    models = f"Material models: {', '.join(names)}, or a form file of your own."
    return (
        f"\b\n{textwrap.fill(models, 76, break_on_hyphens=False)}\n\n"
        "Exit status: 0 done, 1 not converged, 2 bad input, 3 any other fault."
    )
