"""The tables of a case as short TOML. The libraries that write it give every list many lines."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from hyperbar.importers.model import Table

_WIDTH = 100


def case_text(tables: Table, comments: Sequence[str]) -> str:
    lines = []
    for comment in comments:
        plain = "".join(each if each.isprintable() else " " for each in comment)
        lines += textwrap.wrap(plain, _WIDTH, initial_indent="# ", subsequent_indent="#   ")
    for key, value in tables.items():
        for table in value if isinstance(value, list) else [value]:
            lines += ["", f"[[{key}]]" if isinstance(value, list) else f"[{key}]"]
            lines += _entries(table)
    return "\n".join(lines) + "\n"


def _entries(table: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for name, value in table.items():
        key = prefix + _key(name)
        line = f"{key} = {_inline(value)}"
        if isinstance(value, Mapping) and value and (len(line) > _WIDTH or key == "set"):
            yield from _entries(value, f"{key}.")
        elif isinstance(value, list) and len(line) > _WIDTH:
            rows = [""]
            for item in map(_inline, value):
                rows += [""] * (len(rows[-1]) + len(item) > _WIDTH - 5 and bool(rows[-1]))
                rows[-1] += f" {item},"
            yield from (f"{key} = [", *(f" {row}" for row in rows), "]")
        else:
            yield line


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _inline(name)


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        entries = ", ".join(f"{_key(key)} = {_inline(each)}" for key, each in value.items())
        return f"{{ {entries} }}" if value else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, float):  # without the round-off of our own arithmetic
        return repr(float(f"{value:.14g}") + 0.0)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
