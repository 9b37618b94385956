"""A deck's cards, and what its names stand for."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hyperbar.errors import InputError, unknown
from hyperbar.importers.abaqus import cards
from hyperbar.importers.findings import Dependent, Findings
from hyperbar.mesh.contents import Numbers
from hyperbar.mesh.formats.abaqus.inp import Assembly
from hyperbar.mesh.formats.abaqus.keywords import Keyword


@dataclass(frozen=True)
class Card:
    scope: str
    keyword: Keyword
    step: int
    """From 0, or -1 outside all steps."""
    position: int
    is_usable: bool


class Index:
    def __init__(self, assembly: Assembly, findings: Findings) -> None:
        self.assembly, self.sets, self.findings = assembly, assembly.sets, findings
        usable, step, self.cards = cards.usable(assembly.keywords, findings), -1, list[Card]()
        for position, (scope, keyword) in enumerate(assembly.keywords):
            step += keyword.name == "STEP"
            self.cards.append(Card(scope, keyword, step, position, id(keyword) in usable))
        self.step_count = step + 1
        self._by_name: dict[str, list[Card]] = {}
        self._definitions: dict[tuple[str, str, str], Card] = {}
        for card in self.cards:
            self._by_name.setdefault(card.keyword.name, []).append(card)
            if name := card.keyword.options.get("NAME"):
                self._definitions[card.keyword.name, card.scope.casefold(), name.casefold()] = card

    @property
    def is_of_abaqus(self) -> bool:
        """It has cards that CalculiX does not know. Any other deck may be of either."""
        return any(name in self._by_name for name in ("PART", "ASSEMBLY", "PREPRINT"))

    def all(self, *names: str, refused: bool = False) -> list[Card]:
        found = (card for name in names for card in self._by_name.get(name, ()))
        return sorted((c for c in found if c.is_usable or refused), key=lambda card: card.position)

    def following(self, card: Card, names: tuple[str, ...]) -> Iterator[Card]:
        """The cards that belong to this one, such as the options of a material."""
        for position in range(card.position + 1, len(self.cards)):
            other = self.cards[position]
            if other.keyword.name in names:
                yield other
            elif other.is_usable and other.keyword.name not in cards.IDLE:
                return

    def defined(self, kind: str, scope: str, name: str) -> Card:
        """The card of that kind and NAME, which may follow an instance's name and a dot."""
        name = name.replace('"', "").casefold()
        instance, _, rest = name.partition(".")
        for key in ((scope.casefold(), name), ("", name), (instance, rest)):
            if card := self._definitions.get((kind, *key)):
                if not card.is_usable:
                    raise Dependent
                return card
        known = [card.keyword.options.get("NAME", "") for card in self._by_name.get(kind, ())]
        raise InputError(unknown(f"*{kind}", name, dict.fromkeys(known)))

    def members(self, kind: str, card: Card, item: str) -> Numbers:
        found = self.sets.members(kind, card.scope, item)
        if not len(found) and item.rpartition(".")[2].isdecimal():
            noun = "node" if kind == "NSET" else "element"
            raise InputError(f"there is no {noun} {item}. Define it, or correct the number.")
        return np.sort(found)

    def name(self, card: Card, item: str) -> str:
        """Of a set or a surface, as it was first spelt; empty for a number."""
        return self.sets.spelling(card.scope, item) or ""
