"""A matrix with a row for each demand point and a column for each site."""

import os
import re
from collections import Counter
from dataclasses import replace
from statistics import median_high
from typing import Any

import numpy as np

from locbb.checks import Floats
from locbb.errors import InputError
from locbb.reading import columns, names, notation
from locbb.reading.distances.cells import Distances, as_name, is_gap, sheet_of
from locbb.reading.distances.matrix import Matrix, Names, check_size, cleaned
from locbb.reading.formats import frames
from locbb.reading.header import Header
from locbb.reading.sheet import Cell, Request, Sheet, as_cell, quoted
from locbb.remarks import some

_CORNER = re.compile(
    r"|unnamed0|indexlevel0|index|names?|ids?|from(to|id)?|origins?(id)?|source|demand|points?"
)
"""What the column of names may be called, without case and punctuation."""
_LONG = ". If each row is one pair, give --pairs (in Python, use MatrixProblem.from_pairs)"


def read_wide(source: Any, request: Request) -> Matrix:
    """An array, a frame or a file. `request.weight` counts only if it is one of the columns."""
    is_file = isinstance(source, str | os.PathLike) or hasattr(type(source), "read")
    if not (is_file or frames.recognises(source)):
        return _of_array(source)
    with sheet_of(source, replace(request, x="", header=_header)) as sheet:
        return _of_sheet(sheet, request)


def _of_array(source: Any) -> Matrix:
    if hasattr(source, "toarray"):
        raise InputError(
            "it is sparse, and what it lacks may be 0 or out of reach; give toarray() for the "
            "one, or list its entries for MatrixProblem.from_pairs"
        )
    try:
        array = np.asanyarray(source)
        if array.ndim == 2:
            check_size(*array.shape)
        if array.dtype.kind not in "fiuO":
            raise TypeError(f"it holds {array.dtype.name}")
        table = np.array(array.T, dtype=np.float64, order="C")
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"it must be a regular array of real numbers ({error})") from None
    if table.ndim != 2:
        raise InputError(
            f"it has shape {array.shape}; give a row for each demand point and a column for each "
            "site, shape (n, m)"
        )
    if np.ma.is_masked(array):
        table[np.ma.getmaskarray(array).T] = np.inf

    def where(entry: int) -> str:
        column, row = divmod(entry, len(array))
        return f"row {row} has {table[column, row]:g} in column {column}"

    cleaned(table.ravel(), where)
    return Matrix(table=table)


def _of_sheet(sheet: Sheet, request: Request) -> Matrix:
    check_size(len(sheet.rows), len(sheet.names))
    named = _column_of_names(sheet, request)
    if named is not None:
        sheet = _without_margins(sheet, named)
    wanted = request.weight
    weight = (
        columns.weight(sheet, request) if not wanted or names.matches(sheet.names, wanted) else None
    )
    sites = [j for j in range(len(sheet.names)) if j not in (named, weight)]
    sites = _with_distances(sheet, sites)
    check_size(len(sheet.rows), len(sites))
    table, weights = Distances(sheet, sites, _LONG * (len(sites) < 12)).read(
        request.decimal, weight
    )
    column = None if weight is None else sheet.names[weight]
    if weights is not None and (lacking := sheet.rows[np.isnan(weights)].tolist()):
        raise InputError(f"{column!r} has no number in rows {some(lacking)}; fill in each")

    titles = tuple(as_name(sheet.names[j]) for j in sites)
    counted = all(title in ("", f"{j}", f"column_{j}") for j, title in enumerate(titles))
    matrix = Matrix(
        table=table,
        demand=_row_names(sheet, named),
        sites=None if counted and (sheet.labels is not None or named is None) else titles,
        weights=weights,
        weight_column=column,
        framed=sheet.labels is not None,
    )
    matrix = _without_totals(matrix, sheet)
    _doubt(matrix, sheet, named, request)
    return replace(matrix, notes=tuple(sheet.notes), doubts=tuple(sheet.doubts))


