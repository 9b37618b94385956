"""The files that a deck includes, which must not loop or multiply without bound."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hyperbar.errors import InputError
from hyperbar.files import check_readable
from hyperbar.runtime import limits

_MOST_FILES = 10_000
_DEEPEST = 50
"""Includes are read by recursion, which must not overflow."""
_MOST_REPEATS = 100
"""How often a deck's text may be read on average, once that has come to `_SMALL` bytes."""
_SMALL = 2**24


class Includes:
    def __init__(self, main: Path) -> None:
        self._chain, self._sizes = [main], {main.resolve(): main.stat().st_size}
        self._count, self._total = 1, main.stat().st_size

    @property
    def path(self) -> Path:
        """The file that is being read."""
        return self._chain[-1]

    @property
    def prefix(self) -> str:
        """What a line's number needs before it, in a message about the main file."""
        return f"{self.path.name}, " if len(self._chain) > 1 else ""

    @contextmanager
    def entering(self, name: str, place: str) -> Iterator[None]:
        name, folder = name.replace("\\", "/"), self.path.parent
        # Abaqus looks in the job's folder. A path from another machine leaves only the file's name.
        places = [self._chain[0].parent / name, folder / name, folder / Path(name).name]
        path = next((each for each in places if each.exists()), None)
        if path is None:
            raise InputError(f"{place}: {name} is missing. Copy it beside this file.")
        check_readable(path, limits.MAX_MESH_BYTES)
        if any(path.samefile(earlier) for earlier in self._chain):
            raise InputError(f"{place}: {name} includes itself.")
        size = self._sizes[path.resolve()] = path.stat().st_size
        self._count, self._total = self._count + 1, self._total + size
        most = min(limits.MAX_MESH_BYTES, _SMALL + _MOST_REPEATS * sum(self._sizes.values()))
        if self._count > _MOST_FILES or self._total > most or len(self._chain) > _DEEPEST:
            raise InputError(
                f"{place}: its included files are over the limit in number or size. Look for files "
                "that include each other many times."
            )
        self._chain.append(path)
        yield
        self._chain.pop()
