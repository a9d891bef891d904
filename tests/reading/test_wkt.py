"""Well-known text, as a file and as a column."""

import pytest
from shapely import Point, box

from locbb import InputError
from tests.reading.files import A, B, cells, points, region, sheet

LOW, HIGH = box(0, 0, 2, 2).wkt, box(0, 13, 2, 15).wkt


@pytest.mark.parametrize(
    "data",
    [
        f"{LOW}\n{HIGH}\n",
        f'\ufeff# two boxes\r\n"{LOW}"\r\n\r\n"{HIGH.lower()}"',
        f"{LOW}; {HIGH};".replace(", ", ",\n  "),
        f"GEOMETRYCOLLECTION ({LOW}, POINT (1 1))\n{HIGH}",
        f"SRID=25832;{LOW}\nSRID=25832;{HIGH}",
        f'name,geometry\na,"{LOW}"\nb,"{HIGH}"',
        f"name;geometry\na;{LOW}\nb;{HIGH}",
        f"wkt\n{LOW}\n{HIGH}",
        f"{LOW}\ta\n{HIGH}\tb",
        f'a,"{LOW}"\nb,"{HIGH}"',
    ],
    ids=range(10),
)
def test_every_polygon_counts(data):
    found = region(data)
    assert (found.area, found.distance(Point(0, 10))) == (8, 3)


def test_a_polygon_of_any_length_in_a_table():
    disk = Point(0, 0).buffer(1, 6000)
    found = region(f"name;wkt\na;{disk.wkt}\nb;{HIGH}", where={"name": "a"})
    assert found.area == pytest.approx(disk.area)


def test_rows_must_agree_on_their_srid():
    with pytest.raises(InputError, match="row 2 is in EPSG:27700 but row 3 in EPSG:4326"):
        points("wkt\nSRID=27700;POINT(530000 180000)\nSRID=4326;POINT(-0.1 51.5)")
    with pytest.raises(InputError, match="EPSG:27700 but"):
        region(f"SRID=27700;{LOW}\nSRID=4326;{HIGH}")
    table = points("SRID=4326;POINT(4.9 52.37)\nPOINT(6.57 53.22)")
    assert (table.points.tolist(), table.geographic) == ([A, B], True)
    assert "Rows 2 name no SRID" in str(table)
    assert points("1,SRID=4326;POINT(4.9 52.37)").geographic
    assert points("id,wkt\n1,SRID=0;POINT(1 2)").crs is None


def test_a_column_of_points():
    data = 'id,wkt\n1,POINT Z (0 0 0)\n2,NA\n3,"MULTIPOINT Z (2 3 6, 1 1 1)"\n4,POINT EMPTY'
    table = points(data, z="z", by="id")
    assert table.points.tolist() == [[0, 0, 0], [2, 3, 6], [1, 1, 1]]
    assert (table.without_coordinates, len(table.groups()["3"])) == ((3, 5), 2)
    assert "z is dropped" in str(points(data))
    assert "'from', not from 'to'" in str(points("from,to\nPOINT (1 2),POINT (3 4)"))


def test_a_measure_is_no_z():
    found = sheet("POINT M (0 0 5)\nPOINT M (1 0 7)")
    assert (found.names, found.doubts) == ([], [])
    assert cells(sheet("POINT ZM (0 0 5 1)"), "z") == [5]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (f"{LOW}\nPOLYGON ((0 0, 1 0, 1 1))", "row 2 .* malformed"),
        (f"{LOW}\n{HIGH[:-1]}", "row 2 .* malformed"),
        (f"{LOW}\nand more", "row 2 has 'and more'"),
        ("GEOMETRYCOLLECTION (" * 10_000, "more than 64 nested"),
        ("x,y\n1,2", "no polygons"),
    ],
    ids=range(5),
)
def test_bad_wkt_is_named(data, message):
    with pytest.raises(InputError, match=message):
        region(data)
