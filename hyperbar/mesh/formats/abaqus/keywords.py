"""The keywords of an Abaqus or CalculiX input file, with their options and data lines."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hyperbar.errors import InputError
from hyperbar.mesh.formats.abaqus import cards
from hyperbar.mesh.formats.includes import Includes
from hyperbar.mesh.formats.raw import text

_FIELD = re.compile(r'(?:"[^"]*"|[^,])+')
_COLUMN = re.compile(r'((?:"[^"]*"|[^,])*+),')
_MORE_OPTIONS = re.compile(r"[a-z][a-z ]*=|(gen|int|uns)[a-z]*\s*(,|$)", re.IGNORECASE)
_TAKE_INPUT = ("INCLUDE", "NODE", "ELEMENT", "NSET", "ELSET", "SURFACE")


@dataclass
class Keyword:
    name: str
    """In capitals and without spaces, like the keys of the options."""
    options: dict[str, str]
    place: str
    lines: list[str] = field(default_factory=list)

    def required(self, option: str) -> str:
        if not self.options.get(option):
            raise InputError(f"{self.place}: {option}= is missing.")
        return self.options[option]


def fields(line: str) -> list[str]:
    return [item for part in _FIELD.findall(line) if (item := part.strip().strip('"'))]


def columns(line: str) -> list[str]:
    """As `fields`, but a blank one keeps its place."""
    return [part.strip().strip('"') for part in _COLUMN.findall(f"{line.rstrip(', ')},")]


def reals(line: str, count: int) -> list[float]:
    """`count` numbers, of which those left blank or left out are zero."""
    parts = line.lower().replace("d", "e").split("," if "," in line else None)[:count]
    try:
        values = [float(part) if part.strip() else 0.0 for part in parts]
    except ValueError:
        raise InputError(f"'{line[:80]}' is not a list of numbers.") from None
    return values + [0.0] * (count - len(values))


def read_keywords(path: Path, whole: bool = False) -> list[Keyword]:
    """Unless the `whole` deck is wanted, only the cards of the mesh follow their INPUT."""
    keywords = [Keyword("", {}, "")]
    _read_into(keywords, Includes(path), whole)
    return keywords[1:]


def _read_into(keywords: list[Keyword], files: Includes, whole: bool) -> None:
    for number, line in _lines(files.path):
        if not line.startswith("*"):
            keywords[-1].lines.append(line)
            continue
        spelt, *options = fields(line)
        name = in_full(spelt[1:], cards.NAMES, 3)
        known = cards.READ.get(name, "").split()
        pairs = (option.partition("=") for option in options)
        shown = " ".join(spelt[1:].upper().split()) if whole else name
        keyword = Keyword(
            name,
            {in_full(key, known, 1): value.strip().strip('"') for key, _, value in pairs},
            f"{files.prefix}line {number}, *{shown}",
        )
        if name != "INCLUDE":
            keywords.append(keyword)
        if "INPUT" in keyword.options and (whole or name in _TAKE_INPUT):
            with files.entering(keyword.required("INPUT"), keyword.place):
                _read_into(keywords, files, whole)


def in_full(word: str, known: Sequence[str], least: int) -> str:
    """Abaqus lets keywords and parameters be cut short, as long as that is not ambiguous."""
    word = "".join(word.upper().split())
    longer = [name for name in known if name.startswith(word)]
    if word in known or len(word) < least or not longer:
        return word
    shortest = min(longer, key=len)
    return shortest if all(name.startswith(shortest) for name in longer) else word


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    """Lines that are not comments, with a keyword's continuation joined to it."""
    held = None
    for number, line in enumerate(text(path.read_bytes()).split("\n"), start=1):
        if not (line := line.strip()) or line.startswith("**"):
            continue
        if held and held[1].startswith("*") and held[1].endswith(",") and _MORE_OPTIONS.match(line):
            held = held[0], held[1] + line
            continue
        if held:
            yield held
        held = number, line
    if held:
        yield held
