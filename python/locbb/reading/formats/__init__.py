"""One module a format. Each gives a `Sheet`."""

from locbb.reading.encoding import to_utf8
from locbb.reading.formats import delimited, excel, geojson, gis, tsplib
from locbb.reading.sheet import Request, Sheet
from locbb.reading.source import Source


def read(source: Source, request: Request) -> Sheet:
    """The rows of a file in any format."""
    kind = source.kind
    if kind == "gis":
        return gis.read(source, request)
    if kind == "excel":
        return excel.read(source.data, request)
    text, notes = to_utf8(source.data, request.encoding, request.columns)
    if geojson.recognises(text):
        sheet = geojson.read(text, request)
    else:
        sheet = tsplib.read(text) if tsplib.recognises(text) else delimited.read(text, request)
    sheet.notes += notes
    return sheet
