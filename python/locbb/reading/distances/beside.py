"""The tables that go with a matrix. They may have coordinates for maps, or only names."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from locbb.errors import InputError
from locbb.reading import columns, names
from locbb.reading.distances.cells import distinct, sheet_of
from locbb.reading.distances.matching import positions
from locbb.reading.distances.matrix import Names
from locbb.reading.header import Header
from locbb.reading.points import load, selected
from locbb.reading.rows import per_row
from locbb.reading.sheet import Cell, Request, Sheet, as_text
from locbb.reading.table import Table
from locbb.remarks import Remarks


def load_beside(source: Any, request: Request) -> Table:
    """The points in a file or a frame; or, if it names none, its rows with no coordinates."""
    try:
        return load(source, request)
    except InputError as error:
        try:
            with sheet_of(source, replace(request, x="")) as sheet:
                if request.x is None and not names.pairs(sheet.names) and len(sheet.rows):
                    return _without_points(sheet, request)
        except InputError as later:
            raise (error if "it is empty" in str(later) else later) from None
        raise


def read_names(source: Any, request: Request, known: Names) -> Names:
    """The names in a file: those in its column of names, or else in the one with most `known`."""
    with sheet_of(source, replace(request, x="", header=partial(_first_row, set(known)))) as sheet:
        found = []
        for j, title in enumerate(sheet.names):
            # A plain list has no header.
            listed = [title] * (title in known) + list(distinct(sheet.column(j))[0])
            found.append(tuple(filter(None, listed)))
        counts = [np.count_nonzero(positions(each, known) >= 0) for each in found]
        if not any(counts):
            raise InputError(f"no column has a name that the distances have, such as {known[0]!r}")
        named = columns.row_names(sheet, request)
        return found[named if named is not None and counts[named] else int(np.argmax(counts))]


def _first_row(known: set[str], rows: dict[int, list[Cell]]) -> Header:
    """The first of the fullest rows. The more cells are `known` names, the likelier the layout."""
    index = max(rows, key=lambda i: sum(cell != "" for cell in rows[i]), default=-1)
    titles = list(map(as_text, rows.get(index, ())))
    count = sum(as_text(cell) in known for row in rows.values() for cell in row)
    return Header(titles, index + 1, (3 * bool(count), count))


def _without_points(sheet: Sheet, request: Request) -> Table:
    if request.where:
        sheet = selected(sheet, request.where)
    sheet = sheet.take(np.flatnonzero([not sheet.is_blank(i) for i in range(len(sheet.rows))]))
    count, weight = len(sheet.rows), columns.weight(sheet, request)
    groups = None if request.by is None else sheet.column(sheet.find("by", request.by))
    table = Table(
        np.empty((count, 0)),
        np.ones(count),
        rows=sheet.rows,
        labels=None if groups is None else tuple(as_text(groups.cell(i)) for i in range(count)),
        notes=tuple(sheet.notes),
        _sheet=replace(sheet, decimal=request.decimal),
        _name_column=columns.row_names(sheet, request),
    )
    if weight is None:
        return table
    weights = per_row(
        "weight", str(request.weight or sheet.names[weight]), table, told := Remarks()
    )
    return replace(
        table, weights=weights, weight_column=sheet.names[weight], notes=(*table.notes, *told)
    )
