"""`read_points`: from a file in any format, or a frame, to a `Table`."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locbb import checks
from locbb.checks import Floats
from locbb.errors import InputError
from locbb.geometry import crs as systems
from locbb.reading import columns, doubts, formats, land, names, numbers
from locbb.reading.formats import frames
from locbb.reading.names import Pair
from locbb.reading.numbers import Numbers, Role
from locbb.reading.sheet import Request, Sheet, as_text, quoted
from locbb.reading.source import opened
from locbb.reading.table import Table
from locbb.remarks import Remarks

Mask = NDArray[np.bool_]


def read_points(
    path: Any,
    *,
    x: str | int | None = None,
    y: str | int | None = None,
    z: str | int | None = None,
    weight: str | int | None = None,
    by: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    layer: str | None = None,
    crs: Any = None,
    geographic: bool | None = None,
    name: str | int | None = None,
    where: Mapping[str, Any] | None = None,
) -> Table:
    """Read points from a file, a pandas, Polars or GeoPandas frame, or a mapping of columns.

    A file is given by its name, as an open file, or as `"-"` for standard input. What leaves no
    doubt is detected. Otherwise an `InputError` names the option that settles it, spelled as on
    the command line: `--decimal` is `decimal=`, and `--planar` is `geographic=False`.

    `x`, `y`, `z`, `weight`, `name` and `by` are column names, or numbers from 1. Weights come from
    `weight`, else from a column called weight, else they are 1; `weight=False` makes them 1 in any
    case. `name` gives `Table.names`, and `by` labels the points for `Table.groups`. `where` keeps
    only the rows that have these values in these columns. `layer` names a sheet or a layer, and
    `crs` overrides the file's own system.

    Rows without coordinates or a weight are left out and listed: `print(table)` reports them.
    What may well be a mistake is also an `InputWarning`.

    >>> import io
    >>> print(read_points(io.StringIO("Ort;Länge;Breite\\nUlm;9,99;48,4\\nJena;;")))
    Read 1 point: longitude and latitude from 'Länge' and 'Breite', weights of 1.
    Left out 1 row without coordinates: row 3.
    """
    if (x is None) != (y is None):
        raise InputError("name both coordinate columns, x and y (--x and --y), or neither")
    if decimal is not None:
        checks.choice("decimal", decimal, (".", ","))
    if where is not None and not isinstance(where, Mapping):
        raise InputError(f"where must map column names to values, not {where!r}")
    weight = "" if weight is False else weight
    x, y, z, weight, by, encoding, separator, layer, name = (
        None if option is None else str(option)
        for option in (x, y, z, weight, by, encoding, separator, layer, name)
    )
    request = Request(x, y, z, weight, by, encoding, separator, decimal, layer)
    crs = systems.checked(crs)
    table = load(path, replace(request, crs=crs, geographic=geographic, name=name, where=where))
    table._tell(Remarks(), warn=True)
    return table


def load(source: Any, request: Request) -> Table:
    """The table in a file or a frame. It holds its doubts, for the caller to tell."""
    if not frames.recognises(source):
        with opened(source) as file:
            return _table(formats.read(file, request), request)
    for option in ("encoding", "separator", "layer"):
        if getattr(request, option) is not None:
            raise InputError(f"{option} is for files, and this table is in memory; leave it out")
    sheet = frames.read(source, request)
    if request.dimension is not None and not len(sheet.rows):
        return Table(np.empty((0, request.dimension)), np.empty(0), _sheet=sheet)
    return _table(sheet, request)


def _table(sheet: Sheet, request: Request) -> Table:
    if not len(sheet.rows):
        raise InputError(f"it has no rows of data; {sheet.listing()}")
    if request.where:
        sheet = selected(sheet, request.where)
    pair, more = columns.coordinates(sheet, request)
    axes = [*([] if pair is None else pair[:2]), *more]
    weight = columns.weight(sheet, request)
    read = [Numbers(sheet, j, _role(pair, request)) for j in axes]
    read += [] if weight is None else [Numbers(sheet, weight, "weight")]
    values = numbers.settle(read, request.decimal, sheet.separator, sheet.notes)

    weights = np.ones(len(sheet.rows)) if weight is None else values.pop()
    if pair is None and sheet.geometry is not None:
        values = [*sheet.geometry.T, *values]
    unplaced, unweighted = _unusable(sheet, read, values, weights)
    kept = ~(unplaced | unweighted)
    if not kept.any():
        lacking = read[-1] if unweighted.any() else read[0] if read else None
        example = f" ({lacking.where(int(np.argmax(unweighted)))})" if lacking else ""
        raise InputError(f"no row has usable numbers{example}; check --x, --y and --weight")
    index = slice(None) if kept.all() else kept
    used = sheet if kept.all() else sheet.take(np.flatnonzero(kept))

    crs = _system(sheet, request, pair, read[: len(axes)])
    points, in_degrees = systems.in_degrees(np.array([v[index] for v in values]).T, crs)
    if in_degrees is not crs:
        sheet.notes.append(
            f"The angles of {systems.label(crs)} were converted to degrees in WGS 84. Results are "
            "in those, and any other coordinates without a CRS are read so."
        )
        crs = in_degrees
    _remark_on_axes(sheet, request, pair, points, used.rows, crs)
    labels = None
    if request.by is not None:
        groups = used.column(sheet.find("by", request.by))
        labels = tuple(as_text(groups.cell(i)) for i in range(len(points)))
    left_out = np.flatnonzero(unplaced)
    blank = reduce(np.logical_and, [np.isnan(v[left_out]) for v in values])
    blank[blank] = [sheet.is_blank(i) for i in left_out[blank].tolist()]
    table = Table(
        points,
        weights[index],
        systems.is_geographic(crs),
        crs,
        columns=tuple(sheet.names[j] for j in axes),
        weight_column=None if weight is None else sheet.names[weight],
        rows=used.rows,
        without_coordinates=tuple(sheet.rows[left_out[~blank]].tolist()),
        without_weight=tuple(sheet.rows[unweighted].tolist()),
        labels=labels,
        _sheet=replace(used, geometry=None, decimal=request.decimal),
        _name_column=columns.row_names(sheet, request),
        _hint=columns.hint(sheet) if weight is None and request.weight is None else None,
    )
    if len(negative := np.flatnonzero(table.weights < 0)):
        sheet.notes.append(f"Negative weights, which repel, are in {table._naming(negative)}.")
    doubted = (*sheet.doubts, *doubts.of_numbers(table))
    notes = (*sheet.notes, *doubted, *filter(None, [table._hint]))
    # Whoever holds a frame will expect one value of `assignment` for each of its rows.
    omitted = [] if sheet.labels is None else table.omissions()
    return replace(table, notes=notes, _doubts=(*omitted, *doubted))


def selected(sheet: Sheet, where: Mapping[str, Any]) -> Sheet:
    """The rows that `where` keeps."""
    index = sheet.matching(where)
    rules = " and ".join(f"{key!r} is {value!r}" for key, value in where.items())
    sheet.notes.append(f"Kept the {len(index):,} of {len(sheet.rows):,} rows where {rules}.")
    return sheet.take(index)


def _remark_on_axes(
    sheet: Sheet, request: Request, pair: Pair | None, points: Floats, rows: checks.Ints, crs: Any
) -> None:
    """Check that the coordinates suit their system, and say what is not used."""
    if systems.is_geographic(crs):
        _check_degrees(sheet, request, pair, points, rows)
    elif crs is request.geographic is request.dimension is None:
        titled = pair and names.is_angular(sheet.names[pair.x]) and systems.could_be_degrees(points)
        if titled or _looks_like_degrees(points):
            cure = "add --crs EPSG:4326" if sheet.labels is None else "give metric='sphere'"
            (sheet.doubts if titled else sheet.notes).append(
                f"The coordinates count as planar. If they are degrees, longitude first, {cure}."
            )
    if pair and points.shape[1] == 2 and names.matches(sheet.names, "z") and not request.dimension:
        cure = "--z z" if sheet.labels is None else "read_points(z='z')"
        sheet.notes.append(f"The column 'z' is not used; {cure} solves in three dimensions.")


def _role(pair: Pair | None, request: Request) -> Role:
    """Whether the coordinate columns are known to hold degrees before they are read."""
    if request.crs is not None:
        degrees = systems.is_geographic(request.crs)
    else:
        degrees = bool(
            pair and pair.geographic if request.geographic is None else request.geographic
        )
    return "degrees" if degrees else "coordinate"


def _unusable(
    sheet: Sheet, read: list[Numbers], axes: list[Floats], weights: Floats
) -> tuple[Mask, Mask]:
    """The rows without coordinates, and those without a weight. A mistyped number is an error."""
    absent = [np.isnan(axis) for axis in axes]
    # Units, footnotes and totals have words where a point has numbers.
    remarks = reduce(np.logical_and, absent)
    last = len(remarks) - 1 - int(np.argmin(remarks[::-1]))
    if last > 1 and _is_total(sheet, last, [*axes, weights]):
        remarks[last] = True
        sheet.notes.append(f"Row {sheet.rows[last]} holds totals, so it is not a point.")
    for column in read:
        if (mistyped := column.is_text & ~remarks).any():
            where = column.where(int(np.argmax(mistyped)))
            raise InputError(f"{where}, which is not a number; correct it or leave the cell empty")
    for values in (*axes, weights):
        vast = (values > checks.LARGEST) | (values < -checks.LARGEST)
        if vast.any() and (huge := vast & ~remarks).any():
            row = int(np.argmax(huge))
            raise InputError(f"row {sheet.rows[row]} has {values[row]:g}, which is too large")
    unplaced = reduce(np.logical_or, absent, remarks)
    return unplaced, np.isnan(weights) & ~unplaced


def _is_total(sheet: Sheet, row: int, values: list[Floats]) -> bool:
    """Whether a row is labelled as a total, and does add up some column."""
    first = range(min(len(sheet.names), 10))
    if not any(names.is_total(as_text(sheet.column(j).cell(row))) for j in first):
        return False
    with np.errstate(all="ignore"):
        return any(np.isclose(v[row], np.nansum(v[:row]), rtol=1e-4, atol=0) for v in values)


def _system(sheet: Sheet, request: Request, pair: Pair | None, axes: list[Numbers]) -> Any:
    """The CRS: what the user says, else what the file says, else what its columns imply."""
    crs = request.crs or (sheet.crs if request.x is None else None)
    if request.geographic is not None and request.geographic != systems.is_geographic(crs):
        if request.crs is not None:
            raise InputError("--crs contradicts --planar or --metric sphere; drop one of them")
        if request.geographic and crs is not None:
            raise InputError("its coordinates are projected, not degrees; use a planar metric")
        return systems.WGS84 if request.geographic else None
    if crs is not None or pair is None or request.geographic is False:
        return crs
    if axes[0].sides & {"N", "S"} or axes[1].sides & {"E", "W", "O"}:
        swapped = columns.flags(sheet, pair.y, pair.x)
        raise InputError(f"the compass letters contradict the column names; give {swapped}")
    return systems.WGS84 if pair.geographic or axes[0].sides or axes[1].sides else None


def _check_degrees(
    sheet: Sheet, request: Request, pair: Pair | None, points: Floats, rows: checks.Ints
) -> None:
    swap = (
        "put the longitude first" if pair is None else f"give {columns.flags(sheet, *pair[1::-1])}"
    )
    if points.shape[1] > 2:
        raise InputError("longitude and latitude take no third coordinate; drop --z")
    if not systems.could_be_degrees(points):
        row = int(np.argmax((np.abs(points) > (360, 90)).any(axis=1)))
        cure = "correct it, or give --crs or --planar if these are not degrees"
        if systems.could_be_degrees(points[:, ::-1]):
            cure = f"if the two are swapped, {swap}"
        lon, lat = points[row]
        raise InputError(
            f"row {rows[row]} has longitude {lon:.10g} and latitude {lat:.10g}, "
            f"which is not on the globe; {cure}"
        )
    if land.looks_swapped(points) and not doubts.radians(points, stated=True):
        doubt = (
            "longitude and latitude look swapped: the points lie far from any town, and near "
            f"towns the other way round. If so, {swap}"
        )
        if pair is not None and request.x is None:
            raise InputError(f"{doubt}; if not, give {columns.flags(sheet, pair.x, pair.y)}")
        sheet.doubts.append(f"The {doubt}.")
    elif pair is not None and names.axis(sheet.names[pair.x])[0] == "lat":
        sheet.notes.append(f"As --x asks, {quoted(sheet.names[pair.x])} is the longitude.")


def _looks_like_degrees(points: Floats) -> bool:
    if points.shape[1] != 2 or not (points[:100] % 1).all():
        return False
    return land.looks_inhabited(points) or land.looks_inhabited(points[:, ::-1])
