"""Cut delimited UTF-8 text into fields, by offsets into its bytes and without copying them."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from locbb.checks import Ints
from locbb.io import digits, limits
from locbb.io.sheet import Cell, Plain

_QUOTE, _SPACE, _NEWLINE = b'" \n'
_BLOCK = 2**18  # bytes, and
_BATCH = 2**14  # cells, that the cache holds


@dataclass(frozen=True)
class Fields:
    """A column, or any other run of fields."""

    buffer: bytes
    cuts: Ints
    """The offset of the byte before each field."""
    ends: Ints

    def __len__(self) -> int:
        return len(self.ends)

    def cell(self, index: int) -> Cell:
        raw = self.buffer[self.cuts[index] + 1 : self.ends[index]]
        text = raw.decode(errors="replace").strip()
        if len(text) > 1 and text[0] == text[-1] == '"':
            return text[1:-1].replace('""', '"').strip()
        return text

    def take(self, index: slice) -> Self:
        return replace(self, cuts=self.cuts[index], ends=self.ends[index])

    def plain(self) -> Plain:
        text, whole = np.frombuffer(self.buffer, np.uint8), Plain.of(np.empty(len(self)))
        for first in range(0, len(self), _BATCH):
            batch = slice(first, first + _BATCH)
            starts, ends = self.cuts[batch] + 1, self.ends[batch]
            span = int(starts[0]), int(ends[-1])
            if self.buffer.find(_SPACE, *span) >= 0:
                starts += (text.take(starts) == _SPACE) & (starts < ends)
            if self.buffer.find(_QUOTE, *span) >= 0:
                wrapped = text.take(starts) == _QUOTE
                wrapped &= (text.take(ends - 1) == _QUOTE) & (ends - starts > 1)
                starts, ends = starts + wrapped, ends - wrapped
            for array, part in zip(whole, digits.read(self.buffer, starts, ends), strict=True):
                array[batch] = part
        return whole


class Grid:
    """The rows of a text. A row may have any number of fields."""

    def __init__(self, data: bytes, separator: str) -> None:
        self._buffer = data if data.endswith(b"\n") else data + b"\n"
        self._filler = b' \t"' + separator.encode()
        self._cuts, self._firsts = _cuts(self._buffer, ord(separator))
        self.widths = np.diff(self._firsts)
        limits.check(int(self.widths.max()), limits.COLUMNS, "columns")

    def row(self, index: int) -> list[Cell]:
        """The cells of one row."""
        cuts = self._cuts[self._firsts[index] : self._firsts[index + 1] + 1]
        fields = Fields(self._buffer, cuts[:-1], cuts[1:])
        return [fields.cell(j) for j in range(len(fields))]

    def column(self, index: int, rows: slice) -> Fields:
        """One field of each of `rows`; empty where a row is too short."""
        firsts, widths = self._firsts[:-1][rows], self.widths[rows]
        if len(widths) and index < widths.min() == widths.max():
            cuts = self._cuts[firsts[0] + index :]
            step, count = int(widths[0]), len(widths)
            return Fields(self._buffer, cuts[::step][:count], cuts[1::step][:count])
        ends = self._cuts[firsts + np.minimum(index + 1, widths)]
        cuts = self._cuts[firsts + np.minimum(index, widths)]
        return Fields(self._buffer, np.minimum(cuts, ends - 1), ends)

    def is_blank(self, index: int, since: int = 0) -> bool:
        """Whether a row has nothing in its fields from number `since` on."""
        start, end = self._cuts[self._firsts[index] + since], self._cuts[self._firsts[index + 1]]
        return not self._buffer[start + 1 : end].strip(self._filler)

    def height(self) -> int:
        """The number of rows, without those of mere separators at the end."""
        last = len(self.widths) - 1
        return int(self.filled().max(initial=-1)) + 1 if self.is_blank(last) else last + 1

    def filled(self, since: int = 0) -> Ints:
        """The rows that have more than separators from field number `since` on."""
        rows = np.flatnonzero(self.widths > since)
        size = self._cuts[self._firsts[rows + 1]] - self._cuts[self._firsts[rows] + since]
        return rows[size > self.widths[rows] - since]


def _cuts(buffer: bytes, separator: int) -> tuple[Ints, Ints]:
    """The offsets of the separators and line ends outside quotes, and which are the line ends.

    They begin with a line end at −1, so that every field lies between two cuts.
    """
    text = np.frombuffer(buffer, np.uint8)
    quotes = _quotes(buffer, separator) if _QUOTE in buffer else np.zeros(0, np.intp)
    cuts = np.empty(min(len(text), limits.CELLS + _BLOCK) + 1, np.intp)  # only used pages count
    cuts[0], line_ends, cells, rows = -1, [np.zeros(1, np.intp)], 1, 0
    for first in range(0, len(text), _BLOCK):
        block = text[first : first + _BLOCK]
        found = np.flatnonzero((block == separator) | (block == _NEWLINE))
        low, high = np.searchsorted(quotes, [first, first + _BLOCK])
        if low < high or low % 2:
            found = found[(np.searchsorted(quotes[low:high] - first, found) + low) & 1 == 0]
        line_ends.append(np.flatnonzero(block.take(found) == _NEWLINE) + cells)
        np.add(found, first, out=cuts[cells : cells + len(found)])
        cells, rows = cells + len(found), rows + len(line_ends[-1])
        limits.check(cells, limits.CELLS, "cells")
        limits.check(rows, limits.ROWS, "rows")
    return cuts[:cells], np.concatenate(line_ends)


def _quotes(buffer: bytes, separator: int) -> Ints:
    """The offsets of the quotes that open and close fields, alternately."""
    text = np.frombuffer(buffer, np.uint8)
    is_quote = text == _QUOTE
    limits.check(int(np.count_nonzero(is_quote)), limits.CELLS, "quotes")
    quotes = np.flatnonzero(is_quote)
    beside = np.zeros(256, dtype=bool)
    beside[[separator, _NEWLINE, _QUOTE]] = True
    outside = np.concatenate([text[quotes[::2] - 1], text[quotes[1::2] + 1]])
    if len(quotes) % 2 == 0 and beside[outside].all():
        return quotes
    # Some quote is a mere character, as in 51°30'26"N. It must not swallow the rows that follow.
    cut = b"[" + re.escape(bytes([separator])) + b"\n]"
    field = re.compile(b"(?:^|(?<=" + cut + b')) *+("(?:[^"]++|"")*+") *(?=' + cut + b")")
    spans = (end for match in field.finditer(buffer) for end in (match.start(1), match.end(1) - 1))
    return np.fromiter(spans, dtype=np.intp)
