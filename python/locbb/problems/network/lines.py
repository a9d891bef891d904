"""Lines on a map, and points beside them, as the arguments of a `NetworkProblem`."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from locbb import checks
from locbb.checks import Floats, Ints
from locbb.errors import InputError
from locbb.geometry import crs as systems
from locbb.geometry import metrics
from locbb.geometry.graph import numbers
from locbb.geometry.streets import Joining, Streets, connect, put_first
from locbb.problems.objectives.joint import Huff
from locbb.problems.rules import Rules
from locbb.reading import doubts, geodata
from locbb.reading.rows import per_row
from locbb.reading.table import Table
from locbb.remarks import Remarks, some

_FAR = 2
"""A point is doubted if its street is more than so many times the streets' spacing away."""


def read_lines(
    lines: Any, points: Any, weights: Any, length: str | None, joining: Joining, options: Any
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The attributes that the problem takes from `lines`, and the arguments to build it with."""
    remarks, options = Remarks(), dict(options)
    shapes, system = _checked_lines(lines), getattr(getattr(lines, "geometry", lines), "crs", None)
    radii = options.get("min_distance", 0.0)
    aside = [radii, *map(options.get, Rules._fields)]
    aside += getattr(options.get("objective"), "_site_columns", ())
    table = _demand(points, weights, aside, remarks)
    if system is None and (table.crs is not None or table.geographic):
        system = _adopt(shapes, table.crs or systems.WGS84, remarks)
    demand = systems.reproject("points", table.points, table.crs, system)
    beside = replace(table, points=demand, crs=system, geographic=systems.is_geographic(system))

    huff = options.get("objective")
    given = {name: options.get(name) for name in ("protected", "existing", "candidates")}
    if isinstance(given["candidates"], str) and given["candidates"] in ("demand", "nodes"):
        del given["candidates"]
    given["competitors"] = huff.competitors if isinstance(huff, Huff) else None
    marked, rows, tables = demand, {}, {}
    for name, value in given.items():
        if value is not None:
            marked, rows[name], tables[name] = _mark(name, value, marked, beside, aside, remarks)
    radii = per_row("min_distance", radii, tables.get("protected", table), remarks)
    if "protected" not in rows and checks.floats("min_distance", radii).shape == (len(table),):
        radii = np.compress(table.weights != 0, radii)
    options["min_distance"] = radii
    marked = systems.in_degrees(marked, system)[0]
    streets, system = _streets(shapes, _totals(lines, length), system, remarks)
    if streets.spherical:
        metrics.check_degrees("points", marked)

    network = put_first(connect(streets, marked, joining), len(demand))
    _note_crossings(network.crossings, remarks)
    names = {row: f"{name}[{j}]" for name, held in rows.items() for j, row in enumerate(held)}
    names |= {row: f"point {row}" for row in range(len(demand))}
    _doubt_far(streets, marked, network.coordinates[network.marks], names, system, remarks)
    options |= {name: network.marks[row] for name, row in rows.items()}
    if "candidates" in rows and np.asarray(given["candidates"]).dtype == bool:
        options["candidates"] = np.isin(np.arange(len(network.coordinates)), options["candidates"])
    if isinstance(huff, Huff):
        options["objective"] = copy.copy(huff)
        options["objective"]._set(competitors=options.pop("competitors"))
    if points is not None:
        weights = np.r_[table.weights, np.zeros(len(network.coordinates) - len(demand))]

    attributes = {
        "geometries": network.geometries,
        "crs": system,
        "metric": "sphere" if streets.spherical and length is None else None,
        "_measured": length is None,
        "_snapped": len(demand),
        "_table": None if points is None else table,
        "_candidate_table": tables.get("candidates"),
        "_existing_table": tables.get("existing"),
        "_notes": tuple(remarks),
    }
    arguments = {name: getattr(network, name) for name in ("edges", "lengths", "coordinates")}
    return attributes, arguments | {"weights": weights} | options


def _demand(points: Any, weights: Any, aside: list[Any], remarks: Remarks) -> Table:
    if points is None:
        if weights is not None:
            raise InputError("weights needs points to belong to; give both")
        return Table(np.empty((0, 2)), np.empty(0))
    table = geodata.read_demand(points, weights, remarks, aside=aside)
    checks.coordinates("points", table.points, 2)
    return table


def _checked_lines(lines: Any) -> Any:
    import shapely

    items = getattr(lines, "geometry", lines)
    items = [items] if isinstance(items, shapely.Geometry) or not np.iterable(items) else items
    items = np.fromiter(items, dtype=object)
    for row, item in enumerate(items):
        if not isinstance(item, shapely.LineString | shapely.MultiLineString) or item.is_empty:
            found = "nothing" if getattr(item, "is_empty", item is None) else type(item).__name__
            raise InputError(f"lines has {found} in row {row}; give one shapely line a row")
    if len(items) == 0:
        raise InputError("lines is empty; give at least one line")
    return items


def _adopt(shapes: Any, crs: Any, remarks: Remarks) -> Any:
    """The system of the points, for lines that name none."""
    import shapely

    if systems.is_geographic(crs):
        if not systems.could_be_degrees(shapely.get_coordinates(shapes)):
            raise InputError(
                "lines is not in degrees as the points are, and has no CRS; "
                "give it as a GeoSeries with its CRS"
            )
        remarks.note("The lines have no CRS, so they are read in degrees, as the points are.")
    return crs


def _totals(lines: Any, length: str | None) -> Floats | None:
    if length is None:
        return None
    if length not in getattr(lines, "columns", ()):
        raise InputError(f"length names no column of lines: {length!r}; leave it out to measure")
    return checks.non_negative("length", checks.floats("length", lines[length]))


def _streets(shapes: Any, totals: Floats | None, crs: Any, remarks: Remarks) -> tuple[Streets, Any]:
    """The streets and their system, in which any angles are degrees."""
    import shapely

    xy, system = systems.in_degrees(checks.floats("lines", shapely.get_coordinates(shapes)), crs)
    if totals is None:
        heights = shapely.get_coordinates(shapes[shapely.has_z(shapes)], include_z=True)[:, 2]
        if heights.size and np.ptp(heights) > 0:
            remarks.note("The lines' z is dropped: their lengths are measured on the map.")
        if doubt := doubts.degrees(xy, system) or systems.length_doubt(system, xy):
            remarks.doubt(doubt)
    if system is not crs:
        shapes = shapely.transform(shapes, lambda _: xy)
    if spherical := systems.is_geographic(system):
        metrics.check_degrees("lines", xy)
    return Streets(shapes, totals, spherical), system


def _mark(
    name: str, value: Any, marked: Floats, demand: Table, aside: list[Any], remarks: Remarks
) -> tuple[Floats, Ints, Table]:
    """The rows of `marked` that `value` means, some of the demand or new ones, and their table."""
    plain = np.asarray(value, dtype=object)
    if plain.ndim > 1 or not all(isinstance(x, int | np.integer | np.bool_) for x in plain.flat):
        table = geodata.read_places(name, value, demand, remarks, aside=aside)
        return np.r_[marked, table.points], len(marked) + np.arange(len(table)), table
    if np.asarray(value).dtype == bool:
        mask = per_row(name, value, demand, remarks)
        rows = np.flatnonzero(checks.one_each(name, mask, len(demand), "points"))
    elif plain.size and demand.omissions():
        raise InputError(
            f"{name} gives row numbers, but some rows of points were left out, which shifts the "
            "others; drop those rows first, or give a mask or the places themselves"
        )
    else:
        rows = np.atleast_1d(numbers(name, value, len(demand), "points, or their row"))
    return marked, rows, demand._take(rows)


def _note_crossings(crossings: Floats, remarks: Remarks) -> None:
    if len(crossings):
        (x, y), more = crossings[0], len(crossings) - 1
        remarks.note(
            f"Lines were joined where they cross without a common vertex: at ({x:.9g}, {y:.9g})"
            f"{f' and {more:,} more' * (more > 0)}. If they are bridges, give bridges=True."
        )


def _doubt_far(
    streets: Streets,
    marked: Floats,
    snapped: Floats,
    names: dict[int, str],
    crs: Any,
    remarks: Remarks,
) -> None:
    """Name the places that were moved a long way."""
    gaps = metrics.distances("sphere" if streets.spherical else "euclidean", marked, snapped)
    far = np.flatnonzero(gaps > _FAR * streets.spacing)
    if not len(far):
        return
    unit = "km" if streets.spherical else systems.unit(crs)
    phrases = [
        f"{names[row]} is {float(f'{gaps[row]:.4g}'):,.12g}{f' {unit}' * bool(unit)} away"
        for row in far.tolist()
    ]
    remarks.doubt(
        f"The way to the nearest street is not counted, but {some(phrases)}. "
        "Check the coordinates and their CRS, or add the missing streets."
    )
