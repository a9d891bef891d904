"""Well-known text, with or without an SRID: a file of geometries, or a column of them."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from locbb.errors import InputError
from locbb.reading import limits, notation
from locbb.reading.formats.features import Features, Shapes, one_crs
from locbb.reading.sheet import Cell, Column, Request, Sheet, Values, quoted
from locbb.reading.source import Source
from locbb.remarks import some

_OPENING = (
    r"(?:SRID ?= ?(\d{1,9}) ?; ?)?"
    r"((?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*+Z?M?\s*+(?:\(|EMPTY\b)"
)
_GEOMETRY = re.compile(_OPENING, re.IGNORECASE)
_GAP = re.compile(r"(?:[\s,;\"]|#.*)*+")
_BRACKET = re.compile(r"[()]")
_SEARCHED, _ROWS = 20, 10_000
"""A geometry is sought in so many filled cells of a column, within so many rows."""


def is_geometry(cell: Cell) -> bool:
    """Whether the cell opens as WKT does."""
    return isinstance(cell, str) and bool(_GEOMETRY.match(cell))


def has_whole(row: list[Cell]) -> bool:
    """Whether a row has a geometry that was not cut apart at its commas or behind its SRID."""
    return any(
        str(cell).endswith(")")
        and str(cell).count("(") == str(cell).count(")")
        and not re.search(r"SRID=\d+$", str(before)[-20:], re.IGNORECASE)
        for before, cell in itertools.pairwise(["", *row])
        if is_geometry(cell)
    )


def recognises(text: Source) -> bool:
    """Whether the text opens with a geometry, and is not a table with further columns."""
    if not re.match(rb"(?:[\s\"]|#.*)*+" + _OPENING.encode(), text.data, re.IGNORECASE):
        return False
    whole = text.data.decode(errors="replace")
    _, end = next(_spans(whole))
    rest = _skip(whole, end)
    return rest == len(whole) or "\n" in whole[end:rest] or bool(_GEOMETRY.match(whole, rest))


def read(text: Source, request: Request) -> Features:
    """A row for each geometry. One may span lines, and a line may hold several."""
    limits.check(len(text.data), limits.TREE_BYTES, "bytes of WKT")
    whole = text.data.decode(errors="replace")
    cells = Values([whole[start:end] for start, end in _spans(whole)])
    return _features(Sheet([], lambda j: cells, np.arange(1, len(cells) + 1)), cells, "")


def in_column(sheet: Sheet) -> Features:
    """The sheet with the geometries of its first column of WKT; with none, if it has none."""
    found = columns(sheet)
    if not found:
        return Features(sheet, lambda: np.full(len(sheet.rows), None))
    first, *others = (quoted(sheet.names[j]) for j in found)
    if others:
        sheet.doubts.append(f"The geometry is from {first}, not from {' or '.join(others[:5])}.")
    return _features(sheet, sheet.column(found[0]), f" in {first}")


def columns(sheet: Sheet) -> list[int]:
    """The columns that hold WKT."""

    def holds_wkt(column: Column) -> bool:
        cells = (column.cell(i) for i in column.filled(np.arange(len(column))).tolist())
        filled = (cell for cell in cells if cell != "")
        return any(map(is_geometry, itertools.islice(filled, _SEARCHED)))

    return [j for j in range(len(sheet.names)) if holds_wkt(sheet.column(j).take(slice(_ROWS)))]


def _features(sheet: Sheet, column: Column, place: str) -> Features:
    import shapely

    texts: list[str | None] = []
    stated, silent = {}, []
    for index, row in enumerate(sheet.rows.tolist()):
        cell = column.cell(index)
        match = _GEOMETRY.match(text := " ".join(str(cell).replace("−", "-").split()))
        if match and int(match[1] or 0):
            stated[row] = f"EPSG:{int(match[1])}"
        elif match:
            silent.append(row)
        if text.count("(") > limits.NESTING:
            limits.check_nesting(text.encode(errors="replace"), b"(", b")")
        texts.append(None if notation.is_missing(cell) else text[match.start(2) if match else 0 :])
    with np.errstate(all="ignore"):
        shapes: Shapes = np.asarray(shapely.from_wkt(np.array(texts, object), on_invalid="ignore"))
    for index in np.flatnonzero(shapely.is_missing(shapes)).tolist():
        if texts[index] is not None:
            raise InputError(
                f"row {sheet.rows[index]} has {quoted(column.cell(index))}{place}, a malformed "
                "geometry; write POINT (x y), or a POLYGON that ends where it begins"
            )
    sheet.crs = one_crs(stated)
    if stated and silent:
        sheet.doubts.append(f"Rows {some(silent)} name no SRID, and count as in that of the rest.")
    return Features(sheet, lambda: shapes)


def _spans(text: str) -> Iterator[tuple[int, int]]:
    """Where each geometry starts and ends. Any other text runs to the end of its line."""
    start = _skip(text, 0)
    while start < len(text):
        match = _GEOMETRY.match(text, start)
        if match is None:
            end = text.find("\n", start) % (len(text) + 1)
        else:
            end = _closed(text, match.end()) if match[0].endswith("(") else match.end()
        yield start, end
        start = _skip(text, end)


def _closed(text: str, start: int) -> int:
    depth = 1
    for bracket in _BRACKET.finditer(text, start):
        depth += 1 if bracket[0] == "(" else -1
        if not depth:
            return bracket.end()
    return len(text)


def _skip(text: str, start: int) -> int:
    gap = _GAP.match(text, start)
    return gap.end() if gap else start
