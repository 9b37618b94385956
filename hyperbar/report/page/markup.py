"""Pieces of HTML. Every `str` that goes in is text, and is escaped; only `Html` is markup."""

import base64
import hashlib
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from hyperbar.report.records import to_json

_HERE = Path(__file__).parent


class Html(str):
    pass


def tag(name: str, *children: object, **attributes: str) -> Html:
    keys = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    return Html(f"<{name}{keys}>{joined(children)}</{name}>")


def joined(parts: Iterable[object]) -> Html:
    return Html("".join(each if isinstance(each, Html) else escape(str(each)) for each in parts))


def section(title: str, *children: object) -> Html:
    """Nothing, if it would be empty."""
    return tag("section", tag("h2", title), *children) if any(children) else Html()


def table(rows: Iterable[Sequence[object]], headings: Sequence[str] = ()) -> Html:
    """The first cell of each row names it."""
    body = [tag("tr", tag("th", first), *(tag("td", x) for x in rest)) for first, *rest in rows]
    head = [tag("tr", *(tag("th", each) for each in headings))] if headings else []
    return tag("table", *head, *body) if body else Html()


def banner(headline: str, is_sound: bool, warnings: Sequence[str]) -> Html:
    items = [tag("ul", *(tag("li", each[:1].upper() + each[1:]) for each in warnings))]
    kind = "sound" if is_sound else "doubtful"
    return tag("div", tag("strong", headline), *items * bool(warnings), id="verdict", class_=kind)


def image(png: bytes | Path, description: str) -> Html:
    """Nothing, for a file that does not exist."""
    if isinstance(png, Path):
        return image(png.read_bytes(), description) if png.exists() else Html()
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return Html(f'<img alt="{escape(description)}" src="{source}">')


def listing(values: Mapping[str, Any]) -> Html:
    """Each table of a case or fit file on a line of its own."""
    rows = [
        (key, tag("code", inline(each)[:2000]))
        for key, value in values.items()
        for each in (value if isinstance(value, list) else [value])
    ]
    return table(rows)


def inline(value: Any, braces: bool = False) -> str:
    """Much as TOML would have it."""
    if isinstance(value, Mapping):
        text = ", ".join(f"{key} = {inline(each, True)}" for key, each in value.items())
        return f"{{ {text} }}" if braces else text
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{', '.join(inline(each, True) for each in value)}]"
    if isinstance(value, float):
        return f"{value:.10g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def data(name: str, value: Any) -> Html:
    text = to_json(value, indent=None).replace("<", "\\u003c")
    return Html(f'<script type="application/json" id="{name}">{text}</script>')


def write_page(path: Path, title: str, parts: Iterable[object], script: str | None = None) -> None:
    """The browser is told to run only our script, and to fetch nothing."""
    code = (_HERE / script).read_text(encoding="utf-8") if script else ""
    digest = base64.b64encode(hashlib.sha256(code.encode()).digest()).decode()
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src "
    policy += f"'sha256-{digest}'"
    head = Html(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
    )
    style = tag("style", Html((_HERE / "page.css").read_text(encoding="utf-8")))
    body = tag("body", tag("h1", title), *parts, tag("script", Html(code)))
    page = tag("html", tag("head", head, tag("title", title), style), body, lang="en")
    path.write_text(f"<!DOCTYPE html>\n{page}\n", encoding="utf-8", errors="replace")
