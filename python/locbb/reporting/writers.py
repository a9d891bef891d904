"""Write results as JSON, CSV, GeoJSON or a GeoPackage."""

import io
import json
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from locbb.errors import InputError
from locbb.geometry import crs
from locbb.geometry.outlines import short_way
from locbb.reporting.atomic import replacing
from locbb.reporting.layer import Layer

_FORMULA = r'[\s"]*[=+\-@]'


def to_json(document: Any) -> str:
    """Strict JSON, in ASCII so that it survives any console."""
    return json.dumps(document, allow_nan=False) + "\n"


def write_json(path: Path, document: Any) -> None:
    """Write plain JSON values."""
    with replacing(path) as draft:
        draft.write_text(to_json(document), encoding="utf-8")


def write_layer(path: Path, layer: Layer, name: str) -> None:
    """Write points in the format that the suffix of `path` names."""
    with replacing(path) as draft:
        LAYER_FORMATS[path.suffix.lower()](draft, layer, name)


def _csv(path: Path, layer: Layer, name: str) -> None:
    k = layer.points.shape[1]
    axes = ["x", "y", "z", *(f"x{j + 1}" for j in range(3, k))][:k]
    if crs.is_geographic(layer.crs):
        axes[:2] = "longitude", "latitude"
    first, *rest = layer.fields
    rows = [[first, *axes, *rest]]
    for record, point in zip(layer.records, layer.points.tolist(), strict=True):
        rows.append([record[first], *point, *(record[field] for field in rest)])
    text = "".join(",".join(_cell(v, j == 0) for j, v in enumerate(row)) + "\r\n" for row in rows)
    # Excel takes UTF-8 for a code page unless it is marked; other tools dislike the mark.
    path.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def _cell(value: Any, opens_row: bool) -> str:
    """A CSV field that no spreadsheet runs as a formula: an apostrophe marks it as text.

    Much of the world splits rows at semicolons. There, only the quotes that open a row count, so
    each piece of a later field may become a cell.
    """
    if not isinstance(value, str):
        return "" if value is None else str(value)
    if re.match(rf"[\t\r]|{_FORMULA}", value) and not re.fullmatch(r"[+-][\d.]+", value):
        value = f"'{value}"
    if not opens_row:
        value = re.sub(rf"(?<=[;\t\r\n])(?={_FORMULA})", "'", value)
    return '"' + value.replace('"', '""') + '"' if re.search(r'[,;"\t\r\n]', value) else str(value)


def _geojson(path: Path, layer: Layer, name: str) -> None:
    points = layer.points.copy()
    points[:, :2] = crs.transform(points[:, :2], layer.crs, crs.WGS84)
    if layer.crs is not None:
        points[:, 0] = short_way(points[:, 0])
    path.write_text(to_json(replace(layer, points=points).__geo_interface__), encoding="utf-8")


def _geopackage(path: Path, layer: Layer, name: str) -> None:
    frame, memory = layer.to_geodataframe(), io.BytesIO()  # GDAL reads "!" and ";" in a path
    try:
        with warnings.catch_warnings(action="ignore"):  # that there is no CRS
            frame.to_file(memory, layer=name, driver="GPKG")
    except RuntimeError as error:
        raise InputError(f"cannot write the GeoPackage: {error}") from None
    path.write_bytes(memory.getvalue())


LAYER_FORMATS = {".csv": _csv, ".geojson": _geojson, ".gpkg": _geopackage}
