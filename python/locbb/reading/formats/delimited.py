"""CSV, TSV and their relatives."""

import itertools
import re

import numpy as np

from locbb.errors import InputError
from locbb.reading import header, limits
from locbb.reading.formats.fields import Grid
from locbb.reading.sheet import Request, Sheet

_SEPARATORS = ("\t", ";", ",", "|", " ")
_SPELLED = {"tab": "\t", "\\t": "\t", "space": " "}
_HEAD = 2**17


def read(data: bytes, request: Request) -> Sheet:
    """The table in UTF-8 text."""
    limits.check(len(data), limits.BYTES, "bytes as UTF-8")
    choices: tuple[str, ...] = _SEPARATORS
    if declared := re.match(rb'"?sep=([\t -~])"?[,;\t]*(?=\n)', data[:_HEAD], re.IGNORECASE):
        choices, data = (declared[1].decode(),), data[declared.end() :]
    if request.separator is not None:
        choices = (_SPELLED.get(request.separator, request.separator),)
    if not re.fullmatch(r'(?![\w"])[\t -~]', choices[0]):
        raise InputError(f"separator must be one character such as ; or tab, not {choices[0]!r}")

    separator, found = _layout(data[:_HEAD], choices, request)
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


def _layout(head: bytes, choices: tuple[str, ...], request: Request) -> tuple[str, header.Header]:
    """The separator under which the first rows look most like a table, and their header."""
    headers: dict[str, header.Header] = {}
    for separator in choices:
        # Names and numbers hold spaces too, so that spaces separate only where nothing else does.
        if separator == " " and any(_is_table(found) for found in headers.values()):
            break
        if separator == choices[0] or separator.encode() in head:
            grid = _grid(head, separator)
            rows = (row for row in grid.filled().tolist() if not grid.is_blank(row))
            first = {row: grid.row(row) for row in itertools.islice(rows, header.SEARCHED)}
            headers[separator] = header.find(first, request)
    return max(headers.items(), key=lambda item: _rank(item[1]))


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
