"""hyperbar import"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from hyperbar.cli.console import Outcome, console, warn
from hyperbar.cli.options import AsJson

Deck = Annotated[
    Path, typer.Argument(metavar="DECK", help="An .inp of Abaqus or CalculiX, or a .feb of FEBio.")
]
Folder = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Folder for the case; by default the deck's name."),
]


def import_deck(deck: Deck, out: Folder = None, as_json: AsJson = False) -> Outcome:
    """Write a deck of Abaqus, CalculiX or FEBio as a case file and a mesh."""
    from hyperbar.api import decks

    out = out or Path(deck.stem)
    found, case = decks.import_deck(deck, out), out / decks.CASE_FILE
    for note in found.notes:
        console().print(f"note: {note}", soft_wrap=True)
    for warning in found.warnings:
        warn(warning)
    shown = case.absolute() if str(case).startswith("-") else case
    console().print(
        f"Wrote {case}. Try:\n  hyperbar solve {shlex.quote(str(shown))}", soft_wrap=True
    )
    return Outcome({"case": str(case), "notes": found.notes, "warnings": found.warnings})
