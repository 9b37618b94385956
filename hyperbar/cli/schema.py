"""hyperbar schema"""

from typing import Annotated

import typer

from hyperbar.errors import InputError, unknown

KINDS = ("case", "fit")


def schema(kind: Annotated[str, typer.Argument(metavar="KIND", help="case or fit.")]) -> None:
    """Print the JSON Schema of case files or of fit files, for an editor."""
    from mpi4py import MPI

    from hyperbar.case.json_schema import json_schema
    from hyperbar.report.records import to_json

    if kind not in KINDS:
        raise InputError(unknown("kind of file", kind, KINDS))
    if MPI.COMM_WORLD.rank == 0:
        typer.echo(to_json(json_schema(kind)), nl=False)
