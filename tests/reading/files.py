"""Small files in each format, as bytes, and ways to read them."""

import io
import struct
import warnings
import zipfile

import openpyxl
import pyarrow
import pyarrow.parquet
import xlwt
from odf import opendocument, table, text

from locbb import InputWarning, read_points
from locbb.reading import formats
from locbb.reading.shapes import read_region
from locbb.reading.sheet import Request
from locbb.reading.source import Source

A, B = [4.9, 52.37], [6.57, 53.22]


def stream(data):
    return io.BytesIO(data.encode() if isinstance(data, str) else data)


def points(data, **options):
    """The table. What was doubted is the business of `sheet`."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return read_points(stream(data), **options)


def sheet(data, **options):
    return formats.read(Source(stream(data).read()), Request(**options))


def cells(found, name):
    column = found.column(found.names.index(name))
    return [column.cell(i) for i in range(len(column))]


def region(data, layer=None, **options):
    """The polygons, for demand that names no system."""
    file = stream(data) if isinstance(data, str | bytes) else data
    return read_region(file, points("x,y\n1,2"), layer, **options)


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data)
    return file.getvalue()


def unzipped(data):
    archive = zipfile.ZipFile(io.BytesIO(data))
    return {name: archive.read(name) for name in archive.namelist()}


def edited(data, *changes):
    """An archive with each (old, new) replaced in all its files."""
    members = unzipped(data)
    for old, new in changes:
        assert any(old in content for content in members.values()), old
        members = {name: content.replace(old, new) for name, content in members.items()}
    return zipped(members)


def _saved(save):
    file = io.BytesIO()
    save(file)
    return file.getvalue()


def _is_formula(value):
    return isinstance(value, str) and value.startswith("=")


def xlsx(merged=(), **pages):
    """`merged` has the first row, the last row and the column of each range, from 0."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in pages.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    for top, bottom, j in merged:
        page.merge_cells(None, top + 1, j + 1, bottom + 1, j + 1)
    return _saved(book.save)


def xls(merged=(), **pages):
    book = xlwt.Workbook()
    for title, rows in pages.items():
        page = book.add_sheet(title)
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                if value is not None:
                    page.write(i, j, xlwt.Formula(value[1:]) if _is_formula(value) else value)
    for top, bottom, j in merged:
        page.merge(top, bottom, j, j)
    return _saved(book.save)


def ods(merged=(), **pages):
    book = opendocument.OpenDocumentSpreadsheet()
    for title, rows in pages.items():
        book.spreadsheet.addElement(page := table.Table(name=title))
        for row in rows:
            page.addElement(line := table.TableRow())
            for value in row or [None]:
                line.addElement(_ods_cell(value))
    for top, bottom, j in merged:
        page.childNodes[top].childNodes[j].setAttribute("numberrowsspanned", bottom - top + 1)
    return _saved(book.write)


def _ods_cell(value):
    if value is None or _is_formula(value):
        return table.TableCell(**{"formula": f"of:{value}"} if value else {})
    if not isinstance(value, str):
        return table.TableCell(valuetype="float", value=value)
    cell = table.TableCell(valuetype="string")
    cell.addElement(text.P(text=value))
    return cell


def xlsb(rows):
    """No library writes the format, so these are the fewest records that make a workbook."""

    def record(kind, body=b""):
        head = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
        return head + bytes([len(body)]) + body

    def wide(word):
        return struct.pack("<I", len(word)) + word.encode("utf-16-le")

    page = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 1)) + record(145)
    for i, row in enumerate(rows):
        page += record(0, struct.pack("<I13x", i))
        for j, value in enumerate(row):
            kind, body = (
                (6, wide(value)) if isinstance(value, str) else (5, struct.pack("<d", value))
            )
            page += record(kind, struct.pack("<I4x", j) + body)
    listing = record(156, bytes(8) + wide("rId1") + wide("Data"))
    link = '<Relationships><Relationship Id="{}" Type="{}" Target="{}"/></Relationships>'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    return zipped(
        {
            "_rels/.rels": link.format("rId1", kinds + "officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": record(131) + record(143) + listing + record(144) + record(132),
            "xl/_rels/workbook.bin.rels": link.format(
                "rId1", kinds + "worksheet", "worksheets/sheet1.bin"
            ),
            "xl/worksheets/sheet1.bin": page + record(146) + record(130),
        }
    )


def parquet(columns, **options):
    return _saved(lambda file: pyarrow.parquet.write_table(pyarrow.table(columns), file, **options))


def geoparquet(frame, **options):
    return _saved(lambda file: frame.to_parquet(file, **options))


def kml(body):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'
    )


def placemark(place, name="", more=""):
    spelled = place if isinstance(place, str) else ",".join(map(str, place))
    point = f"<Point><coordinates>{spelled}</coordinates></Point>"
    return f"<Placemark><name>{name}</name>{more}{point}</Placemark>"


def gpx(body):
    return f'<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{body}</gpx>'
