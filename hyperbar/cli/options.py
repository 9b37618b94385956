"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the result files.")]
AsJson = Annotated[
    bool, typer.Option("--json", help="Print one JSON object; all else goes to standard error.")
]
Method = Annotated[
    str | None, typer.Option("--method", metavar="M", help="Use this method, not the file's.")
]
CaseFile = Annotated[
    Path, typer.Argument(metavar="CASE", help="A case file in TOML, or a deck: .inp or .feb.")
]
