"""OpenDocument spreadsheets, through calamine."""

import io
import re
from collections.abc import Iterator
from xml.etree import ElementTree

from locbb.reading import limits
from locbb.reading.formats import workbook
from locbb.reading.formats.features import damaged
from locbb.reading.formats.workbook import Hidden
from locbb.reading.sheet import Request, Sheet
from locbb.reading.source import Source

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_VALUES = [f"{_OFFICE}{kind}value" for kind in ("", "string-", "date-", "time-", "boolean-")]
_WORTH_A_LOOK = re.compile(rb""":formula=|rows-spanned=["'](?!1["'])|-repeated=["']\d{3}""")


def recognises(source: Source) -> bool:
    """Whether this is an OpenDocument archive."""
    return {"mimetype", "content.xml"} <= set(source.members(""))


def read(source: Source, request: Request) -> Sheet:
    """One sheet, with the values that were saved for its formulas."""
    with damaged("OpenDocument spreadsheet"):
        xml = source.archive.read("content.xml")
        found = dict(enumerate(_hidden(xml))) if _WORTH_A_LOOK.search(xml) else {}
        pages = workbook.calamine_pages(source.data, lambda i, _: found.get(i, Hidden([], [])))
        return workbook.read(pages, request)


def _hidden(xml: bytes) -> Iterator[Hidden]:
    """What calamine does not tell of each sheet. Cells that repeat past a limit are refused."""
    found, row, width = Hidden([], []), 0, 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag == _TABLE + "table":
            yield found
            found, row, width = Hidden([], []), 0, 0
        elif element.tag == _TABLE + "table-row":
            height, end = _count(element, "rows-repeated"), 0
            for cell in element:
                column, end = end, end + _count(cell, "columns-repeated")
                filled = any(key in cell.attrib for key in _VALUES) or len(cell) > 0
                if filled:
                    width = max(width, end)
                    limits.check(row + height, workbook.MOST_ROWS, "rows in a sheet")
                    limits.check_table(row + height, width)
                elif _TABLE + "formula" in cell.attrib:
                    found.unsaved.append((row, column))
                if (span := _count(cell, "rows-spanned")) > 1:
                    found.merged.append(((row, column), (row + span - 1, column)))
            row += height
            element.clear()


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))
