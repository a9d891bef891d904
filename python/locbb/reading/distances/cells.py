"""The cells of a file or a frame as distances, and as names."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, Self

import numpy as np

from locbb.checks import Floats, Ints
from locbb.errors import InputError
from locbb.reading import formats, notation, numbers
from locbb.reading.distances.matrix import Names, cleaned
from locbb.reading.formats import frames
from locbb.reading.formats.fields import Fields
from locbb.reading.sheet import Cell, Column, Plain, Request, Sheet, as_text, quoted
from locbb.reading.source import opened

_FAR = re.compile(r"\+?(inf(inity|inite)?|∞)|unreachable|no[ _]?route|zero_results|not_found", re.I)
_UNSEEN = str.maketrans("\xa0\u202f", "  ", "\0\ufeff\u200b\u200e\u200f")


@contextmanager
def sheet_of(source: Any, request: Request) -> Iterator[Sheet]:
    """The cells of a file or a frame. An `InputError` raised meanwhile gains the file's name."""
    if frames.recognises(source):
        yield frames.read(source, request)
    else:
        with opened(source) as file:
            yield formats.read(file, request)


@lru_cache(maxsize=256)
def is_gap(cell: Cell) -> bool:
    """Whether the cell is empty, or says that there is no way."""
    return notation.is_missing(cell) or (isinstance(cell, str) and bool(_FAR.fullmatch(cell)))


def is_distance(cell: Cell) -> bool:
    """Whether the cell has a number, or says in words that there is none."""
    return notation.is_numeric(cell) or (cell != "" and is_gap(cell))


class _Stacked:
    """Columns of one length, end to end."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self._columns, self._height = columns, len(columns[0])

    def __len__(self) -> int:
        return self._height * len(self._columns)

    def cell(self, index: int) -> Cell:
        column, row = divmod(index, self._height)
        return self._columns[column].cell(row)

    def take(self, index: slice) -> Self:
        assert index == slice(None), "a stack is read whole"
        return self

    def plain(self) -> Plain:
        whole = Plain.of(np.empty(len(self)))
        for j, column in enumerate(self._columns):
            part = slice(j * self._height, (j + 1) * self._height)
            whole.values[part], whole.marks[part], whole.twofold[part] = column.plain()
        return whole

    def filled(self, indices: Ints) -> Ints:
        starts = self._height * np.arange(len(self._columns))
        parts = np.split(indices, np.searchsorted(indices, starts[1:]))
        each = zip(self._columns, parts, starts, strict=True)
        return np.concatenate([column.filled(part - at) + at for column, part, at in each])


class Distances(numbers.Numbers):
    """Several columns read as one, so that they agree on what a point or a comma means."""

    def __init__(self, sheet: Sheet, columns: Sequence[int], cure: str = "") -> None:
        self._sheet, self._titles, self._cure = sheet, [sheet.names[j] for j in columns], cure
        stack = _Stacked([sheet.column(j) for j in columns])
        name = self._titles[0] if len(columns) == 1 else "distances"
        super().__init__(Sheet([name], lambda _: stack, sheet.rows), 0, "weight")

    def _look_closer(self, row: int) -> None:
        if not is_gap(self.cells.cell(row)):
            super()._look_closer(row)
        if self.is_text[row]:
            raise InputError(
                f"{self.where(row)}, which is not a number; correct it, or leave the cell empty "
                f"for out of reach{self._cure}"
            )

    def where(self, row: int) -> str:
        column, own = divmod(row, len(self.rows))
        cell, title = quoted(self.cells.cell(row)), quoted(self._titles[column])
        return f"row {self.rows[own]} has {cell} in {title}"

    def read(self, decimal: str | None, weight: int | None) -> tuple[Floats, Floats | None]:
        """A row of distances for each column; and the column `weight`, NaN where it is empty."""
        sheet = self._sheet
        amounts = [] if weight is None else [numbers.Numbers(sheet, weight, "weight")]
        for column in amounts:
            if column.is_text.any():
                where = column.where(int(np.argmax(column.is_text)))
                raise InputError(f"{where}, which is not a number; correct it")
        values, *weights = numbers.settle([self, *amounts], decimal, sheet.separator, sheet.notes)
        table = cleaned(values, self.where).reshape(len(self._titles), -1)
        return table, next(iter(weights), None)


def as_name(cell: Cell) -> str:
    """A cell's text, without what is unseen or keeps a spreadsheet from reading a number."""
    marked = re.fullmatch(
        r"""="(.*)"|'([\d.]+)""", text := as_text(cell).translate(_UNSEEN).strip()
    )
    return text if marked is None else marked[1] or marked[2] or ""


def distinct(column: Column) -> tuple[Names, Ints]:
    """The names in a column, in order of first appearance, and for each cell which it is."""
    codes, firsts = _coded(_raw(column))
    names = [as_name(column.cell(row)) for row in firsts]
    merged, firsts = _coded(names)
    return tuple(names[j] for j in firsts), merged[codes]


def _raw(column: Column) -> Sequence[Any]:
    """Values that are equal only if their cells are, and much quicker to make than those."""
    if isinstance(column, Fields):
        spans = zip((column.cuts + 1).tolist(), column.ends.tolist(), strict=True)
        return [column.buffer[start:end] for start, end in spans]
    if isinstance(column, frames.Array):
        listed: Callable[[], list[Any]] = (
            getattr(column.array, "tolist", None) or column.array.to_list
        )
        return [
            value if isinstance(value, str | int | float) else repr(value) for value in listed()
        ]
    return [column.cell(row) for row in range(len(column))]


def _coded(values: Sequence[Any]) -> tuple[Ints, list[int]]:
    """For each value a number, by first appearance; and where each number first appears."""
    first: dict[Any, int] = {}
    seen = np.fromiter(map(first.setdefault, values, range(len(values))), np.intp, len(values))
    firsts = list(first.values())
    return np.searchsorted(firsts, seen), firsts
