"""Excel's xlsx, through openpyxl."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any
from xml.etree import ElementTree

from locbb.errors import require
from locbb.reading.formats import workbook
from locbb.reading.formats.features import damaged
from locbb.reading.formats.workbook import Hidden, Page, Place, Row
from locbb.reading.sheet import Request, Sheet
from locbb.reading.source import Source

_STRICT, _USUAL = b"http://purl.oclc.org/ooxml/", b"http://schemas.openxmlformats.org/"
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+):([A-Z]+\d+)""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")


def recognises(source: Source) -> bool:
    """Whether this is an archive with the folder of a workbook."""
    return any(member.lower().startswith("xl/") for member in source.members(".xml"))


def read(source: Source, request: Request) -> Sheet:
    """One sheet, with the values that were saved for its formulas."""
    openpyxl = require("openpyxl")
    # The warnings are about styles and extensions.
    with damaged("workbook"), warnings.catch_warnings(action="ignore"):
        settings = b"".join(map(source.archive.read, source.members("xl/workbook.xml")))
        if _STRICT in settings:
            source = _transitional(source)
        book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
        stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
        pages = {
            page.title: Page(partial(_rows, page), partial(_hidden, source, page, stale))
            for page in book.worksheets
        }
        return workbook.read(pages, request)


def _transitional(source: Source) -> Source:
    """Strict Open XML under the usual namespaces, which are the only ones that openpyxl knows."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for member in source.members(""):
            data = source.archive.read(member)
            archive.writestr(member, re.sub(_STRICT + rb"(\w+)/", _USUAL + rb"\1/2006/", data))
    return Source(file.getvalue())


def _rows(page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # many writers state them wrongly
    yield from page.iter_rows(values_only=True)


def _hidden(source: Source, page: Any, stale: bool) -> Hidden:
    """What openpyxl does not tell unless it holds the whole workbook in memory, twice."""
    xml = source.archive.read(page._worksheet_path)
    merged = [(_place(a.decode()), _place(b.decode())) for a, b in _MERGED.findall(xml)]
    values = dict(_formulas(xml)) if _FORMULA.search(xml) else {}
    # Some writers save 0 for every formula, and ask the spreadsheet to compute them all.
    if stale and set(values.values()) <= {"0", None}:
        return Hidden(merged, list(values))
    return Hidden(merged, [place for place, value in values.items() if value is None])


def _formulas(xml: bytes) -> Iterator[tuple[Place, str | None]]:
    """Each formula's place and saved value."""
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}row"):
            row, column = int(float(element.get("r", row + 2))) - 1, -1
            space = element.tag.removesuffix("row")
            for cell in element:
                column = _place(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
                if cell.find(space + "f") is not None and cell.get("t") != "inlineStr":
                    value = cell.findtext(space + "v")
                    yield (row, column), value if cell.get("t") == "str" else value or None
            element.clear()


def _place(name: str) -> Place:
    row, column = require("openpyxl.utils").coordinate_to_tuple(name)
    return row - 1, column - 1
