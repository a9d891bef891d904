"""Files that are known not to be readable, so that the error can say what they are."""

import re

from locbb.errors import InputError
from locbb.reading.source import Source

_MARKS = {
    b"PK\3\4": "an archive with no workbook, KML or GIS file; unpack it",
    b"\x1f\x8b": "packed twice; unpack it",
    b"\xfd7zXZ": "an xz archive; unpack it",
    b"7z\xbc\xaf": "a 7z archive; unpack it",
    b"Rar!\x1a": "a RAR archive; unpack it",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive; unpack it",
    b"ARROW1": "an Arrow or Feather file; save the table as Parquet",
    b"%PDF": "a PDF document; save the table as CSV or xlsx",
    b"\x89PNG": "a picture; save the table as CSV or xlsx",
    b"\xff\xd8\xff": "a picture; save the table as CSV or xlsx",
}


def refuse_binary(source: Source) -> None:
    """Refuse archives, pictures and the like."""
    for mark, what in _MARKS.items():
        if source.data.startswith(mark):
            raise InputError(f"it is {what}")


def refuse_markup(text: Source) -> None:
    """Refuse XML and HTML, which some programs also save under the suffix .xls."""
    if re.match(rb"\s*+<(\?xml|!doctype|html|table|\w+\s+xmlns)", text.data, re.IGNORECASE):
        raise InputError("it is XML or HTML, but neither KML nor GPX; save it as CSV or GeoJSON")
