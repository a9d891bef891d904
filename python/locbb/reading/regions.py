"""The forms in which users give a region."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from locbb import checks
from locbb.checks import Floats
from locbb.errors import InputError, UnsupportedError
from locbb.geometry import metrics
from locbb.geometry.area import Area
from locbb.geometry.box import Box
from locbb.geometry.crs import reproject, same_system
from locbb.remarks import Remarks

_DEEPEST = 32
"""Collections within collections end here."""


def read_area(
    points: Floats, region: Any, exclude: Any, spherical: bool, crs: Any, remarks: Remarks
) -> Area:
    """The arguments `region` and `exclude`, for demand at `points` in the system `crs`."""
    k = points.shape[1]
    if isinstance(region, Box) and region.lower.size != k:
        raise InputError(f"region has {region.lower.size} coordinates, but points have {k}")
    anywhere = isinstance(region, str) and region == "anywhere"
    plain = region is None or isinstance(region, Box) or anywhere
    if k > 2 and (exclude is not None or not plain):
        raise UnsupportedError(
            f"polygons need planar points; in {k} dimensions, give a Box as the region"
        )
    region = region if plain else as_shape("region", region, crs)
    exclude = None if exclude is None else _forbidden(as_shape("exclude", exclude, crs))
    if not plain and region.is_empty:
        raise InputError("region is empty; give at least one polygon")
    area = Area(points, region, exclude, spherical)
    if spherical:
        metrics.check_degrees("region", area.corners)
        if exclude is not None:
            metrics.check_degrees("exclude", np.reshape(exclude.bounds, (2, 2)))
    return area


def _forbidden(shape: Any) -> Any:
    import shapely

    if any(part.geom_type != "Polygon" for part in shapely.get_parts(shape) if not part.is_empty):
        raise InputError(
            "exclude has a part without area, which forbids nothing; "
            "buffer it, or keep away from points with min_distance"
        )
    return None if shape.is_empty else shape


def as_shape(name: str, value: Any, crs: Any = None) -> Any:
    """A valid planar shapely geometry, in the reference system `crs`: the union of all parts."""
    import shapely

    parts = list(_parts(name, value, crs, 0))
    return parts[0] if len(parts) == 1 else shapely.union_all(parts)


def _parts(name: str, value: Any, crs: Any, depth: int) -> Iterator[Any]:
    """The valid polygons, lines and points in `value`."""
    import shapely

    if depth > _DEEPEST:
        raise InputError(f"{name} is nested more than {_DEEPEST} deep; flatten it")
    members: Any = ()
    if isinstance(value, Box):
        if value.lower.size != 2:
            raise InputError(f"{name} is a box in {value.lower.size} dimensions, not in the plane")
        yield _checked(name, shapely.box(*value.lower, *value.upper))
    elif isinstance(value, shapely.Geometry):
        if hasattr(value, "geoms"):
            members = shapely.get_parts(value)
        elif not shapely.is_empty(value):
            yield _checked(name, shapely.force_2d(value))
    elif hasattr(value, "geometry") and hasattr(value, "crs"):
        members = [shape for shape in value.geometry if shape is not None]
        if not same_system(value.crs, crs):
            members = shapely.transform(members, lambda x: reproject(name, x, value.crs, crs))
    elif hasattr(value, "__geo_interface__"):
        members = [value.__geo_interface__]
    elif isinstance(value, Mapping):
        members = _geojson_members(name, value)
    elif _is_collection(value):
        members = value
    else:
        yield _ring(name, value)
    for member in members:
        yield from _parts(name, member, crs, depth + 1)


def _is_collection(value: Any) -> bool:
    """Whether `value` lists regions, rather than the vertices of one ring."""
    if not isinstance(value, list | tuple | np.ndarray) or getattr(value, "ndim", 1) == 0:
        return False
    if len(value) == 0:
        return True
    first = value[0]
    if isinstance(first, list | tuple | np.ndarray):
        return len(first) > 0 and not np.isscalar(first[0])
    return isinstance(first, Box | Mapping) or hasattr(first, "__geo_interface__")


def _geojson_members(name: str, value: Mapping[str, Any]) -> list[Any]:
    import shapely.geometry

    try:
        match value["type"]:
            case "FeatureCollection":
                return list(value["features"])
            case "GeometryCollection":
                return list(value["geometries"])
            case "Feature":
                return [] if value["geometry"] is None else [value["geometry"]]
        with np.errstate(invalid="ignore"):
            return [shapely.geometry.shape(dict(value))]
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        shapely.errors.ShapelyError,
    ) as error:
        raise InputError(f"{name} is not valid GeoJSON ({error!r})") from None


def _ring(name: str, value: Any) -> Any:
    import shapely

    if isinstance(value, str):
        raise InputError(
            f"{name} must be a Box, a ring of vertices or a geometry, not {value!r}"
            + ("; the one word that it takes is 'anywhere'" if name == "region" else "")
        )
    vertices = checks.coordinates(name, value, 2)
    if len(vertices) == 0:
        raise InputError(f"{name} has no vertices; give at least one")
    return _checked(name, shapely.Polygon(vertices[np.r_[: len(vertices), 0, 0, 0]]))


def _checked(name: str, shape: Any) -> Any:
    """`shape` if it is valid; the segment or point that it is, if it has no width."""
    import shapely

    checks.floats(name, shapely.get_coordinates(shape))
    if shape.is_valid:
        return shape
    if (hull := shape.convex_hull).geom_type != "Polygon":
        return hull
    reason, _, place = shapely.is_valid_reason(shape).rstrip("]").partition("[")
    fault = "its boundary crosses itself" if "intersection" in reason else reason.lower()
    raise InputError(
        f"{name} is not a valid polygon: {fault} near ({', '.join(place.split())}); "
        "put the vertices in order, or repair it with shapely.make_valid"
    )
