"""xlsx, xls, xlsb and ods give the same rows, and lose none."""

import sys

import pytest

from locbb import InputError
from locbb.reading import limits
from tests.reading.files import (
    A,
    B,
    cells,
    edited,
    ods,
    points,
    sheet,
    unzipped,
    xls,
    xlsb,
    xlsx,
    zipped,
)

every_format = pytest.mark.parametrize("save", [xlsx, xls, ods])
PAIR = [["lon", "lat"], A, B]


@every_format
def test_a_table_away_from_the_corner_behind_a_cover_sheet(save):
    rows = [[], [None, "Shops"], [], [None, "Lat", "Lon", "Weight", "zip"]]
    rows += [[None, 51.125, "7,5", 2, "007"], [], [None, None, 7, 1, str(10**17 + 1)]]
    data = save(Cover=[["Hello"]], Empty=[], Shops=rows)
    table = points(data)
    assert (table.points.tolist(), table.weights.tolist()) == ([[7.5, 51.125]], [2])
    assert (table.rows.tolist(), table.without_coordinates) == ([5], (7,))
    assert "'Shops'" in str(table)
    assert cells(sheet(data), "zip") == ["007", "", "100000000000000001"]


@every_format
def test_two_fitting_sheets_need_a_choice(save):
    data = save(A=[["x", "y"], [1, 2]], B=[["x", "y"], [3, 4]])
    with pytest.raises(InputError, match="--layer"):
        points(data)
    with pytest.raises(InputError, match="not among its sheets"):
        points(data, layer="C")
    assert points(data, layer="B").points.tolist() == [[3, 4]]


def test_xlsb():
    assert points(xlsb(PAIR)).points.tolist() == [A, B]


@every_format
@pytest.mark.parametrize("after", [[], [[5, 6]]])
def test_formulas_without_a_saved_value_are_named(save, after):
    data = save(Cover=[["=1+1"]], Data=[["x", "y"], [1, 2], ["=2*3", "=2*4"], *after])
    assert points(data).without_coordinates == (3,)
    assert "'x' have no saved value, in rows 3;" in sheet(data).doubts[0]
    with pytest.raises(InputError, match=r"row 2 has .*formula with no saved value"):
        points(save(Data=[["x", "y", "weight"], [1, 2, "=2*3"]]))


def test_saved_values_of_formulas_count_unless_they_are_placeholders():
    data = xlsx(Data=[["x", "y"], [1, 2], ["=2*3", "=2*4"]])
    data = zipped({name: xml.replace(b"<v />", b"<v></v>") for name, xml in unzipped(data).items()})
    saved = edited(data, (b"2*3</f><v>", b"2*3</f><v>6"), (b"2*4</f><v>", b"2*4</f><v>8"))
    assert (points(saved).points.tolist(), sheet(saved).doubts) == ([[1, 2], [6, 8]], [])
    zeros = edited(data, (b"</f><v>", b"</f><v>0"))
    assert points(zeros).without_coordinates == (3,)
    assert len(points(edited(zeros, (b'fullCalcOnLoad="1"', b"")))) == 2


def test_a_formula_may_give_empty_text():
    assert not sheet(xls(Data=[["x", "y", "note"], [1, 2, '=IF(A2>5;"far";"")']])).doubts


@every_format
def test_a_merged_cell_belongs_to_all_its_rows(save):
    rows = [["x", "y", "team"], [0, 0, "red"], [1, 0, "blue"], [2, 0, None], [3, 0, None]]
    data = save([(2, 3, 2)], Data=rows)
    assert cells(sheet(data), "team") == ["red", "blue", "blue", ""]
    assert len(points(data, by="team").groups()["blue"]) == 2
    assert not sheet(data).doubts


@every_format
def test_merged_weights_are_doubted_and_tall_rows_count_once(save):
    rows = [["x", "y", "weight"], [0, 0, 5], [1, 0, None]]
    assert "'weight' count again in rows 3" in sheet(save([(1, 2, 2)], Data=rows)).doubts[0]
    rows = [["x", "y"], [0, 0], [None, None], [1, 0]]
    assert len(points(save([(1, 2, 0), (1, 2, 1)], Data=rows))) == 2


def test_strict_open_xml():
    usual, strict = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
    data = edited(
        xlsx(Data=PAIR),
        (usual + b"spreadsheetml/2006/", strict + b"spreadsheetml/"),
        (usual + b"officeDocument/2006/", strict + b"officeDocument/"),
        (b"<workbook ", b'<workbook conformance="strict" '),
    )
    assert points(data).points.tolist() == [A, B]


@pytest.mark.parametrize(
    ("save", "needed", "spare"),
    [(xlsx, "openpyxl", "python_calamine"), (xls, "python_calamine", "openpyxl")],
)
def test_only_the_library_of_the_format_is_needed(save, needed, spare, monkeypatch):
    data = save(Data=PAIR)
    monkeypatch.setitem(sys.modules, spare, None)
    assert len(points(data)) == 2
    monkeypatch.setitem(sys.modules, needed, None)
    with pytest.raises(ImportError, match=f"`pip install {needed.replace('_', '-')}`"):
        points(data)


@every_format
def test_the_limit_on_cells(save, monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 5)
    with pytest.raises(InputError, match="more than 5 cells"):
        points(save(Data=PAIR))


def test_repeated_cells_count_towards_the_limit_unless_they_are_empty():
    def repeated(row, cell):
        return edited(
            ods(Data=[*PAIR, [None]]),
            (row, row.replace(b"row>", b'row table:number-rows-repeated="300000">', 1)),
            (cell, cell.replace(b"-cell", b'-cell table:number-columns-repeated="16000"')),
        )

    empty = b"<table:table-cell/>"
    assert len(points(repeated(b"<table:table-row>" + empty, empty))) == 2
    with pytest.raises(InputError, match="the limit"):
        points(repeated(b"<table:table-row>", b"<table:table-cell "))
