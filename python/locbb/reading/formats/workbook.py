"""What all spreadsheets share: the choice of a sheet, merged cells, and unsaved formulas."""

import io
import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from locbb.errors import InputError, require
from locbb.reading import header, limits, names
from locbb.reading.formats.features import LayerError
from locbb.reading.sheet import Request, Sheet, Values, as_cell, quoted
from locbb.remarks import some

Row = Sequence[Any]
Place = tuple[int, int]
"""A row and a column, from 0."""

MOST_ROWS = 2**20
_UNSAVED = "(a formula with no saved value)"


class Hidden(NamedTuple):
    """Cells that come as empty, though a spreadsheet shows something there."""

    merged: list[tuple[Place, Place]]
    """The first and the last cell of each range."""
    unsaved: list[Place]


class Page(NamedTuple):
    """One sheet of a workbook, read on demand."""

    rows: Callable[[], Iterator[Row]]
    hidden: Callable[[], Hidden]


def read(pages: dict[str, Page], request: Request) -> Sheet:
    """The sheet that `layer` names, else the only one with coordinates, else the likeliest."""
    title = _choose(pages, request)
    rows = list(_limited(pages[title].rows()))
    merged, unsaved = pages[title].hidden()
    for row, column in unsaved:
        _put(rows, row, column, _UNSAVED)
    repeated = _unmerge(rows, merged)
    found = _header(iter(rows), request)
    rows = rows[found.start :]
    sheet = Sheet(
        found.names,
        lambda j: Values([row[j] if j < len(row) else None for row in rows]),
        np.arange(len(rows)) + found.start + 1,
        is_blank=lambda index: _is_blank(rows[index]),
        notes=[f"The data is from sheet {title!r}."] if len(pages) > 1 else [],
    )
    for name, numbers in _by_column(unsaved, found):
        sheet.doubts.append(
            f"Formulas in {quoted(name)} have no saved value, in rows {some(numbers)}; "
            "open the file in a spreadsheet program and save it."
        )
    for name, numbers in _by_column(repeated, found):
        weighs = names.is_weight(name) or names.matches([name], request.weight or "")
        (sheet.doubts if weighs else sheet.notes).append(
            f"Merged cells in {quoted(name)} count again in rows {some(numbers)}."
        )
    return sheet


def calamine_pages(data: bytes, hidden: Callable[[int, Any], Hidden]) -> dict[str, Page]:
    """The sheets as calamine reads them. `hidden` is given a sheet's index and the sheet."""
    book = require("python_calamine").CalamineWorkbook.from_filelike(io.BytesIO(data))
    page = cache(book.get_sheet_by_index)

    def rows(index: int) -> Iterator[Row]:
        last_row, last_column = page(index).end or (0, 0)
        limits.check(last_row + 1, MOST_ROWS, "rows in a sheet")
        limits.check_table(last_row + 1, last_column + 1)
        yield from page(index).to_python(skip_empty_area=False)

    def unseen(index: int) -> Hidden:
        return hidden(index, page(index))

    return {
        about.name: Page(partial(rows, index), partial(unseen, index))
        for index, about in enumerate(book.sheets_metadata)
        if str(about.typ).endswith("WorkSheet")
    }


def _choose(pages: dict[str, Page], request: Request) -> str:
    if request.layer is not None:
        if request.layer not in pages:
            raise LayerError(f"--layer {request.layer!r} is not among its sheets {list(pages)}")
        return request.layer
    if len(pages) == 1:
        return next(iter(pages))
    headers = {title: _header(_limited(page.rows()), request) for title, page in pages.items()}
    fitting = [title for title, found in headers.items() if found.has_coordinates]
    if len(fitting) > 1:
        what = "coordinates" if request.header is None else "distances"
        raise InputError(f"the sheets {fitting} all have {what}; choose one with --layer")
    return max(headers, key=lambda title: headers[title].confidence)


def _header(rows: Iterator[Row], request: Request) -> header.Header:
    filled = ((i, row) for i, row in enumerate(rows) if not _is_blank(row))
    first = itertools.islice(filled, header.SEARCHED)
    return header.find({i: [as_cell(value) for value in row] for i, row in first}, request)


def _limited(rows: Iterator[Row]) -> Iterator[Row]:
    cells = 0
    for count, row in enumerate(rows, 1):
        cells += len(row)
        limits.check(count, MOST_ROWS, "rows in a sheet")
        limits.check(cells, limits.CELLS, "cells")
        yield row


def _unmerge(rows: list[Row], merged: list[tuple[Place, Place]]) -> list[Place]:
    """Repeat each merged cell in the further rows that it spans, unless those hold nothing else."""
    repeated = []
    for (top, left), (bottom, _) in merged:
        if top < len(rows) and left < len(rows[top]) and as_cell(rows[top][left]) != "":
            for row in range(top + 1, min(bottom + 1, len(rows))):
                if not _is_blank(rows[row]):
                    _put(rows, row, left, rows[top][left])
                    repeated.append((row, left))
    return repeated


def _put(rows: list[Row], row: int, column: int, value: Any) -> None:
    limits.check(row + 1, MOST_ROWS, "rows in a sheet")
    limits.check(column + 1, limits.COLUMNS, "columns")
    rows += [()] * (row + 1 - len(rows))
    cells = [*rows[row], *[None] * (column + 1 - len(rows[row]))]
    cells[column] = value
    rows[row] = cells


def _by_column(places: list[Place], found: header.Header) -> list[tuple[str, list[int]]]:
    """The row numbers of those places that lie in the table, by the name of their column."""
    numbers: dict[str, list[int]] = {}
    for row, column in sorted(places):
        if row >= found.start and column < len(found.names):
            numbers.setdefault(found.names[column], []).append(row + 1)
    return list(numbers.items())


def _is_blank(row: Row) -> bool:
    return all(as_cell(value) == "" for value in row)
