"""Cut delimited UTF-8 text into fields, by offsets into its bytes and without copying them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from locbb import _core
from locbb.checks import Ints
from locbb.reading import limits
from locbb.reading.sheet import Cell, Plain

_PART = 2**17
"""How many fields a thread reads at a time."""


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
        plain = Plain.of(np.empty(len(self)))

        def read(start: int) -> None:
            part = slice(start, start + _PART)
            cuts, ends, (values, marks, twofold) = self.cuts[part], self.ends[part], plain
            _core.read_plain(self.buffer, cuts, ends, values[part], marks[part], twofold[part])

        if len(self) <= _PART:
            read(0)
        else:
            with ThreadPoolExecutor() as threads:
                list(threads.map(read, range(0, len(self), _PART)))
        return plain

    def filled(self, indices: Ints) -> Ints:
        return indices[self.ends[indices] > self.cuts[indices] + 1]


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
    # Each has room to pass its limit. Only the pages that are used count as memory.
    cuts = np.empty(min(len(buffer), limits.CELLS) + 1, np.intp)
    lines = np.empty(min(len(buffer), limits.ROWS + 1) + 1, np.intp)
    cut_count, line_count = _core.cut_fields(buffer, separator, cuts, lines)
    limits.check(cut_count, limits.CELLS, "cells")
    limits.check(line_count - 1, limits.ROWS, "rows")
    return cuts[:cut_count], lines[:line_count]