def _header(rows: dict[int, list[Cell]]) -> Header:
    """The row of the sites' names, below any titles. Those names may be numbers too."""
    rows = {index: row[: _extent(row)] for index, row in rows.items() if _extent(row)}
    numeric = [index for index, row in rows.items() if any(map(notation.is_numeric, row[1:]))]
    if not numeric:
        index, row = next(iter(rows.items()), (-1, []))
        return Header([as_name(cell) for cell in row], index + 1, (0, len(row)))
    usual = median_high(len(rows[index]) for index in numeric)
    first = next(index for index in numeric if len(rows[index]) >= usual)
    # R leaves out the corner, so that its header is one cell short.
    worded = [i for i in rows if i < first and len(rows[i]) >= max(2, usual - 1)]
    worded = [i for i in worded if i not in numeric or (i == first - 1 > -1 and rows[i][0] == "")]
    index = max(worded[::-1], key=lambda i: len(set(rows[i])), default=first)
    titles, below = rows[index], [row for i, row in rows.items() if i > index]
    width = max(map(len, below), default=0)
    if len(titles) == usual - 1 == width - 1 and titles[0] != "" and not _is_corner(titles[0]):
        titles = ["", *titles]
    cells = [cell for row in below[:20] for cell in row[1:20]]
    fitting = sum(is_gap(cell) or notation.is_numeric(cell) for cell in cells) >= 0.8 * len(cells)
    confidence = (3 if fitting and width <= len(titles) else 0, len(titles))
    if index == first and all(map(notation.is_numeric, titles[:1])):
        return Header([""] * max(width, len(titles)), index, confidence)
    texts = [as_name(cell) for cell in titles]
    return Header(texts + [""] * (width - len(texts)), index + 1, confidence)


def _extent(row: list[Cell]) -> int:
    return next((len(row) - j for j, cell in enumerate(reversed(row)) if cell != ""), 0)


def _is_corner(title: Cell) -> bool:
    return bool(_CORNER.fullmatch("".join(names.words(as_name(title)))))


def _column_of_names(sheet: Sheet, request: Request) -> int | None:
    """In a file the first, or the last if pandas put its index there. A frame may have none."""
    if request.name is not None:
        return sheet.find("name", request.name)
    if not any(sheet.names) or sheet.names == [str(j + 1) for j in range(len(sheet.names))]:
        if _is_worded(sheet, 0):
            return 0
        if sheet.labels is None:
            sheet.notes.append("It has no names, so each of its cells is a distance.")
        return None
    last = len(sheet.names) - 1
    stored = sheet.separator is None and sheet.labels is None and not _is_worded(sheet, 0)
    if stored and (sheet.names[last] == "__index_level_0__" or _is_worded(sheet, last)):
        return last
    if sheet.labels is None or (sheet.counted and _is_corner(sheet.names[0])):
        return 0
    return 0 if _is_worded(sheet, 0) else None


def _is_worded(sheet: Sheet, j: int) -> bool:
    """Whether the first cells of a column are names for certain."""
    cells = map(sheet.column(j).cell, range(min(len(sheet.rows), 200)))
    texts = [cell for cell in cells if not is_gap(cell)]
    padded = (isinstance(cell, str) and re.match(r"0\d", cell) for cell in texts)
    return any(padded) or 2 * sum(not notation.is_numeric(cell) for cell in texts) > len(texts)


def _without_margins(sheet: Sheet, named: int) -> Sheet:
    """The sheet without blank rows, a row of units, and footnotes below a blank row."""
    cells, labels = [sheet.column(j) for j in range(len(sheet.names))], sheet.column(named)

    def has(row: int, test: Any) -> bool:
        return any(test(column.cell(row)) for j, column in enumerate(cells) if j != named)

    kept: list[int] = []
    parted = False
    for row in range(len(sheet.rows)):
        if labels.cell(row) == "" and not has(row, notation.is_numeric):
            parted = bool(kept)
        elif parted and not has(row, lambda cell: cell != ""):
            sheet.notes.append(f"Row {sheet.rows[row]} is read as a footnote, not as a point.")
        else:
            kept.append(row)
            parted = False
    return sheet if len(kept) == len(sheet.rows) else sheet.take(np.array(kept, dtype=np.intp))


