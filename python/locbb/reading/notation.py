"""The ways in which people write one number or one angle."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from locbb.reading.sheet import Cell

_LONGEST = 400
_MISSING = re.compile(
    r"|[-.?/_]+|[+-]?nan|na|n[/.]?[ad]\.?|null|none|nil|missing|unknown|k\.? ?a\.?|\\n|<na>|"
    r"<null>|\(blank\)|#[\w/ ]+[!?]?|不明|なし"
)
_TIDY = str.maketrans(
    dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("º˚度", "°")
    | dict.fromkeys("′’‘´`分", "'")
    | dict.fromkeys("″”“秒", '"')
    | dict.fromkeys("\0\ufeff\u200b\u200e\u200f\u202a\u202c")
    | {"٫": ",", "٬": " "}
)
_CURRENCY = re.compile(r"^(-?)(?:R?\$|[€£¥₹₩]) ?| ?[$€£¥₹₩]$")
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(?:\d+|[1-9]\d{{0,2}}([{group} '])(?:\d\d\1)*\d{{3}}(?:\1\d{{3}})*|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([+-]?){_PART}(?:(?: ?[°D:] ?| ){_PART}(?:(?: ?[':M] ?| ){_PART} ?(?:\"|'')?| ?')?| ?°)?"
)
_SIDES = {"N": "N", "S": "S", "E": "E", "W": "W", "O": "O", "L": "E"}
_SIDES |= {"北緯": "N", "南緯": "S", "東経": "E", "西経": "W"}
_SIDE = re.compile(rf"({'|'.join(_SIDES)})? ?(.*?) ?({'|'.join(_SIDES)})?", re.DOTALL)


class Number(NamedTuple):
    """One cell's share of a `Plain` reading."""

    value: float
    mark: int
    twofold: bool


class Angle(NamedTuple):
    """Degrees, before the side's sign. The side `O` is west in Spanish but east in German."""

    degrees: float
    side: str
    marked: bool
    """Whether a degree sign or a side shows it to be one, as 51 30 does not."""


def _tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text.translate(_TIDY)).split())


def is_missing(cell: Cell) -> bool:
    """Whether the cell is empty, or says that there is no value."""
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return False
    return not cell or bool(_MISSING.fullmatch(_tidy(cell).casefold()))


@lru_cache(maxsize=1024)
def _number(text: str) -> Number | None:
    text = _CURRENCY.sub(r"\1", _tidy(text).removeprefix("'"))
    if text.startswith('="') and text.endswith('"'):  # how exports keep Excel from rounding
        text = text[2:-1]
    if text.startswith("(") and text.endswith(")"):
        text = "-" + _CURRENCY.sub(r"\1", text[1:-1])
    elif text.endswith("-"):
        text = "-" + text[:-1]

    readings = sorted(
        (abs(value), value, ord(mark))
        for mark, pattern in _NUMBERS.items()
        if (match := pattern.fullmatch(text))
        for value in [float(text.replace(match[1] or " ", "").replace(mark, "."))]
    )
    if not readings:
        return None
    (_, small, mark), (_, large, _) = readings[0], readings[-1]
    either = len(readings) == 2
    return Number(small, 0 if either and small == large else mark, small != large)


def number(cell: Cell) -> Number | None:
    """The number, with any decimal mark, thousands separator, currency or way to show a minus."""
    if not isinstance(cell, str):
        return Number(cell, 0, False)
    return _number(cell) if 0 < len(cell) <= _LONGEST else None


def angle(cell: Cell) -> Angle | None:
    """The angle in forms such as 51°30'26"N, W 0 7.65, 51:30:26 and 51.507°."""
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return None
    sides = _SIDE.fullmatch(_tidy(cell).upper())
    match = sides and _ANGLE.fullmatch(sides[2])
    if not sides or not match or (sides[1] and sides[3]):
        return None
    side = _SIDES.get(sides[1] or sides[3], "")
    parts = [float(part.replace(",", ".")) for part in match.groups()[1:] if part]
    negative = match[1] == "-"
    if any(p > 60 for p in parts[1:]) or any(p % 1 for p in parts[:-1]):
        return None
    if negative and side in ("N", "E"):
        return None
    degrees = sum(part / 60**k for k, part in enumerate(parts))
    marked = bool(side) or "°" in sides[2]
    return Angle(-degrees, "", marked) if negative else Angle(degrees, side, marked)


def is_numeric(cell: Cell) -> bool:
    """Whether the cell is a number or an angle in any notation."""
    return number(cell) is not None or angle(cell) is not None


def halves(cell: Cell) -> tuple[str, str] | None:
    """The two numbers or angles in a cell such as `52.37, 4.9` or `(52,37; 4,9)`."""
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return None
    text = _tidy(cell)
    text = text[1:-1].strip() if text[:1] + text[-1:] in ("()", "[]", "{}") else text
    for between in (" ?[;/|] ?", ", ", "(?<=[NSEW]) ", " ", ","):
        parts = re.split(between, text)
        if len(parts) == 2 and all(map(is_numeric, parts)):
            return parts[0], parts[1]
    return None
