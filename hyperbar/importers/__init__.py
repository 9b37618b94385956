"""Decks of Abaqus, CalculiX and FEBio, translated into a case file and its mesh."""

from os import PathLike
from pathlib import Path


def is_deck(source: object) -> bool:
    return isinstance(source, str | PathLike) and Path(source).suffix.lower() in (".inp", ".feb")
