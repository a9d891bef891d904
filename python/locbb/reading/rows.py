"""Arguments that have one value for each row of a table, such as weights."""

from collections.abc import Sized
from typing import Any

import numpy as np

from locbb.checks import Floats
from locbb.errors import InputError
from locbb.reading import numbers
from locbb.reading.formats import frames
from locbb.reading.numbers import Numbers, Role
from locbb.reading.sheet import as_cell, as_text
from locbb.reading.table import Table
from locbb.remarks import Remarks


def per_row(name: str, value: Any, table: Table, remarks: Remarks) -> Any:
    """The argument `name` in the order of the table's points, for the caller to check.

    It may name a column. A pandas Series goes by its index, if that holds the frame's labels or
    the rows' names. A list for all rows of a frame loses those that the table left out. Anything
    else, such as one number for all, is returned as it is.
    """
    if isinstance(value, str):
        return _column(name, value, table, remarks)
    if (sheet := table._sheet) is None:
        return value
    if frames.is_series(value) and (found := _by_index(name, value, table, remarks)) is not None:
        return found
    if sheet.labels is None or sheet.origin is None:
        return value
    positions, count = sheet.origin
    if not isinstance(value, Sized) or getattr(value, "ndim", 1) == 0 or len(value) != count:
        return value
    if isinstance(value, list | tuple):
        return [value[i] for i in positions.tolist()]
    return np.asanyarray(value)[positions]


def per_column(name: str, matrix: Any, table: Table, remarks: Remarks) -> Any:
    """A matrix with a column for each point. Those of a pandas frame go by their labels."""
    if hasattr(matrix, "iterrows") and table._sheet is not None:
        matrix = [row for _, row in matrix.iterrows()]
    if isinstance(matrix, list | tuple) and any(map(frames.is_series, matrix)):
        return [per_row(name, row, table, remarks) for row in matrix]
    return matrix


def _column(name: str, column: str, table: Table, remarks: Remarks) -> Floats:
    if (sheet := table._sheet) is None:
        raise InputError(
            f"{name} is the column name {column!r}, but its points have no columns; "
            "give the numbers, or give the points as a data frame or a file"
        )
    notes: list[str] = []
    role: Role = "degrees" if table.geographic else "coordinate"
    # The coordinates show what a point or a comma means in this table.
    witnesses = [Numbers(sheet, sheet.names.index(axis), role) for axis in table.columns]
    try:
        cells = Numbers(sheet, sheet.find(name, column), "weight")
        values = numbers.settle([cells], sheet.decimal, sheet.separator, notes, witnesses)[0]
    except InputError as error:
        raise InputError(f"{name}: {str(error).removeprefix(f'--{name} ')}") from None
    if len(lacking := np.flatnonzero(np.isnan(values))):
        raise InputError(
            f"{name}: {cells.name!r} has no number in {table._naming(lacking)}; "
            "fill in each, or drop its row"
        )
    remarks.note(*notes)
    return values


def _by_index(name: str, series: Any, table: Table, remarks: Remarks) -> Any:
    """The values at the rows' labels or names, or `None` if they must go by position."""
    assert table._sheet is not None
    index, labels = series.index, table._sheet.labels
    counted = index.dtype.kind == "i" and np.array_equal(index, np.arange(len(index)))
    if labels is not None and (origin := table._sheet.origin) and len(index) == origin[1]:
        own = series.iloc[origin[0]]  # a column of the same frame, whose labels may repeat
        if own.index.tolist() == list(labels):
            return own.to_numpy()
    keys = [] if labels is None else [(index, labels)]
    if table._name_column is not None and not counted:
        keys.append((index.map(lambda label: as_text(as_cell(label))), table.names))
    shared = False
    for own, wanted in keys:
        wanted = wanted if hasattr(wanted, "isin") else list(wanted)
        if len(own) == len(wanted) and own.tolist() == list(wanted):
            return series.to_numpy()
        if own.is_unique and (at := own.get_indexer(wanted)).min(initial=0) >= 0:
            return series.to_numpy()[at]
        shared = shared or bool(own.isin(list(wanted)).any())
    if keys:
        # Rows that merely count from 0 say nothing against their order.
        tell = remarks.doubt if shared and not counted else remarks.note
        tell(f"{name} goes by position, as its index does not hold each row's label once.")
    return None
