"""Excel's binary xls and xlsb, through calamine."""

import struct
from typing import Any

from locbb.errors import InputError
from locbb.reading.formats import workbook
from locbb.reading.formats.features import damaged
from locbb.reading.formats.workbook import Hidden, Place
from locbb.reading.sheet import Request, Sheet
from locbb.reading.source import Source

_BEGIN, _END, _FORMULA = 0x809, 0xA, 0x6
_BOOK_BEGINS = b"\x09\x08\x10\0\0\x06\x05\0"
_EMPTY_RESULT, _EMPTY_LITERAL = b"\3\0\0\0\0\0\xff\xff", b"\x17\0"


def recognises(source: Source) -> bool:
    """Whether this is one of Office's compound files, or an archive with a binary workbook."""
    return source.data.startswith(b"\xd0\xcf\x11\xe0") or bool(source.members("xl/workbook.bin"))


def read(source: Source, request: Request) -> Sheet:
    """One sheet, with the values that were saved for its formulas."""
    if "EncryptedPackage".encode("utf-16-le") in source.data:
        raise InputError("it is a password-protected Excel file; save it without the password")

    def hidden(index: int, page: Any) -> Hidden:
        return Hidden(page.merged_cell_ranges or [], _unsaved(source.data, index))

    with damaged("or password-protected Excel file", "save it as xlsx"):
        return workbook.read(workbook.calamine_pages(source.data, hidden), request)


def _unsaved(data: bytes, index: int) -> list[Place]:
    """The formulas of a sheet in xls that were never computed, which calamine gives as empty.

    They have the empty text as their value, though no formula has that text in it.
    """
    at = data.find(_BOOK_BEGINS) if _EMPTY_RESULT in data else -1
    places, sheet, depth = [], -2, 0
    while 0 <= at <= len(data) - 4:
        kind, size = struct.unpack_from("<HH", data, at)
        record, at = data[at + 4 : at + 4 + size], at + 4 + size
        sheet += kind == _BEGIN and not depth
        depth += (kind == _BEGIN) - (kind == _END)
        if kind == _FORMULA and record[6:14] == _EMPTY_RESULT:
            if _EMPTY_LITERAL in record[22:]:
                return []
            places += [struct.unpack_from("<HH", record)] if sheet == index else []
    return places
