"""Bytes to text."""

import re
from collections.abc import Callable

from hyperbar.errors import InputError
from hyperbar.files import unicode_encoding

_CODE_PAGES = ("cp1252", "gb18030", "cp932", "cp1251", "cp1250", "big5", "cp949", "cp1253")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_LINES_SAMPLED = 200


def decode(
    raw: bytes, encoding: str | None, familiarity: Callable[[str], int]
) -> tuple[str, str, bool]:
    """The text, its encoding, and whether that encoding is a guess.

    Headings are too short for statistics alone, so among legacy code pages the one that gives
    the most `familiarity` wins.
    """
    marked = encoding or unicode_encoding(raw)
    try:
        return _tidy(raw.decode(marked)), marked.removesuffix("-sig"), False
    except LookupError:
        raise InputError(f"unknown encoding '{marked}'. Try utf-8, cp1252 or gbk.") from None
    except ValueError as error:
        if encoding or marked not in ("utf-8", "utf-8-sig"):
            raise InputError(
                f"is not {marked} text ({error}). Save it as UTF-8, or set `encoding`."
            ) from None
    raw = raw.removeprefix(b"\xef\xbb\xbf")
    guess = _code_page(raw, familiarity)
    return _tidy(raw.decode(guess, errors="replace")), guess, True


def _code_page(raw: bytes, familiarity: Callable[[str], int]) -> str:
    from charset_normalizer import from_bytes

    sample = b"\n".join([line for line in raw.splitlines() if not line.isascii()][:_LINES_SAMPLED])
    scores = {}
    for page in _CODE_PAGES:
        try:
            scores[page] = familiarity(sample.decode(page))
        except UnicodeDecodeError:
            continue
    if familiarity(sample.decode(errors="replace")) > max(scores.values(), default=0):
        return "utf-8"  # with a stray byte
    if not scores:
        return _CODE_PAGES[0]
    best = [page for page, score in scores.items() if score == max(scores.values())]
    if scores[best[0]] > 0:
        return best[0]
    likeliest = from_bytes(sample, cp_isolation=best).best()
    return likeliest.encoding if likeliest else best[0]


def _tidy(text: str) -> str:
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if _CONTROL.search(text):
        raise InputError("is neither text nor a workbook. Export it as CSV or xlsx.")
    # Some programs end a line with CR CR LF.
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
