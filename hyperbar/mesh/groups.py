"""The named and numbered sets of a mesh file, and finding the one that is meant."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum

from hyperbar.errors import InputError


class Kind(IntEnum):
    """What a group is a set of. Entities count as their dimension."""

    NODES = -1
    POINTS = 0
    EDGES = 1
    FACES = 2
    VOLUMES = 3

    def noun(self, dimension: int) -> str:
        """What its members are called in a mesh of this dimension."""
        if self == dimension:
            return "cells"
        return "facets" if self is Kind.FACES else self.name.lower()


@dataclass(frozen=True)
class Group:
    kind: Kind
    name: str | None = None
    number: int | None = None
    fault: str | None = None
    """Why it cannot be used. That is no error until a case names it."""
    doubt: str | None = None
    """Why it may not hold what was meant."""

    @property
    def label(self) -> str:
        return self.name or str(self.number)


def find(groups: Sequence[Group], wanted: str | int) -> list[Group]:
    """The groups with this name, exactly or in another letter case, or else with this number."""
    text = str(wanted).strip()
    spellings: tuple[Callable[[str], str], ...] = (str, str.casefold, _without_instance)
    for spell in spellings:
        key = text if spell is str else text.casefold()
        found = [group for group in groups if group.name and spell(group.name) == key]
        if found:
            return _unambiguous(found, text)
    numbered = [group for group in groups if group.number is not None and str(group.number) == text]
    # Each dimension has its own numbers: surface 1 and line 1 have nothing in common.
    top = max((group.kind for group in numbered), default=None)
    return _unambiguous([group for group in numbered if group.kind is top], text)


def _unambiguous(found: list[Group], text: str) -> list[Group]:
    if len(names := sorted({group.label for group in found})) > 1:
        raise InputError(f"'{text}' could be any of {', '.join(names)}. Give one in full.")
    return found


def _without_instance(name: str) -> str:
    """Abaqus writes INSTANCE.SET for a set of a part."""
    return name.partition(".")[2].casefold()
