"""GeoJSON, and JSON lists of records."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from locbb.errors import InputError
from locbb.geometry import crs
from locbb.reading import limits, names
from locbb.reading.sheet import Request, Sheet, Values, as_cell

Feature = tuple[Any, dict[str, Any]]
"""A geometry, or `None`, and its properties."""


def recognises(data: bytes) -> bool:
    """Whether the text opens as JSON does, perhaps after comments that JSON forbids."""
    return bool(re.match(rb'\s*+((```|//|/\*).*\n\s*+)*+(\{\s*["}/\']|\[\s*[\[{\]])', data[:4096]))


def parse(data: bytes) -> Any:
    """The JSON value, within the limits on size and nesting."""
    limits.check(len(data), limits.JSON_BYTES, "bytes of JSON")
    bare = re.sub(rb'"(?:[^"\\]++|\\.)*+"?', b"", data)
    brackets = np.frombuffer(bare.translate(None, bytes(set(range(256)) - set(b"[]{}"))), np.uint8)
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    limits.check(int(steps.cumsum(dtype=np.int32).max(initial=0)), limits.NESTING, "nested levels")
    try:
        return json.loads(data.decode(errors="replace"), strict=False)
    except ValueError as error:
        raise InputError(f"it is not valid JSON ({error}); correct that place") from None


def features(document: Any) -> list[Feature]:
    """The features of a collection, of one feature, or of a bare geometry."""
    if not isinstance(document, dict) or not {"type", "features"} & set(document):
        raise InputError("it is JSON but not GeoJSON; give a FeatureCollection")
    items = document.get("features", [document])
    if not isinstance(items, list):
        raise InputError("its 'features' must be a list")
    found: list[Feature] = []
    for number, item in enumerate(items, 1):
        if not isinstance(item, dict):
            raise InputError(f"feature {number} is not a JSON object; correct or remove it")
        properties = item.get("properties")
        is_geometry = "coordinates" in item or "geometries" in item
        geometry = item if is_geometry else item.get("geometry")
        found.append((geometry, properties if isinstance(properties, dict) else {}))
    return found


def declared_crs(document: dict[str, Any]) -> Any:
    """The system that the `crs` member of older GeoJSON names, if there is one."""
    member = document.get("crs")
    if member is None:
        return None
    try:
        properties = member["properties"]
        return crs.checked(str(properties.get("name") or properties["code"]))
    except (TypeError, KeyError, AttributeError):
        raise InputError("its 'crs' member names no system; remove it and give --crs") from None


def read(data: bytes, request: Request) -> Sheet:
    """The points of GeoJSON, a list of records or rows, or the locations of a saved result."""
    document = parse(data)
    if isinstance(document, dict) and "format_version" in document:
        sheet = _records(document.get("locations") or [])
        sheet.crs = crs.checked(document["crs"]) if isinstance(document.get("crs"), str) else None
        return sheet
    if isinstance(document, list):
        return _records(document)
    sheet = of_features(features(document), request)
    sheet.crs = declared_crs(document)
    if sheet.crs is None and sheet.geometry is not None:
        # GeoJSON is in degrees by definition, but many programs write any coordinates into it.
        known = sheet.geometry[~np.isnan(sheet.geometry).any(axis=1)]
        if crs.could_be_degrees(known) or crs.could_be_degrees(known[:, ::-1]):
            sheet.crs = crs.WGS84
        elif request.crs is None:
            sheet.notes.append("The coordinates cannot be degrees, so they count as planar.")
    return sheet


def of_features(found: list[Feature], request: Request) -> Sheet:
    """One row for each point of the features."""
    if request.x is not None or all(geometry is None for geometry, _ in found):
        return _records([properties for _, properties in found])
    numbers, records, points = [], [], []
    for number, (geometry, properties) in enumerate(found, 1):
        places = list(_points(geometry, number)) or [(math.nan, math.nan)]
        named = request.weight
        if len(places) > 1 and (any(map(names.is_weight, properties)) if named is None else named):
            raise InputError(f"feature {number} has several points but one weight; split it")
        numbers += [number] * len(places)
        records += [properties] * len(places)
        points += places
    sheet = _records(records)
    sheet.rows, sheet.geometry = np.array(numbers), np.array(points)
    return sheet


def _points(geometry: Any, number: int) -> Iterator[tuple[float, float]]:
    if geometry is None:
        return
    kind = str(geometry.get("type")) if isinstance(geometry, dict) else "malformed geometry"
    if kind.lower() not in ("point", "multipoint"):
        raise InputError(
            f"feature {number} is a {kind[:30]}, not a point; convert such features to their "
            "centroids, or name coordinate columns with --x and --y"
        )
    places = geometry.get("coordinates") or []
    try:
        for place in [places] if kind.lower() == "point" and places else places:
            x, y, *_ = (math.nan if (cell := as_cell(c)) == "" else float(cell) for c in place[:])
            if isinstance(place, str):
                raise TypeError
            yield x, y
    except (TypeError, ValueError, KeyError):
        raise InputError(f"feature {number} has malformed coordinates; write [x, y]") from None


def _records(items: Any) -> Sheet:
    if not isinstance(items, list) or not all(isinstance(item, dict | list) for item in items):
        raise InputError("it is JSON but neither GeoJSON nor a list of records")
    records = [
        item if isinstance(item, dict) else {str(j): value for j, value in enumerate(item, 1)}
        for item in items
    ]
    keys = list(dict.fromkeys(key for record in records for key in record))
    limits.check(len(keys), limits.COLUMNS, "columns")
    return Sheet(
        keys,
        lambda j: Values([record.get(keys[j]) for record in records]),
        np.arange(1, len(records) + 1),
    )
