"""GeoJSON, JSON lists of records, and saved results."""

import json
import math
import re
from typing import Any

import numpy as np

from locbb.errors import InputError
from locbb.geometry import crs
from locbb.reading import limits
from locbb.reading.formats.features import AreaRequest, Features, Shapes, of_records, one_crs
from locbb.reading.sheet import Request, Sheet, Values, as_cell
from locbb.reading.source import Source

_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, OverflowError)


def recognises(text: Source) -> bool:
    """Whether the text opens as JSON does, perhaps after comments that JSON forbids."""
    return bool(re.match(rb'\s*+((```|//|/\*).*\n\s*+)*+(\{\s*+["}/\']|\[\s*+[\[{\]])', text.data))


def read(text: Source, request: Request) -> Sheet | Features:
    """The features of GeoJSON, a list of records or rows, or the locations of a saved result."""
    document = _parse(text.data)
    if isinstance(document, list):
        if document and all(_kind(item) == "feature" and "geometry" in item for item in document):
            return _features({"features": document}, request)
        return _records(document)
    if {"type", "features"} & set(document):
        return _features(document, request)
    if {"format_version", "locations"} <= set(document):
        return _result(document, request)
    if any("format_version" in d for d in (document, *document.values()) if isinstance(d, dict)):
        raise InputError("it holds several results; save them as GeoJSON or CSV to read them")
    raise InputError("it is JSON but not GeoJSON; give a FeatureCollection")


def declared_crs(member: Any) -> Any:
    """The system that the `crs` member of older GeoJSON names, if there is one."""
    return None if member.get("crs") is None else crs.checked(_crs_name(member["crs"]))


def _crs_name(member: Any) -> str:
    try:
        properties = member["properties"]
        return str(properties.get("name") or properties["code"])
    except (TypeError, KeyError, AttributeError):
        raise InputError("its 'crs' member names no system; remove it and give --crs") from None


def _parse(data: bytes) -> Any:
    """The JSON value. Its size is judged first, since parsing multiplies it."""
    limits.check(len(data), limits.TREE_BYTES, "bytes of JSON")
    marks = _outside_strings(data)
    limits.check(marks.count(b"[") + marks.count(b"{"), limits.ROWS, "rows, lists or objects")
    limits.check(marks.count(b","), limits.JSON_VALUES, "values")
    limits.check_nesting(marks, b"[{", b"]}")
    try:
        return json.loads(data.decode(errors="replace"), strict=False)
    except ValueError as error:
        raise InputError(f"it is not valid JSON ({error}); correct that place") from None


def _outside_strings(data: bytes) -> bytes:
    """The brackets and commas that give JSON its structure."""
    bare = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(bare.translate(None, bytes(set(range(256)) - set(b'[]{},"'))), np.uint8)
    return marks[~np.logical_xor.accumulate(marks == ord('"'))].tobytes()


def _kind(item: Any) -> str:
    return str(item.get("type")).lower() if isinstance(item, dict) else ""


def _features(document: dict[str, Any], request: Request) -> Features:
    """A collection, one feature or a bare geometry. The type decides, not a further member."""
    if _kind(document) == "topology":
        raise InputError("it is TopoJSON; save it as GeoJSON")
    single = _kind(document) == "feature" or "features" not in document
    items = [document] if single else document["features"]
    if not isinstance(items, list):
        raise InputError("its 'features' must be a list")
    geometries, records, stated = [], [], {}
    for number, item in enumerate(items, 1):
        if not isinstance(item, dict):
            raise InputError(f"feature {number} is not a JSON object; correct or remove it")
        bare = _kind(item) != "feature" and ("coordinates" in item or "geometries" in item)
        geometries.append(geometry := item if bare else item.get("geometry"))
        record = item["properties"] if isinstance(item.get("properties"), dict) else {}
        records.append({**record, "id": record.get("id", item["id"])} if "id" in item else record)
        for holder in (document, item, geometry):
            if isinstance(holder, dict) and holder.get("crs") is not None:
                stated[number] = _crs_name(holder["crs"])
    sheet = of_records(records)
    sheet.crs = one_crs(stated)

    def shapes() -> Shapes:
        found = _shapes(geometries)
        if sheet.crs is None:
            _assume_degrees(sheet, found, request)
        return found

    return Features(sheet, shapes)


