"""From a TOML file or a mapping to a validated schema, with errors in the user's terms."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Annotated, Any, get_args

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from hyperbar.errors import InputError, unknown
from hyperbar.files import check_readable, unicode_encoding
from hyperbar.runtime.limits import MAX_CASE_BYTES

type Source = str | PathLike[str] | Mapping[str, Any]
type Location = tuple[int | str, ...]

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Count = Annotated[int, Field(strict=True, ge=1)]

_MOST_ERRORS_SHOWN = 5


class Table(BaseModel):
    """A TOML table in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True)


@dataclass(frozen=True)
class Document[T: BaseModel]:
    content: T
    name: str
    """What messages call it."""
    folder: Path
    """What its paths are relative to."""
    notes: Sequence[str] = ()
    """This and the rest tell how it was translated from a deck."""
    warnings: Sequence[str] = ()
    if_overlapping: Sequence[str] = ()
    """Warnings that hold only if parts overlap at rest."""


def read_document[T: BaseModel](source: Source, schema: type[T]) -> Document[T]:
    if isinstance(source, Mapping):
        name, folder, tables = "input", Path(), _as_toml_has_it(source)
    else:
        path = Path(source)
        name, folder, tables = str(path), path.parent, read_toml(path)
    return document_of(tables, schema, name, folder)


def document_of[T: BaseModel](
    tables: Mapping[str, Any], schema: type[T], name: str, folder: Path
) -> Document[T]:
    try:
        return Document(schema.model_validate(tables), name, folder)
    except ValidationError as failure:
        # A misspelt key also shows up as a missing one; the spelling is the news.
        errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        lines = dict.fromkeys(f"{name}: {_describe(error, schema)}" for error in errors)
        raise InputError("\n".join(list(lines)[:_MOST_ERRORS_SHOWN])) from None


def _as_toml_has_it(value: Any) -> Any:
    """NumPy's numbers and arrays become Python's own, and paths become text."""
    if isinstance(value, Mapping):
        return {key: _as_toml_has_it(each) for key, each in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_as_toml_has_it, value))
    if isinstance(value, np.ndarray | np.generic) and not np.ma.is_masked(value):
        return value.tolist()
    return fspath(value) if isinstance(value, PathLike) else value


def read_toml(path: Path) -> dict[str, Any]:
    check_readable(path, MAX_CASE_BYTES)
    text = _decode(path.read_bytes(), path).replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text.lstrip("\ufeff").rstrip("\x1a"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}. {_toml_cure(text, error)}") from None


def _decode(raw: bytes, path: Path) -> str:
    encoding = unicode_encoding(raw)
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        text = raw.decode(encoding, errors="replace")
    # A legacy code page is harmless in comments; in a name or a path it would be a guess.
    for number, line in enumerate(text.split("\n"), start=1):
        before = line.partition("\ufffd")[0]
        if before != line and not _ends_in_comment(before):
            raise InputError(
                f"{path}: line {number} is not {encoding.upper()} text. Save the file as UTF-8."
            )
    return text


def _ends_in_comment(line: str) -> bool:
    quote = ""
    for character in line:
        if not quote and character == "#":
            return True
        if character in "\"'" and quote in ("", character):
            quote = "" if quote else character
    return False


def _toml_cure(text: str, error: Exception) -> str:
    if "\\" in str(error) or "hex value" in str(error):
        return "Write paths with / or inside 'single quotes'."
    if any(character in text for character in "“”‘’\u00a0−"):
        return "Retype any curly quotes, no-break spaces and typographic minus signs there."
    return 'Write numbers as 0.5, with a point, and text in "quotes".'


def _describe(error: Mapping[str, Any], schema: type[BaseModel]) -> str:
    location, kind = error["loc"], error["type"]
    if kind == "extra_forbidden":
        return _at(location[:-1], unknown("key", location[-1], _keys_at(schema, location[:-1])))
    if kind == "missing":
        return _at(location, "is missing. Add it.")
    if kind == "value_error":
        return _at(location, str(error["ctx"]["error"]))
    if kind == "literal_error":
        choices = error["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return _at(location, unknown("value", error["input"], choices))
    if kind in ("model_type", "dict_type"):
        return _at(location, f"should be a table of keys, not {_shown(error['input'])}.")
    if kind in ("list_type", "tuple_type") and isinstance(error["input"], Mapping):
        return _at(location, f"should be a list. Write [[{location[-1]}]], with double brackets.")
    wanted = error["msg"].removeprefix("Input ").replace("valid tuple", "list")
    return _at(location, f"{wanted}, not {_shown(error['input'])}.")


def _shown(value: object) -> str:
    try:
        return repr(value)[:80]
    except ValueError:  # an integer too long to print
        return "this value"


def _at(location: Location, message: str) -> str:
    place = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in location)
    return f"{place.removeprefix('.')}: {message}" if place else message


def _keys_at(schema: type[BaseModel], location: Location) -> list[str]:
    tables = [schema]
    for key in location:
        fields = [table.model_fields[key] for table in tables if key in table.model_fields]
        tables = [found for field in fields for found in _tables_in(field.annotation)] or tables
    return [field.alias or name for table in tables for name, field in table.model_fields.items()]


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _tables_in(argument)
