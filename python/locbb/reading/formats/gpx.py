"""GPX: waypoints, or the points of routes or tracks."""

from xml.etree.ElementTree import Element

import numpy as np

from locbb.errors import InputError
from locbb.geometry import crs
from locbb.reading import notation
from locbb.reading.formats import markup
from locbb.reading.formats.features import LayerError, of_records
from locbb.reading.sheet import Request, Sheet, quoted
from locbb.reading.source import Source

_LAYERS = {"waypoints": "wpt", "route_points": "rtept", "track_points": "trkpt"}


def recognises(text: Source) -> bool:
    """Whether the text is GPX."""
    return markup.root_name(text.data) == "gpx"


def read(text: Source, request: Request) -> Sheet:
    """The layer that `request` names, else the waypoints, else the only layer that has points."""
    root = markup.parse(text.data, "GPX")
    layers = {name: found for name, tag in _LAYERS.items() if (found := list(root.iter(tag)))}
    if not layers:
        raise InputError("it is GPX without waypoints, routes or tracks")
    if request.layer is None and len(layers) > 1 and "waypoints" not in layers:
        raise InputError(f"it has the layers {list(layers)}; choose one with --layer")
    name = next(iter(layers)) if request.layer is None else request.layer
    if name not in layers:
        raise LayerError(f"{name!r} is not among its layers {list(layers)}")
    points = layers.pop(name)
    sheet = of_records([_record(point) for point in points])
    places = [[_degrees(p, key, i) for key in ("lon", "lat")] for i, p in enumerate(points, 1)]
    sheet.geometry, sheet.crs = np.array(places), crs.WGS84
    if request.layer is None and (layers or name != "waypoints"):
        others = f"; --layer chooses its {' or '.join(layers)}" if layers else ""
        sheet.notes.append(f"The data is the file's {name}{others}.")
    return sheet


def _record(point: Element) -> dict[str, str]:
    """The point's own fields, and those of any extension."""
    record: dict[str, str] = {}
    for field in (*point, *point.iterfind("extensions//*")):
        if not len(field):
            record.setdefault(field.tag, markup.text(field))
    return record


def _degrees(point: Element, key: str, number: int) -> float:
    cell = point.get(key, "").strip()
    if notation.is_missing(cell):
        return np.nan
    if found := notation.number(cell):
        return found.value
    raise InputError(f"point {number} has {key}={quoted(cell)}, which is not a number; correct it")
