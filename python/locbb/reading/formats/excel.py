"""Excel workbooks, through openpyxl."""

import io
import itertools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from locbb.errors import InputError, require
from locbb.reading import header, limits
from locbb.reading.sheet import Request, Sheet, Values, as_cell

Row = tuple[Any, ...]


def read(data: bytes, request: Request) -> Sheet:
    """The sheet that `layer` names, else the only one with coordinates, else the first."""
    openpyxl = require("openpyxl")
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            page = _choose({page.title: page for page in book.worksheets}, request)
            found, rows = _header(page, request), list(_rows(page))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"it is a damaged workbook ({error}); save it again") from None
    rows = rows[found.start :]
    return Sheet(
        found.names,
        lambda j: Values([row[j] if j < len(row) else None for row in rows]),
        np.arange(len(rows)) + found.start + 1,
        is_blank=lambda index: _is_blank(rows[index]),
        notes=[f"The data is from sheet {page.title!r}."] if len(book.worksheets) > 1 else [],
    )


def _choose(pages: dict[str, Any], request: Request) -> Any:
    if request.layer is not None:
        if request.layer not in pages:
            raise InputError(f"--layer {request.layer!r} is not among its sheets {list(pages)}")
        return pages[request.layer]
    headers = {title: _header(page, request) for title, page in pages.items()}
    fitting = [title for title, found in headers.items() if found.has_coordinates]
    if len(fitting) > 1:
        raise InputError(f"the sheets {fitting} all have coordinates; choose one with --layer")
    return pages[max(headers, key=lambda title: headers[title].confidence)]


def _header(page: Any, request: Request) -> header.Header:
    filled = ((i, row) for i, row in enumerate(_rows(page)) if not _is_blank(row))
    first = itertools.islice(filled, header.SEARCHED)
    return header.find({i: [as_cell(value) for value in row] for i, row in first}, request)


def _rows(page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # many writers state them wrongly
    cells = 0
    for count, row in enumerate(page.iter_rows(values_only=True), 1):
        cells += len(row)
        limits.check(count, 2**20, "rows in a sheet")
        limits.check(cells, limits.CELLS, "cells")
        yield row


def _is_blank(row: Row) -> bool:
    return all(as_cell(value) == "" for value in row)
