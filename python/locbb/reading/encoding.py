"""Bring text in any encoding to UTF-8."""

import codecs
import re
from collections.abc import Sequence

from locbb.errors import InputError
from locbb.reading import names

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    *("cp1252", "cp932", "gb18030", "cp949", "cp950", "euc_jp", "cp1251", "cp1250"),
    *("cp1253", "cp1254", "cp1255", "cp1256", "cp874", "koi8_r", "cp866", "cp850", "mac_roman"),
)
_HEAD = 2**14
_DECLARED = re.compile(rb"""\s*+<\?xml[^>]{0,200}encoding=["']([\w-]+)""")


def to_utf8(data: bytes, encoding: str | None, wanted: Sequence[str]) -> tuple[bytes, list[str]]:
    """The text as UTF-8 with plain line ends, and a note if its encoding was a guess.

    Digits are the same in every code page, so a wrong guess can only garble names. `wanted` are
    the column names that the user gave, which tell code pages apart.
    """
    notes = []
    encoding = encoding or _marked(data)
    if encoding is not None:
        data = _recode(data, encoding)
    elif not data.isascii() and not _is_utf8(data):
        declared = _declared(data)
        guess = declared or _code_page(data[:_HEAD], wanted)
        data = data.decode(guess, errors="backslashreplace").encode()
        if declared is None:
            notes = [f"The text is not valid UTF-8 and was read as {guess}; --encoding sets that."]
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, notes


def _marked(data: bytes) -> str | None:
    """The wide encoding that a byte-order mark, or zeros in every other byte, give away."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:_HEAD]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _declared(data: bytes) -> str | None:
    """The encoding that XML names, if the text is indeed in it."""
    match = _DECLARED.match(data)
    try:
        fits = match and data.decode(match[1].decode()).encode().lstrip().startswith(b"<?xml")
    except (LookupError, ValueError):
        return None
    return match[1].decode() if match and fits else None


def _recode(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except (LookupError, TypeError):
        raise InputError(f"encoding {encoding!r} is unknown; try utf-8, cp1252 or cp932") from None
    except ValueError as error:
        raise InputError(f"it is not {encoding} text ({error}); set --encoding") from None


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _code_page(head: bytes, wanted: Sequence[str]) -> str:
    """The encoding that spells the most known column names; Western European if none does."""
    clues = [word.casefold() for word in (*names.FOREIGN, *wanted) if not word.isascii()]
    as_utf8 = head.decode(errors="replace")
    broken = as_utf8.count("\ufffd")
    mostly_utf8 = head.startswith(codecs.BOM_UTF8) or sum(c > "\x7f" for c in as_utf8) > 2 * broken

    def spelled(encoding: str) -> int:
        text = head.decode(encoding, errors="replace").casefold()
        return sum(clue in text for clue in clues)

    return max(("utf-8", *_CODE_PAGES) if mostly_utf8 else (*_CODE_PAGES, "utf-8"), key=spelled)
