"""The XML of an FEBio deck, with its includes, and the line of each tag."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from xml.parsers import expat

import numpy as np

from hyperbar.errors import InputError
from hyperbar.mesh.contents import Points
from hyperbar.mesh.formats.includes import Includes
from hyperbar.mesh.formats.raw import text

_DEEPEST = 50
"""Far deeper than any deck. Materials are read by recursion, which must not overflow."""
# FEBio lets a comment hold "--", and blank lines stand before the declaration.
_NO_CONTENT = re.compile(r"<!--.*?(?:-->|\Z)|<\?xml.*?(?:\?>|\Z)", re.DOTALL)
_BARE_AMPERSAND = re.compile(r"&(?!#?\w{1,30};)")
_FLAGS = {"true": 1.0, "false": 0.0}


class Tag:
    __slots__ = ("attributes", "children", "file", "line", "name", "text")

    def __init__(self, name: str, attributes: dict[str, str], file: str, line: int) -> None:
        self.name, self.attributes, self.file, self.line = name, attributes, file, line
        self.text, self.children = "", list[Tag]()

    @property
    def kind(self) -> str:
        return self.attributes.get("type", "")

    @property
    def place(self) -> str:
        kind = f' type="{self.kind[:60]}"' if self.kind else ""
        return f"{self.file}line {self.line}, <{self.name}{kind}>"

    def all(self, *names: str) -> list["Tag"]:
        return [each for each in self.children if each.name in names]

    def find(self, *names: str) -> "Tag | None":
        """The last one counts."""
        return next(reversed(self.all(*names)), None)

    def child(self, *names: str) -> "Tag":
        if (found := self.find(*names)) is None:
            raise InputError(f"<{names[0]}> is missing. Add it.")
        return found

    def within(self, *sections: str) -> Iterator["Tag"]:
        return (each for section in self.all(*sections) for each in section.children)

    def required(self, attribute: str) -> str:
        if not self.attributes.get(attribute):
            raise InputError(f'{attribute}="..." is missing. Add it.')
        return self.attributes[attribute]

    def word(self, name: str, default: str = "") -> str:
        found = self.find(name)
        return default if found is None else found.text

    def numbers(self, count: int, may_vary: bool = False) -> Points:
        """Its own text. Unless it `may_vary`, it must not follow a load curve."""
        if self.kind not in ("", "const", "vector") or ("lc" in self.attributes and not may_vary):
            raise InputError(
                f"its <{self.name}> varies in {'space' if self.kind else 'time'}, which is not "
                "supported. Give a constant."
            )
        try:
            values = [
                _FLAGS.get(each.strip()) or float(each.replace("false", "0"))
                for each in self.text.split(",")
            ]
        except ValueError:
            values = []
        if len(values) != count or not all(map(math.isfinite, values)):
            wanted = "a number" if count == 1 else f"{count} numbers with commas between them"
            raise InputError(f"<{self.name}> holds '{self.text[:60]}'. Give {wanted}.")
        return np.array(values)

    def number(self, name: str, default: float | None = None) -> float:
        if default is not None and not self.find(name):
            return default
        return float(self.child(name).numbers(1)[0])

    def vector(self, name: str, default: Collection[float]) -> Points:
        found = self.find(name)
        return np.array(default, dtype=float) if found is None else found.numbers(len(default))

    def allow(self, known: Collection[str], idle: Mapping[str, float] | None = None) -> None:
        """Refuse all other children, but for those that have their `idle` values."""
        for each in (child for child in self.children if child.name not in known):
            if each.name not in (idle or {}):
                raise InputError(f"its <{each.name}> is not supported. Remove it if it is idle.")
            if idle and each.numbers(1)[0] != idle[each.name]:
                raise InputError(
                    f"<{each.name}>{each.text[:20]}</{each.name}> is not supported. Set it to "
                    f"{idle[each.name]:g} if the model can do without it."
                )


def read_tags(path: Path) -> Tag:
    return _with_includes(Includes(path))


def _with_includes(files: Includes) -> Tag:
    root, sections = _parsed(files), list[Tag]()
    if root.name != "febio_spec":
        raise InputError(f"{root.place}: an FEBio deck begins with <febio_spec>. Check the file.")
    for section in root.children:
        name = section.text if section.name == "Include" else section.attributes.get("from")
        if name is None:
            sections.append(section)
            continue
        with files.entering(name, section.place):
            other = _with_includes(files)
        sections += other.children if section.name == "Include" else other.all(section.name)
    root.children = sections
    return root


def _parsed(files: Includes) -> Tag:
    """By Expat itself, since ElementTree keeps no line numbers."""
    parser, prefix = expat.ParserCreate(), files.prefix
    opened, texts = [Tag("", {}, prefix, 0)], [list[str]()]

    def start(name: str, attributes: dict[str, str]) -> None:
        if len(opened) > _DEEPEST:
            refuse("its tags are nested too deeply")
        opened.append(Tag(name, attributes, prefix, parser.CurrentLineNumber))
        opened[-2].children.append(opened[-1])
        texts.append([])

    def end(_: str) -> None:
        opened.pop().text = "".join(texts.pop()).strip()

    def refuse(fault: str) -> None:
        raise InputError(
            f"{prefix}line {parser.CurrentLineNumber}: {fault}. Export the deck again."
        )

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.buffer_text = lambda part: texts[-1].append(part), True
    # Entities can be declared nowhere else, so none can multiply or fetch a file.
    parser.StartDoctypeDeclHandler = lambda *_: refuse("<!DOCTYPE> and its entities are not read")
    content = _NO_CONTENT.sub(
        lambda found: "\n" * found[0].count("\n"), text(files.path.read_bytes())
    )
    try:
        parser.Parse(_BARE_AMPERSAND.sub("&amp;", content), True)
    except expat.ExpatError as error:
        refuse(f"is truncated or not XML ({expat.ErrorString(error.code)})")
    return opened[0].children[0]
