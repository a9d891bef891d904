"""The door by which points enter a problem: arrays, geometries, frames, files and tables."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from locbb import checks
from locbb.errors import InputError
from locbb.geometry import crs as systems
from locbb.reading import doubts
from locbb.reading.formats import frames
from locbb.reading.points import load
from locbb.reading.rows import per_row
from locbb.reading.sheet import Request
from locbb.reading.table import Table
from locbb.remarks import Remarks


def is_table(value: Any) -> bool:
    """Whether `value` is more than bare numbers."""
    is_file = isinstance(value, str | os.PathLike) or hasattr(type(value), "read")
    return is_file or isinstance(value, Table) or frames.recognises(value)


def read_demand(
    points: Any,
    weights: Any,
    remarks: Remarks,
    *,
    geographic: bool | None = None,
    aside: Sequence[Any] = (),
) -> Table:
    """The arguments `points` and `weights`. With `weights=False`, no column is read for them.

    `aside` are the other arguments that may name a column, which is then no coordinate.
    """
    named = isinstance(weights, str)
    weight = weights if named or weights is None else ""
    request = Request(weight=weight, geographic=geographic, aside=_names(aside))
    table = read_table("points", points, request)
    fresh = table is not points and table._sheet is not None
    given = weights is not None and weights is not False and not (named and fresh)
    if given:
        values = per_row("weights", weights, table, remarks)
        table = replace(
            table,
            weights=checks.one_each("weights", values, len(table), "points"),
            weight_column=weights if named else None,
        )
    if table.columns or table.weight_column:
        remarks.note(table._summary(weighted=named or weights is None))
    table._tell(remarks, warn=fresh)
    if given and (table._sheet is not None or frames.is_series(weights)):
        for doubt in doubts.of_weights(table):
            remarks.doubt(doubt)
    clean = checks.coordinates("points", table.points)
    hint = table._hint if weights is None else None
    hint = hint.replace("--weight ", "weights=", 1) if hint and fresh else hint
    return replace(table, points=clean, weights=checks.floats("weights", table.weights), _hint=hint)


def read_places(
    name: str, value: Any, demand: Table, remarks: Remarks, *, aside: Sequence[Any] = ()
) -> Table:
    """Further points, perhaps none, in the dimension and the reference system of `demand`."""
    k = demand.points.shape[1]
    table = read_table(name, value, Request(weight="", aside=_names(aside), dimension=k))
    if table.columns:
        remarks.note(f"{name}: {table._summary(weighted=False)}")
    table._tell(remarks, warn=table is not value, prefix=f"{name}: ")
    points = checks.coordinates(name, table.points, k)
    if table.crs is None and (doubt := table.columns and doubts.degrees(points, demand.crs)):
        remarks.doubt(f"{name}: {doubt}")
    if table.geographic and demand.crs is None and np.abs(demand.points).max(initial=0) > 1000:
        raise InputError(
            f"{name} is in degrees, but the points are in some other system; "
            "name that with --crs, or read_points(crs=)"
        )
    points = systems.reproject(name, points, table.crs, demand.crs)
    if demand.geographic and (doubt := doubts.turned(name, points, demand.points)):
        remarks.doubt(doubt)
    return replace(table, points=points, geographic=demand.geographic, crs=demand.crs)


def read_ring(name: str, value: Any, demand: Table, remarks: Remarks) -> Any:
    """A region as it is; but if it is a frame of vertices, those in the order of their names."""
    return read_places(name, value, demand, remarks).points if frames.is_plain(value) else value


def read_table(
    name: str, value: Any, request: Request, loader: Callable[[Any, Request], Table] = load
) -> Table:
    """The argument `name` as a table, with its doubts not yet told."""
    if isinstance(value, Table):
        return value
    if not is_table(value):
        points = checks.coordinates(name, value, request.dimension)
        return Table(points, np.ones(len(points)))
    try:
        return loader(value, request)
    except InputError as error:
        message = str(error).replace("--weight ", "weights ", str(error).startswith("--weight "))
        where = " (in Python, such options are keywords of read_points)" * ("--" in message)
        raise InputError(f"{name}: {message}{where}") from None


def _names(arguments: Sequence[Any]) -> tuple[str, ...]:
    return tuple(argument for argument in arguments if isinstance(argument, str))