def _assume_degrees(sheet: Sheet, shapes: Shapes, request: Request) -> None:
    """GeoJSON is in degrees by definition, but many programs write any coordinates into it."""
    import shapely

    known = shapely.get_coordinates(shapes)
    known = known[~np.isnan(known).any(axis=1)]
    # Points that are degrees only once swapped are refused later, with that advice.
    swapped = crs.could_be_degrees(known[:, ::-1]) and not isinstance(request, AreaRequest)
    if crs.could_be_degrees(known) or swapped:
        sheet.crs = crs.WGS84 if len(known) else None
    elif request.crs is None:
        sheet.notes.append("The coordinates cannot be degrees, so they count as planar.")


def _shapes(geometries: list[Any]) -> Shapes:
    """Points, which are the many, are built all at once."""
    import shapely

    shapes, points = np.full(len(geometries), None), {}
    with np.errstate(all="ignore"):
        for index, geometry in enumerate(geometries):
            try:
                if _kind(geometry) == "point":
                    points[index] = _place(geometry.get("coordinates") or [None, None])
                elif _kind(geometry) == "multipoint":
                    places = [_place(place) for place in geometry.get("coordinates") or []]
                    shapes[index] = shapely.MultiPoint(places)
                elif geometry:
                    shapes[index] = shapely.geometry.shape(geometry)
            except (shapely.errors.ShapelyError, *_MALFORMED) as error:
                raise InputError(
                    f"feature {index + 1} has a malformed geometry ({str(error)[:100]}); correct it"
                ) from None
        shapes[list(points)] = shapely.points(np.reshape(list(points.values()), (-1, 3)))
    return shapes


def _place(numbers: Any) -> list[float]:
    if not isinstance(numbers, list) or len(numbers) < 2:
        raise ValueError("a place is [x, y]")
    cells = map(as_cell, [*numbers, None][:3])
    return [math.nan if cell == "" else float(cell) for cell in cells]


def _result(document: dict[str, Any], request: Request) -> Sheet:
    """The facilities, in the system that they were saved in."""
    try:
        places = np.array(document["locations"] or [], dtype=np.float64)
    except _MALFORMED:
        raise InputError("it is a saved result with malformed 'locations'; correct them") from None
    names = document.get("names")
    fitting = isinstance(names, list) and places.shape[:1] == (len(names),)
    records = [{"name": name} for name in names] if fitting and names else []
    if records and request.x == "":
        return of_records(records)
    if places.ndim != 2 or not places.size:
        raise InputError("it is a saved result without coordinates of facilities")
    named = request.x is not None or request.z is not None
    axes = [dict(zip("xyz", p, strict=False)) if named else {} for p in places.tolist()]
    sheet = of_records([a | b for a, b in zip(axes, records, strict=True)] if records else axes)
    sheet.geometry = places[:, :2] if named else places
    sheet.crs = crs.checked(document["crs"]) if isinstance(document.get("crs"), str) else None
    return sheet


def _records(items: list[Any]) -> Sheet:
    if not all(isinstance(item, dict | list) for item in items):
        raise InputError("it is JSON but neither GeoJSON nor a list of records")
    if any(isinstance(item, dict) for item in items):
        return of_records([item if isinstance(item, dict) else _numbered(item) for item in items])
    width = max(map(len, items), default=0)
    limits.check_table(len(items), width)
    return Sheet(
        [str(j + 1) for j in range(width)],
        lambda j: Values([item[j] if j < len(item) else None for item in items]),
        np.arange(1, len(items) + 1),
    )


def _numbered(row: list[Any]) -> dict[str, Any]:
    return {str(j): value for j, value in enumerate(row, 1)}
