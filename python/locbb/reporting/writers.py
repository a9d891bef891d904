"""Write results as JSON, CSV, GeoJSON or a GeoPackage."""

import csv
import json
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from locbb.errors import InputError
from locbb.geometry import crs
from locbb.reporting.atomic import replacing
from locbb.reporting.layer import Layer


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
    axes = ("longitude", "latitude") if crs.is_geographic(layer.crs) else "xyz"[:k]
    rows = [[_as_text(record[field]) for field in layer.fields] for record in layer.records]
    # Excel takes UTF-8 for a code page unless it is marked; other tools dislike the mark.
    is_ascii = all(cell.isascii() for row in rows for cell in row if isinstance(cell, str))
    with path.open("w", encoding="utf-8" if is_ascii else "utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([layer.fields[0], *axes, *layer.fields[1:]])
        for (first, *rest), point in zip(rows, layer.points.tolist(), strict=True):
            writer.writerow([first, *point, *rest])


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running text as a formula, by the apostrophe that marks text."""
    risky = isinstance(value, str) and re.match(r"[\t\r]|\s*[=+\-@]", value)
    return f"'{value}" if risky and not re.fullmatch(r"[+-][\d.]+", value) else value


def _geojson(path: Path, layer: Layer, name: str) -> None:
    points = layer.points.copy()
    points[:, :2] = crs.transform(points[:, :2], layer.crs, crs.WGS84)
    if layer.crs is not None:
        points[points[:, 0] > 180, 0] -= 360
    path.write_text(to_json(replace(layer, points=points).__geo_interface__), encoding="utf-8")


def _geopackage(path: Path, layer: Layer, name: str) -> None:
    frame = layer.to_geodataframe()
    try:
        with warnings.catch_warnings(action="ignore"):  # that there is no CRS
            frame.to_file(path, layer=name, driver="GPKG")
    except RuntimeError as error:
        raise InputError(f"cannot write the GeoPackage: {error}") from None


LAYER_FORMATS = {".csv": _csv, ".geojson": _geojson, ".gpkg": _geopackage}
