"""The one error that users are meant to see."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_MOST_NAMES_LISTED = 30


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cure."""


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is not among `known`, and which of them was probably meant."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    close = get_close_matches(str(name).casefold(), folded, n=1)
    hint = f"; did you mean '{folded[close[0]]}'?" if close else "."
    listed = ", ".join(names[:_MOST_NAMES_LISTED]) or "none"
    more = ", ..." if len(names) > _MOST_NAMES_LISTED else ""
    return f"unknown {kind} '{name}'{hint} Known: {listed}{more}."


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` (a file, or a key in one) in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
