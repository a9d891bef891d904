"""Points and weights from tables, data frames and shapely, and their reference systems."""

import sys
import warnings
from typing import Any, NamedTuple

import numpy as np

from locbb import checks
from locbb.checks import Floats
from locbb.errors import InputError, require
from locbb.geometry.crs import reproject
from locbb.reading.table import Table


class Located(NamedTuple):
    """Points, and what their container said about them."""

    points: Floats
    weights: Any
    geographic: bool
    crs: Any


def demand(points: Any, weights: Any) -> Located:
    """Read the `points` and `weights` arguments of a problem."""
    if isinstance(weights, str):
        columns = getattr(points, "columns", None)
        if isinstance(points, Table) or columns is None:
            raise InputError(
                f"weights is the column name {weights!r}, but points is no data frame; "
                "give the numbers, or name the column in read_points"
            )
        if weights not in columns:
            known = ", ".join(map(repr, columns))
            raise InputError(f"weights names no column of points: {weights!r} is not in {known}")
        name, weights = weights, points[weights]
        if not hasattr(points, "geometry"):
            points = points[[column for column in columns if column != name]]
    crs, geographic = getattr(points, "crs", None), False
    if isinstance(points, Table):
        geographic, weights = points.geographic, points.weights if weights is None else weights
    elif crs is not None:
        geographic = bool(crs.is_geographic)
    if crs is not None and not geographic and "Pseudo" in _method(crs):
        warnings.warn(
            "The points are in Web Mercator, whose lengths are not true: they grow away from the "
            "equator, to double at latitude 60. Reproject to a local system or to EPSG:4326.",
            stacklevel=3,
        )
    return Located(
        checks.coordinates("points", _coordinates("points", points)), weights, geographic, crs
    )


def places(name: str, value: Any, k: int, crs: Any) -> Floats:
    """Further points, as an `(m, k)` array in the reference system `crs`."""
    points = checks.coordinates(name, _coordinates(name, value), k)
    return reproject(name, points, getattr(value, "crs", None), crs)


def _method(crs: Any) -> str:
    """The name of the projection."""
    system = require("pyproj").CRS(crs)
    operation = system.coordinate_operation
    return f"{system.name} {operation.method_name if operation else ''}".replace(
        "Auxiliary_Sphere", "Pseudo"
    )


def _coordinates(name: str, value: Any) -> Any:
    """The coordinates in a container of points. Anything else is returned as it is."""
    if isinstance(value, Table):
        return value.points
    shapely = sys.modules.get("shapely")  # without it, there are no geometries
    if shapely is None:
        return value
    if isinstance(value, shapely.Geometry):
        value = shapely.get_parts(value)
    elif hasattr(value, "geometry"):
        value = np.asarray(value.geometry)
    elif getattr(value, "dtype", None) == np.dtype(object):
        value = np.asarray(value)
    listed = isinstance(value, list | tuple) or getattr(value, "dtype", None) == np.dtype(object)
    if not (listed and np.iterable(value) and any(isinstance(v, shapely.Geometry) for v in value)):
        return value
    for row, item in enumerate(value):
        if not isinstance(item, shapely.Point) or item.is_empty:
            found = "nothing" if getattr(item, "is_empty", item is None) else type(item).__name__
            raise InputError(
                f"{name} has {found} in row {row}; give one point a row (for an area, its centre)"
            )
    return shapely.get_coordinates(value)
