"""Shapefiles and GeoPackages, through GeoPandas."""

import io
import warnings
import zipfile
from typing import Any

import numpy as np

from locbb.errors import InputError, require
from locbb.reading import limits
from locbb.reading.formats import geojson
from locbb.reading.sheet import Request, Sheet, Values
from locbb.reading.source import Source


def read_frame(source: Source, kind: str, request: Request) -> Any:
    """The layer that `request` names, else the only one whose geometry is of this `kind`."""
    geopandas = require("geopandas")
    try:
        with warnings.catch_warnings(action="ignore"):
            target = _target(source)
            layer = _layer(geopandas.list_layers(target), kind, request.layer)
            options = {"encoding": request.encoding} if request.encoding else {}
            frame = geopandas.read_file(target, layer=layer, rows=limits.ROWS + 1, **options)
    except InputError:
        raise
    except Exception as error:  # GDAL, GEOS and PROJ each have errors of their own
        raise InputError(
            f"cannot read it ({error}); a shapefile needs its .shx and .dbf files beside it"
        ) from None
    limits.check(len(frame), limits.ROWS, "rows")
    return frame


def _target(source: Source) -> Any:
    """What to hand to GDAL: a shapefile is several files, which it finds by their path."""
    if source.path is None:
        return io.BytesIO(source.data)
    path = source.path.resolve()
    if source.data.startswith(b"PK"):
        members = zipfile.ZipFile(path).namelist()
        first = next(m for m in members if m.lower().endswith(".shp") and "__MACOSX" not in m)
        return f"/vsizip/{{{path}}}/{first.rpartition('/')[0]}"
    return path


def _layer(layers: Any, kind: str, wanted: str | None) -> str:
    kinds = dict(zip(layers["name"], map(str, layers["geometry_type"]), strict=True))
    if wanted is not None and wanted not in kinds:
        raise InputError(f"{wanted!r} is not among its layers {list(kinds)}")
    fitting = [name for name in kinds if kind in kinds[name]] or list(kinds)
    if wanted is None and len(fitting) != 1:
        raise InputError(f"it has the layers {fitting}; choose one, as in FILE:LAYER")
    return wanted or str(fitting[0])


def read(source: Source, request: Request) -> Sheet:
    """The points of a layer, with its attributes."""
    import shapely

    frame = read_frame(source, "Point", request)
    keys = [key for key in frame.columns if key != "geometry"]

    def values(j: int) -> list[Any]:
        column = frame[keys[j]]
        return list(column.astype(object).where(column.notna(), None))

    sheet = Sheet(list(map(str, keys)), lambda j: Values(values(j)), np.arange(1, len(frame) + 1))
    if "geometry" not in frame or request.x is not None:
        return sheet
    shapes = frame.geometry.to_numpy()
    if (shapely.get_type_id(shapes) <= 0).all():  # points, and rows with no geometry
        places, rows = shapely.get_coordinates(shapes, return_index=True)
        sheet.geometry = np.full((len(frame), 2), np.nan)
        sheet.geometry[rows] = places
    else:
        mappings = [None if shape is None else shape.__geo_interface__ for shape in shapes]
        records = frame[keys].to_dict("records") if keys else [{}] * len(frame)
        sheet = geojson.of_features(list(zip(mappings, records, strict=True)), request)
    sheet.crs = frame.crs
    return sheet