def _with_distances(sheet: Sheet, sites: list[int]) -> list[int]:
    """Where sites have names, a column without one must be empty."""
    if not any(sheet.names):
        sheet.names = [f"column_{j}" for j in range(len(sheet.names))]
        return sites
    for j in (j for j in sites if not sheet.names[j]):
        column = sheet.column(j)
        if rows := [row for i, row in enumerate(sheet.rows) if column.cell(i) != ""]:
            raise InputError(
                f"row {rows[0]} has a value in column {j + 1}, which has no name; name the site, "
                "put quotes around any text or number that holds the separator, or set --separator"
            )
    return [j for j in sites if sheet.names[j]]


def _row_names(sheet: Sheet, named: int | None) -> Names | None:
    if named is not None:
        return tuple(map(as_name, map(sheet.column(named).cell, range(len(sheet.rows)))))
    return None if sheet.counted else tuple(as_name(as_cell(label)) for label in sheet.labels)


def _without_totals(matrix: Matrix, sheet: Sheet) -> Matrix:
    """A last row or column that is called a total and is one, as in a pivot table."""

    def adds_up(labels: Names | None, table: Floats) -> bool:
        if not labels or len(labels) < 3 or not (names.is_total(labels[-1]) or labels[-1] == "All"):
            return False
        known = np.isfinite(table[-1])
        sums = table[:-1].sum(axis=0, where=np.isfinite(table[:-1]))
        if known.any() and np.allclose(table[-1][known], sums[known], rtol=1e-3, atol=0):
            sheet.notes.append(f"{quoted(labels[-1])} holds totals, so it is left out.")
            return True
        sheet.doubts.append(f"{quoted(labels[-1])} counts as a place; drop it if it is a summary.")
        return False

    if adds_up(matrix.sites, matrix.table) and matrix.sites:
        matrix = replace(matrix, table=matrix.table[:-1], sites=matrix.sites[:-1])
    if adds_up(matrix.demand, matrix.table.T):
        matrix = matrix.of_demand(np.arange(matrix.table.shape[1] - 1))
    return matrix


def _doubt(matrix: Matrix, sheet: Sheet, named: int | None, request: Request) -> None:
    """What may have been taken for something else."""
    table, demand, sites = matrix.table, matrix.demand or (), matrix.sites or ()
    for labels, what in ((demand, "demand point"), (sites, "site")):
        if twice := [quoted(name) for name, count in Counter(labels).items() if count > 1]:
            if labels is demand and len(sites) < 12 and 2 * len(set(demand)) <= len(demand):
                raise InputError(f"the names of its rows repeat, as {twice[0]} does{_LONG}")
            sheet.doubts.append(f"More than one {what} is called {some(twice)}.")
    amounts = [quoted(name) for name in sites if names.is_amount(name) and len(name) > 2]
    if 0 < len(amounts) < min(4, len(sites)):
        option = "--weight " if sheet.labels is None else "weights="
        sheet.doubts.append(
            f"{some(amounts)} counts as a site; for weights, add {option}{amounts[0]}."
        )
    if named is None and matrix.framed and sites and not demand and len(table) > 1:
        if _could_be_ids(table[0], table[1:]):
            sheet.doubts.append(
                f"The column {quoted(sites[0])} counts as a site; if it holds the demand points' "
                "names, make it the index."
            )
    elif named is not None and request.name is None and not _is_corner(sheet.names[named]):
        if not (_is_worded(sheet, named) or _could_be_ids(_values(demand), table)):
            sheet.doubts.append(
                f"The column {quoted(sheet.names[named])} is read as names; if it holds distances, "
                "add a first column of names."
            )
        titles = _values(sites)
        if np.isfinite(titles).all() and sites != demand and not _could_be_ids(titles, table):
            sheet.doubts.append(
                f"The row {quoted(sheet.names[named])} is read as the sites' names; if it holds "
                "distances, add a first row of names."
            )


def _values(labels: Names) -> Floats:
    return np.array([found.value if (found := notation.number(x)) else np.nan for x in labels])


def _could_be_ids(values: Floats, distances: Floats) -> bool:
    """Whether numbers look like labels: all different, and counting up or beyond all distances."""
    if not np.isfinite(values).all() or len(np.unique(values)) < len(values):
        return False
    counting = len(values) > 3 and not (values % 1).any() and (np.diff(values) > 0).all()
    return bool(counting or values.min() > 10 * distances.max(where=distances < np.inf, initial=0))
