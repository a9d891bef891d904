"""CSV, TSV and their relatives."""

import itertools
import re

import numpy as np

from locbb.errors import InputError
from locbb.reading import header, limits
from locbb.reading.formats import wkt
from locbb.reading.formats.fields import Grid
from locbb.reading.sheet import Cell, Request, Sheet
from locbb.reading.source import Source

_SEPARATORS = ("\t", ";", ",", "|", " ")
_SPELLED = {"tab": "\t", "\\t": "\t", "space": " "}
_HEAD, _LONG_HEAD = 2**17, 2**24
_HEAD_CELLS = 10 * limits.COLUMNS


def read(text: Source, request: Request) -> Sheet:
    """The table in UTF-8 text."""
    data = text.data
    limits.check(len(data), limits.BYTES, "bytes as UTF-8")
    choices: tuple[str, ...] = _SEPARATORS
    if declared := re.match(rb'"?sep=([\t -~])"?[,;\t]*(?=\n)', data[:_HEAD], re.IGNORECASE):
        choices, data = (declared[1].decode(),), data[declared.end() :]
    if request.separator is not None:
        choices = (_SPELLED.get(request.separator, request.separator),)
    if not re.fullmatch(r'(?![\w"])[\t -~]', choices[0]):
        raise InputError(f"separator must be one character such as ; or tab, not {choices[0]!r}")

    separator, found = _layout(_head(data), choices, request)
    grid = _grid(data, separator)
    width, start = len(found.names), found.start
    for row in grid.filled(since=width):
        if row >= start and not grid.is_blank(row, since=width):
            raise InputError(
                f"row {row + 1} has {grid.widths[row]} fields where {width} are expected; put "
                f"quotes around any text or number that contains {separator!r}, or set --separator"
            )
    end = max(start, grid.height())
    return Sheet(
        found.names,
        lambda index: grid.column(index, slice(start, end)),
        np.arange(start + 1, end + 1),
        is_blank=lambda index: grid.is_blank(start + index),
        separator=separator,
    )


def _head(data: bytes) -> bytes:
    """The first lines, whole, and enough of them to hold the header however long they are."""
    end = 0
    for _ in range(header.SEARCHED):
        end = data.find(b"\n", end) + 1 or len(data)
        if end > _LONG_HEAD:
            break
    return data[: data.find(b"\n", max(end - 1, _HEAD)) + 1 or None]


def _layout(head: bytes, choices: tuple[str, ...], request: Request) -> tuple[str, header.Header]:
    """The separator under which the first rows look most like a table, and their header."""
    headers: dict[str, header.Header] = {}
    shaped, too_wide = set(), None
    for separator in choices:
        # Names and numbers hold spaces too, so that spaces separate only where nothing else does.
        if separator == " " and any(_is_table(found) for found in headers.values()):
            break
        if separator == choices[0] or separator.encode() in head:
            try:
                rows = _first_rows(_grid(head, separator))
            except InputError as error:  # a long text or geometry may hold any number of commas
                too_wide = too_wide or error
                continue
            headers[separator] = header.find(rows, request)
            if any(map(wkt.has_whole, rows.values())):
                shaped.add(separator)
    if too_wide and not any(found.confidence[0] for found in headers.values()):
        raise too_wide
    best = max(headers, key=lambda s: (headers[s].has_coordinates, s in shaped, _rank(headers[s])))
    return best, headers[best]


def _first_rows(grid: Grid) -> dict[int, list[Cell]]:
    rows = (row for row in grid.filled().tolist() if not grid.is_blank(row))
    count = min(header.SEARCHED, _HEAD_CELLS // int(grid.widths.max()))
    return {row: grid.row(row) for row in itertools.islice(rows, count)}


def _is_table(found: header.Header) -> bool:
    return found.confidence[0] in (1, 3)


def _rank(found: header.Header) -> tuple[int, int]:
    """Without known names size misleads, as in "1,5;2,5". Ties go to the rarer separator."""
    worded = sum(not name.isdecimal() for name in found.names)
    return found.confidence if found.confidence[0] != 1 else (1, worded)


def _grid(data: bytes, separator: str) -> Grid:
    if separator == " ":
        data = b"\n" + data.replace(b"\t", b" ") + b"\n"
        while b"  " in data:
            data = data.replace(b"  ", b" ")
        data = data.replace(b"\n ", b"\n").replace(b" \n", b"\n").replace(b"\n# ", b"\n")[1:]
    return Grid(data, separator)
