"""The tables that go with a matrix. They may have coordinates for maps, or only names."""

from dataclasses import replace
from typing import Any

import numpy as np

from locbb.errors import InputError
from locbb.reading import columns, names
from locbb.reading.distances.cells import sheet_of
from locbb.reading.points import load, selected
from locbb.reading.rows import per_row
from locbb.reading.sheet import Request, Sheet, as_text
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
