"""One module a format, and one line here that names it. The content decides, never the suffix."""

from collections.abc import Callable
from typing import NamedTuple

from locbb.errors import InputError
from locbb.reading.encoding import to_utf8
from locbb.reading.formats import (
    delimited,
    geojson,
    gis,
    gpx,
    kml,
    ods,
    parquet,
    tsplib,
    unread,
    wkt,
    xls,
    xlsx,
)
from locbb.reading.formats.features import Features, LayerError
from locbb.reading.sheet import Request, Sheet
from locbb.reading.source import Source


class Format(NamedTuple):
    """How to tell a kind of file, and how to read it."""

    name: str
    recognises: Callable[[Source], bool]
    read: Callable[[Source, Request], Sheet | Features]
    options: tuple[str, ...] = ()
    """Which of `layer`, `encoding` and `separator` it heeds. Text always heeds `encoding`."""


_BINARY = (
    Format("a GIS file", gis.recognises, gis.read, ("layer", "encoding")),
    Format("Parquet", parquet.recognises, parquet.read),
    Format("KMZ", kml.recognises_zipped, kml.read_zipped, ("layer", "encoding")),
    Format("a workbook", xls.recognises, xls.read, ("layer",)),
    Format("a workbook", xlsx.recognises, xlsx.read, ("layer",)),
    Format("a workbook", ods.recognises, ods.read, ("layer",)),
)
_TEXT = (
    Format("KML", kml.recognises, kml.read, ("layer",)),
    Format("GPX", gpx.recognises, gpx.read, ("layer",)),
    Format("JSON", geojson.recognises, geojson.read),
    Format("TSPLIB", tsplib.recognises, tsplib.read),
    Format("WKT", wkt.recognises, wkt.read),
    Format("a table of text", lambda source: True, delimited.read, ("separator",)),
)


def read(source: Source, request: Request) -> Sheet:
    """The rows of a file in any format; one for each point, if it has geometries."""
    found = _content(source, request)
    return found if isinstance(found, Sheet) else found.points(request)


def read_features(source: Source, request: Request) -> Features:
    """The geometries of a file in any format. A table has them in a column of WKT."""
    found = _content(source, request)
    return wkt.in_column(found) if isinstance(found, Sheet) else found


def _content(source: Source, request: Request) -> Sheet | Features:
    for kind in _BINARY:
        if kind.recognises(source):
            return _read(kind, source, request)
    unread.refuse_binary(source)
    data, guess = to_utf8(source.data, request.encoding, request.columns)
    text = Source(data)
    kind = next(kind for kind in _TEXT if kind.recognises(text))
    if kind is _TEXT[-1]:
        unread.refuse_markup(text)
    try:
        found = _read(kind._replace(options=(*kind.options, "encoding")), text, request)
    except InputError as error:
        # Half of a character in an Asian code page may pass for a backslash or a separator.
        raise (type(error)(f"{error}. {guess[0]}") if guess else error) from None
    _sheet(found).notes += guess
    return found


def _read(kind: Format, source: Source, request: Request) -> Sheet | Features:
    if request.layer is not None and "layer" not in kind.options:
        raise LayerError(
            f"it is {kind.name}, which has no layers, so {request.layer!r} names none; choose rows "
            f"as in --where name={request.layer}, or features of a region as in "
            f"--region-where name={request.layer}"
        )
    found = kind.read(source, request)
    _sheet(found).notes += [
        f"The file is {kind.name}, so --{option} has no effect."
        for option in ("encoding", "separator")
        if getattr(request, option) is not None and option not in kind.options
    ]
    return found


def _sheet(found: Sheet | Features) -> Sheet:
    return found if isinstance(found, Sheet) else found.sheet
