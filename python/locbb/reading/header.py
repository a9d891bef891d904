"""Find the row of column names, below any titles."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from locbb.reading import names, notation
from locbb.reading.formats import wkt
from locbb.reading.sheet import Cell, Request, as_text

SEARCHED = 100
"""The header must be among this many rows that are not blank."""


class Header(NamedTuple):
    """The column names, and where the data begins. Without names, columns are numbered from 1."""

    names: list[str]
    start: int
    confidence: tuple[int, int]
    """For choosing among separators or sheets: how the header was recognised, and its size."""

    @property
    def has_coordinates(self) -> bool:
        """Whether it names coordinates, or what else is sought, with numbers below them."""
        return self.confidence[0] == 3


def find(rows: dict[int, list[Cell]], request: Request) -> Header:
    """The header among the first rows that are not blank, given by their index."""
    if request.header is not None:
        return Header(*request.header(rows))
    named: list[tuple[int, list[str], list[tuple[int, int]]]] = []
    for index, row in rows.items():
        if any(_has_numbers(row, pair) for *_, pairs in named for pair in pairs):
            return _fullest(named, 3)
        texts = [as_text(cell) for cell in row]
        if pairs := _coordinates(texts, request):
            named.append((index, texts, pairs))
    return _fullest(named, 2) if named else _packed(rows) or _by_shape(rows)


def _packed(rows: dict[int, list[Cell]]) -> Header | None:
    """A header with a column such as "lat, lon", that has two numbers a cell below it."""
    listed = list(rows.items())
    for k, (index, row) in enumerate(listed):
        for j, name in enumerate(row):
            if not isinstance(name, str) or not names.halves(name):
                continue
            # A lone column that only a space divides is two columns.
            alone = len(row) == 1 and len(name.split()) == 2 and not re.search("[,;/|]", name)
            below = (other[j] for _, other in listed[k + 1 :] if len(row) >= len(other) > j)
            if not alone and any(map(notation.halves, below)):
                return _fullest([(index, [as_text(cell) for cell in row], None)], 3)
    return None


def _coordinates(texts: list[str], request: Request) -> list[tuple[int, int]]:
    if request.x and request.y and not (request.x.isdecimal() and request.y.isdecimal()):
        xs, ys = names.matches(texts, request.x), names.matches(texts, request.y)
        if xs and ys:
            return [(xs[0], ys[0])]
    return [(pair.x, pair.y) for pair in names.pairs(texts)]


def _has_numbers(row: Sequence[Cell], pair: tuple[int, int]) -> bool:
    return max(pair) < len(row) and all(notation.is_numeric(row[j]) for j in pair)


def _fullest(named: Sequence[tuple[int, list[str], object]], certainty: int) -> Header:
    """A title or a row of units may also speak of latitude, but it has no more cells."""
    index, texts, _ = max(named, key=lambda candidate: _filled(candidate[1]))
    return Header(numbered(texts), index + 1, (certainty, _filled(texts)))


def _by_shape(rows: dict[int, list[Cell]]) -> Header:
    """Where no name is known: the fullest row of words above the first row of numbers."""
    above: list[tuple[int, list[str], None]] = []
    for index, row in rows.items():
        numbers = sum(map(notation.is_numeric, row))
        if numbers >= 2 or any(map(wkt.is_geometry, row)):
            if any(_filled(texts) >= max(numbers, _filled(row) - 1) for _, texts, _ in above):
                return _fullest(above[::-1], 1)
            return Header(numbered([""] * len(row)), index, (1, _filled(row)))
        above.append((index, [as_text(cell) for cell in row], None))
    return _fullest(above, 0) if above else Header([], 0, (0, 0))


def _filled(row: Sequence[Cell]) -> int:
    return sum(cell != "" for cell in row)


def numbered(texts: list[str]) -> list[str]:
    """Column names, with its number from 1 for a column that has none."""
    return [text or str(j + 1) for j, text in enumerate(texts)]
