"""What there is to say about a deck. All that is refused is gathered, and told at once."""

from collections.abc import Iterator
from contextlib import contextmanager

from hyperbar.errors import InputError
from hyperbar.mesh import wording

_MOST_PLACES = 20
"""Of the cards that are refused for one and the same reason."""


class Dependent(Exception):
    """This card rests on one that has been refused, and needs no message of its own."""


class Findings:
    def __init__(self) -> None:
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.if_overlapping: list[str] = []
        """Warnings for the case that parts overlap at rest, which only the solver sees."""
        self.passed_over: list[str] = []
        """Solver controls and requests for output."""
        self._refused: dict[str, dict[str, None]] = {}

    @contextmanager
    def card(self, place: str) -> Iterator[None]:
        """An error in the block refuses that card, and the reading goes on."""
        try:
            yield
        except InputError as error:
            self.refuse(place, str(error).removeprefix(f"{place}: "))
        except Dependent:
            pass

    @property
    def has_refused(self) -> bool:
        return bool(self._refused)

    def refuse(self, place: str, reason: str) -> None:
        self._refused.setdefault(reason, {})[place] = None

    def check(self) -> None:
        lines = []
        for reason, found in self._refused.items():
            places, more = list(found)[:_MOST_PLACES], len(found) - _MOST_PLACES
            lines.append("; ".join(places) + f"; and {more:,} more" * (more > 0) + f": {reason}")
        if len(lines) > 1:
            lines.insert(0, f"cannot be run as it is, for {len(lines)} reasons.")
        if lines:
            raise InputError("\n  ".join(lines))

    def all_notes(self) -> list[str]:
        passed = wording.listed(dict.fromkeys(self.passed_over), 30)
        note = f"its solver controls and requests for output are passed over ({passed})."
        return list(dict.fromkeys([*self.notes, *[note] * bool(passed)]))
