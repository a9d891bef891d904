"""Lines on a map, and points beside them, as the arguments of a `NetworkProblem`."""

import copy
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
from locbb.reading import geodata
from locbb.remarks import Remarks, some

_FAR = 2
"""A point is doubted if its street is more than so many times the streets' spacing away."""


def read_lines(
    lines: Any, points: Any, weights: Any, length: str | None, joining: Joining, options: Any
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The attributes that the problem takes from `lines`, and the arguments to build it with."""
    remarks, options = Remarks(), dict(options)
    shapes, system = _checked_lines(lines), getattr(getattr(lines, "geometry", lines), "crs", None)
    demand = np.empty((0, 2))
    if points is not None:
        demand, weights, geographic, crs = geodata.demand(points, weights)
        crs = systems.WGS84 if crs is None and geographic else crs
        if system is None and crs is not None:
            system = _adopt(shapes, crs, remarks)
        demand = systems.reproject("points", checks.coordinates("points", demand, 2), crs, system)
        n = len(demand)
        weights = (
            np.ones(n) if weights is None else checks.one_each("weights", weights, n, "points")
        )
    elif weights is not None:
        raise InputError("weights needs points to belong to; give both")

    huff = options.get("objective")
    given = {name: options.get(name) for name in ("protected", "existing")}
    given["competitors"] = huff.competitors if isinstance(huff, Huff) else None
    marked, rows = demand, {}
    for name, value in given.items():
        if value is not None:
            marked, rows[name] = _mark(name, value, marked, len(demand), system)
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
    if isinstance(huff, Huff):
        options["objective"] = copy.copy(huff)
        options["objective"]._set(competitors=options.pop("competitors"))
    if weights is not None:
        weights = np.r_[weights, np.zeros(len(network.coordinates) - len(demand))]

    attributes = {
        "geometries": network.geometries,
        "crs": system,
        "metric": "sphere" if streets.spherical and length is None else None,
        "_measured": length is None,
        "_snapped": len(demand),
        "_notes": tuple(remarks),
    }
    arguments = {name: getattr(network, name) for name in ("edges", "lengths", "coordinates")}
    return attributes, arguments | {"weights": weights} | options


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
        if doubt := systems.length_doubt(system, xy):
            remarks.doubt(doubt)
    if system is not crs:
        shapes = shapely.transform(shapes, lambda _: xy)
    if spherical := systems.is_geographic(system):
        metrics.check_degrees("lines", xy)
    return Streets(shapes, totals, spherical), system


def _mark(name: str, value: Any, marked: Floats, n: int, crs: Any) -> tuple[Floats, Ints]:
    """The rows of `marked` that `value` means: some of the `n` first, or points that it gains."""
    plain = np.asarray(value, dtype=object)
    if plain.ndim <= 1 and all(isinstance(x, int | np.integer | np.bool_) for x in plain.flat):
        if np.asarray(value).dtype == bool:
            return marked, np.flatnonzero(checks.one_each(name, value, n, "points"))
        return marked, np.atleast_1d(numbers(name, value, n, "points, or their row"))
    places = geodata.places(name, value, 2, crs)
    return np.r_[marked, places], len(marked) + np.arange(len(places))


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
