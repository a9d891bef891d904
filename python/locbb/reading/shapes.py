"""Read the polygons of a region, and further points, in the coordinates of the demand."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from locbb.checks import LARGEST, Floats
from locbb.errors import InputError
from locbb.geometry import crs
from locbb.reading import limits
from locbb.reading.encoding import to_utf8
from locbb.reading.formats import geojson, gis
from locbb.reading.points import read_points
from locbb.reading.sheet import Request
from locbb.reading.source import File, Source, opened
from locbb.reading.table import Table
from locbb.remarks import Remarks

_PIECES = 200
"""A straight edge bends in another system, so edges are cut to this share of a shape's size."""
_DEGREES_IF_POSSIBLE = object()
"""The system of GeoJSON that names none."""
_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, OverflowError)


def read_region(
    path: File,
    demand: Table,
    layer: str | None = None,
    *,
    where: Mapping[str, str] | None = None,
    remarks: Remarks | None = None,
    option: str = "region-where",
) -> Any:
    """The polygons of a file, as one shapely collection.

    `where` keeps only the features with these values; messages call it `option`.
    """
    import shapely

    with opened(path) as source:
        shapes, records, system = _shapes(source, Request(layer=layer))
        if where:
            shapes = [shapes[i] for i in geojson._records(records).matching(where, option)]
        limits.check(int(shapely.get_num_coordinates(shapes).sum()), limits.VERTICES, "vertices")
        parts = np.array([shape for shape in shapes if shape is not None], dtype=object)
        while (shapely.get_type_id(parts) > 3).any():
            parts = shapely.get_parts(parts)
        polygons = parts[(shapely.get_type_id(parts) == 3) & ~shapely.is_empty(parts)]
        if not polygons.size:
            raise InputError("it has no polygons; a region needs areas, not points or lines")
        if remarks is not None and len(polygons) < len(parts):
            remarks.note(f"{path}: Only its polygons count, not its points or lines.")
        region = shapely.geometrycollections(shapely.force_2d(polygons))
        corners = shapely.get_coordinates(region)
        if not (np.abs(corners) < LARGEST).all():
            raise InputError("a polygon has a coordinate that is not a finite number; correct it")
        if system is _DEGREES_IF_POSSIBLE:
            system = crs.WGS84 if crs.could_be_degrees(corners) else None
        if crs.same_system(system, demand.crs):
            _check_units(system, corners, demand)
            return region
        if size := np.ptp(corners, axis=0).max():
            region = shapely.segmentize(region, max(size / _PIECES, region.length / 1e6))
        return shapely.transform(region, lambda xy: crs.transform(xy, system, demand.crs))


def _shapes(source: Source, request: Request) -> tuple[list[Any], list[Any], Any]:
    import shapely

    if source.kind == "gis":
        frame = gis.read_frame(source, "Polygon", request)
        if "geometry" not in frame:
            return [], [], None
        return list(frame.geometry), frame.to_dict("records"), frame.crs
    text, _ = to_utf8(source.data, None, ())
    try:
        with np.errstate(invalid="ignore"):
            if text[:100].lstrip().upper().startswith((b"POLYGON", b"MULTIPOLYGON")):
                return [shapely.from_wkt(text.decode())], [{}], None
            if not geojson.recognises(text):
                raise InputError("give polygons as GeoJSON, a shapefile, a GeoPackage or WKT")
            document = geojson.parse(text)
            found = [feature for feature in geojson.features(document) if feature[0]]
            shapes = [shapely.geometry.shape(geometry) for geometry, _ in found]
    except InputError:
        raise
    except (shapely.errors.ShapelyError, *_MALFORMED) as error:
        raise InputError(f"it has a malformed geometry ({error}); correct it") from None
    return (
        shapes,
        [record for _, record in found],
        geojson.declared_crs(document) or _DEGREES_IF_POSSIBLE,
    )


def read_sites(path: File, demand: Table, **options: Any) -> Table:
    """Further points, such as existing facilities. `options` are those of `read_points`."""
    sites = read_points(path, **options)
    try:
        if sites.crs is None or demand.crs is None:
            _check_units(sites.crs, sites.points, demand)
        points = crs.transform(sites.points, sites.crs, demand.crs)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return replace(sites, points=points, crs=demand.crs, geographic=demand.geographic)


def _check_units(system: Any, points: Floats, demand: Table) -> None:
    """Coordinates that cannot be reprojected are taken as they are, unless that is absurd."""
    if demand.geographic and not crs.could_be_degrees(points):
        raise InputError(
            "it is not in degrees as the demand is, and names no CRS; save it with one"
        )
    if demand.crs is None and crs.is_geographic(system):
        low, high = demand.points[:, :2].min(axis=0), demand.points[:, :2].max(axis=0)
        if (np.maximum(low, -high) > 1000).any():
            raise InputError(
                "it is in degrees, but the demand is in some other system; name that with --crs"
            )
