"""A matrix with a row for each demand point and a column for each site."""

import os
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from locbb.checks import Floats
from locbb.errors import InputError
from locbb.reading import columns, names
from locbb.reading.distances import doubts, layout
from locbb.reading.distances.cells import Distances, as_name, sheet_of
from locbb.reading.distances.matrix import Matrix, Names, check_size, cleaned
from locbb.reading.formats import frames
from locbb.reading.sheet import Request, Sheet, as_cell, quoted
from locbb.remarks import some

_NARROW = 12
"""A table with fewer columns may be a list of pairs."""
_LONG = ". If each row is one pair, give --pairs (in Python, use MatrixProblem.from_pairs)"


def read_wide(source: Any, request: Request) -> Matrix:
    """An array, a frame or a file. `request.weight` counts only if it is one of the columns."""
    is_file = isinstance(source, str | os.PathLike) or hasattr(type(source), "read")
    if not (is_file or frames.recognises(source)):
        return _of_array(source)
    with sheet_of(source, replace(request, x="", header=layout.find_header)) as sheet:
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
    check_size(len(sheet.rows), len(sheet.names) - (len(sheet.names) > 1))
    named = layout.column_of_names(sheet, request)
    if sheet.labels is None or named is not None:
        sheet = layout.without_margins(sheet, named)
    elsewhere = request.weight and not names.matches(sheet.names, request.weight)
    weight = None if elsewhere else columns.weight(sheet, request)
    others = [j for j in range(len(sheet.names)) if j not in (named, weight)]
    sites, worded = layout.columns_of_sites(sheet, others)
    check_size(len(sheet.rows), len(sites))
    demand, narrow = _row_names(sheet, named), len(sites) < _NARROW
    if demand and narrow and len(demand) - len(set(demand)) >= (1 if worded else len(demand) / 2):
        twice = Counter(demand).most_common(1)[0][0]
        raise InputError(f"the names of its rows repeat, as {quoted(twice)} does{_LONG}")
    if worded and narrow and not demand:
        raise InputError(
            f"it has words in {some(worded)}, but no column with a name for each row{_LONG}"
        )
    if worded:
        said = f"Left out the columns that hold only words: {some(worded)}{_LONG * narrow}."
        (sheet.doubts if len(sites) < 3 else sheet.notes).append(said)

    table, weights = Distances(sheet, sites, _LONG * narrow).read(request.decimal, weight)
    column = None if weight is None else sheet.names[weight]
    if weights is not None and (lacking := sheet.rows[np.isnan(weights)].tolist()):
        raise InputError(f"{column!r} has no number in rows {some(lacking)}; fill in each")
    titles = tuple(as_name(sheet.names[j]) for j in sites)
    counted = all(title in (f"{j}", f"column_{j}") for j, title in enumerate(titles))
    unnamed = sheet.labels is None and named is None
    matrix = Matrix(
        table=table,
        demand=demand,
        sites=None if unnamed or (counted and sheet.labels is not None) else titles,
        weights=weights,
        weight_column=column,
        framed=sheet.labels is not None,
    )
    matrix = _without_totals(matrix, sheet)
    sheet.doubts += [*doubts.of_names(matrix), *doubts.of_sites(matrix)]
    if unnamed:
        sheet.doubts += doubts.of_unnamed(matrix)
    elif named is not None and request.name is None:
        sheet.doubts += doubts.of_margins(matrix, sheet, named)
    return replace(matrix, notes=tuple(sheet.notes), doubts=tuple(sheet.doubts))


def _row_names(sheet: Sheet, named: int | None) -> Names | None:
    if named is not None:
        found = tuple(map(as_name, map(sheet.column(named).cell, range(len(sheet.rows)))))
        return found if any(found) else None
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
