"""The forms in which users give a region."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from locbb import checks
from locbb.checks import Floats
from locbb.errors import InputError, UnsupportedError
from locbb.geometry import crs as systems
from locbb.geometry import metrics, outlines
from locbb.geometry.area import Area
from locbb.geometry.box import Box
from locbb.reading import doubts
from locbb.reading.formats import geojson
from locbb.reading.table import Table
from locbb.remarks import Remarks

_DEEPEST = 32
"""Collections within collections end here."""

_NO_ANGLE = 1000
"""A point with a coordinate beyond this is far from anything that could be in degrees."""

_GEOJSON = object()
"""The system of GeoJSON that names none: WGS 84 by the standard, but often that of the points."""

_BOX = object()
"""The system of a `Box`: that of the points, in which its corners leave no doubt of its sides."""


class Ground(NamedTuple):
    """The points beside which shapes are read, their system, and where remarks go."""

    points: Floats
    crs: Any
    remarks: Remarks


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
    ground = Ground(points, systems.WGS84 if spherical and crs is None else crs, remarks)
    if isinstance(region, Box):
        doubt_units("region", np.array([region.lower, region.upper]), ground)
    elif not plain:
        region = as_shape("region", region, ground)
        if region.is_empty:
            raise InputError("region is empty; give at least one polygon")
    if exclude is not None:
        exclude = _forbidden(as_shape("exclude", exclude, ground), remarks)
    area = Area(points, region, exclude, spherical)
    if spherical:
        metrics.check_degrees("region", area.corners)
        if doubt := doubts.turned("region", area.corners, points):
            remarks.doubt(doubt)
        if exclude is not None:
            metrics.check_degrees("exclude", corners := np.reshape(exclude.bounds, (2, 2)))
            if doubt := doubts.turned("exclude", corners, points):
                remarks.doubt(doubt)
    return area


def _forbidden(shape: Any, remarks: Remarks) -> Any:
    """The polygons of `shape`. Repairs leave lines and points beside them."""
    import shapely

    parts = outlines.pieces(shape)
    flat = shapely.get_dimensions(parts) == 2
    if flat.all():
        return shape if len(parts) else None
    cure = "buffer it, or keep away from points with min_distance"
    if not flat.any():
        raise InputError(f"exclude has a part without area, which forbids nothing; {cure}")
    polygons = shapely.union_all(parts[flat])
    attached = shapely.intersects(polygons, parts[~flat]).all()
    tell = remarks.note if attached else remarks.doubt
    tell(f"exclude has a part without area, which forbids nothing; if it should, {cure}.")
    return polygons


def as_shape(name: str, value: Any, ground: Ground) -> Any:
    """A valid planar shapely geometry, in the system of the points: the union of all parts."""
    return _union([converted for _, converted in read_shapes(name, value, ground)])


def read_shapes(name: str, value: Any, ground: Ground) -> Iterator[tuple[Any, Any]]:
    """For each system in `value`, its parts as one shape: as given, and in that of the points."""
    import shapely

    groups: dict[int, tuple[Any, list[Any]]] = {}
    for part, system in _parts(name, value, None, 0):
        groups.setdefault(id(system), (system, []))[1].append(part)
    for named, parts in groups.values():
        vertices = checks.floats(name, shapely.get_coordinates(parts))
        system = _system(name, named, vertices, ground)
        yield place(name, parts, system, ground, boxes=named is _BOX)


def place(
    name: str, parts: list[Any], system: Any, ground: Ground, *, boxes: bool = False
) -> tuple[Any, Any]:
    """The union of simple geometries in one system: as given, and in that of the points."""
    import shapely

    if not boxes and systems.is_geographic(system):
        spans = np.diff(shapely.bounds(parts)[:, ::2])[:, 0]
        parts = [
            _round_the_globe(name, part, system, ground) if span > 180 else part
            for part, span in zip(parts, spans, strict=True)
        ]
    # Parts are joined first, or rounding would open slits along the borders that they share.
    shape = _union([_valid(name, part) for part in parts])
    return shape, systems.convert_shape(name, shape, system, ground.crs, ground.remarks)


def doubt_units(name: str, vertices: Floats, ground: Ground) -> None:
    """Speak up if coordinates without a system can hardly be in that of the points."""
    if ground.crs is None or systems.is_geographic(ground.crs):
        return
    if systems.could_be_degrees(vertices) and _far_from_degrees(ground.points):
        ground.remarks.doubt(
            f"{name} looks like degrees, but has no CRS, so it is read in that of the points, "
            f"{systems.label(ground.crs)}, far from them all; give it as a GeoSeries with its CRS."
        )


def _far_from_degrees(points: Floats) -> bool:
    return bool((np.abs(points[:, :2]) > _NO_ANGLE).any(axis=1).all())


def _system(name: str, named: Any, vertices: Floats, ground: Ground) -> Any:
    """The system in which to read `vertices`, whose container `named` one or not."""
    if named is _GEOJSON and systems.could_be_degrees(vertices):
        if not _far_from_degrees(ground.points):
            return ground.crs
        if ground.crs is None:
            ground.remarks.doubt(
                f"{name} is GeoJSON that looks like degrees, far from all the points, which have "
                "no CRS; give them one, and it is converted."
            )
            return None
        ground.remarks.note(f"{name} is GeoJSON without a CRS, so it is read as degrees in WGS 84.")
        return systems.WGS84
    if named is None or named is _GEOJSON or named is _BOX:
        doubt_units(name, vertices, ground)
        return ground.crs
    if ground.crs is None and systems.is_geographic(named) and _far_from_degrees(ground.points):
        raise InputError(
            f"{name} is in degrees, in {systems.label(named)}, but the points are not, "
            "and have no CRS; give them one"
        )
    return named


def _round_the_globe(name: str, part: Any, system: Any, ground: Ground) -> Any:
    """A part in degrees, some of whose edges may be meant to cross ±180° the short way."""
    import shapely

    paths = shapely.get_rings(part) if part.geom_type == "Polygon" else [part]
    xy, path = shapely.get_coordinates(paths, return_index=True)
    spans, polar = np.abs(np.diff(xy[:, 0])), np.abs(xy[:, 1]) == 90
    long = (np.diff(path) == 0) & (spans > 180) & (spans < 359.99) & ~(polar[1:] & polar[:-1])
    if not long.any() or not systems.could_be_degrees(xy):
        return part
    first, second = xy[long.argmax() :][:2, 0]
    edge = f"{name} has an edge from longitude {first:g} to {second:g}"
    if not part.is_valid:
        if shapely.LineString(outlines.unwrapped(xy[path == 0])).is_simple:
            ground.remarks.note(f"{edge}, which is taken across the antimeridian, the short way.")
            return outlines.rebuilt(part, 360)
        return part
    points = systems.reproject("points", ground.points[:, :2], ground.crs, system)
    if name == "exclude" or shapely.intersects_xy(part, *points.T).mean() < 0.9:
        ground.remarks.doubt(
            f"{edge}, which goes the long way round the globe. To cross the antimeridian, write "
            f"{min(first, second) + 360:g} for {min(first, second):g}; to keep the long way, add "
            "a vertex on it."
        )
    return part


def _union(shapes: list[Any]) -> Any:
    import shapely

    return shapes[0] if len(shapes) == 1 else shapely.union_all(shapes)


def _parts(name: str, value: Any, system: Any, depth: int) -> Iterator[tuple[Any, Any]]:
    """The polygons, lines and points in `value`, each with the system that its container names."""
    import shapely

    if depth > _DEEPEST:
        raise InputError(f"{name} is nested more than {_DEEPEST} deep; flatten it")
    members: Any = ()
    if isinstance(value, Box):
        if value.lower.size != 2:
            raise InputError(f"{name} is a box in {value.lower.size} dimensions, not in the plane")
        yield shapely.box(*value.lower, *value.upper), _BOX
    elif isinstance(value, shapely.Geometry):
        if hasattr(value, "geoms"):
            members = shapely.get_parts(value)
        elif not shapely.is_empty(value):
            yield shapely.force_2d(value), system
    elif isinstance(value, Table):
        members = shapely.points(value.points[:, :2])
        system = systems.WGS84 if value.crs is None and value.geographic else value.crs
    elif (column := _geometry_column(value)) is not None:
        members, system = [shape for shape in column if shape is not None], column.crs
    elif hasattr(value, "__geo_interface__"):
        members = [value.__geo_interface__]
    elif isinstance(value, Mapping):
        members = _geojson_members(name, value)
        system = _declared(name, value) or system or _GEOJSON
    elif _is_collection(value):
        members = value
    else:
        yield _ring(name, value), system
    for member in members:
        yield from _parts(name, member, system, depth + 1)


def _geometry_column(value: Any) -> Any:
    """GeoPandas' array of geometries, which keeps its CRS in a plain frame or series too."""
    column = getattr(value, "geometry", value)
    column = getattr(column, "array", column)
    return column if hasattr(column, "crs") and np.iterable(column) else None


def _declared(name: str, document: Mapping[str, Any]) -> Any:
    try:
        return systems.checked(geojson.declared_crs(dict(document)))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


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
    return shapely.Polygon(vertices[np.r_[: len(vertices), 0, 0, 0]])


def _valid(name: str, shape: Any) -> Any:
    """`shape` if it is valid; the segment or point that it is, if it has no width."""
    import shapely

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
