"""The hyperbar command, with one more subcommand that goes wrong in a chosen way."""

import ctypes
import os
import signal

from hyperbar.cli import app, main
from hyperbar.cli.console import Outcome, console
from hyperbar.cli.options import AsJson
from hyperbar.errors import InputError


@app.command()
def misbehave(how: str, as_json: AsJson = False):
    from mpi4py import MPI

    world = MPI.COMM_WORLD
    if how == "chatter":
        print("from Python")
        ctypes.CDLL(None).puts(b"from C")
        console().print("[bold]:smile:[/x]")
        return Outcome({"residual": float("nan")}, converged=False)
    if how == "bad-input":
        raise InputError("a.toml: [/x] is wrong")
    if how.startswith("SIG"):
        from petsc4py import PETSc  # noqa: F401  (it would install handlers of its own)

        if world.rank == world.size - 1:
            os.kill(os.getpid(), getattr(signal, how))
    elif world.rank > 0:
        raise ZeroDivisionError("on some ranks")
    if how != "after-the-last-collective":
        world.Barrier()
    return Outcome({"converged": True})


main()
