"""KML, KMZ and GPX."""

import geopandas
import pytest
from shapely import Point, box

from locbb import InputError
from locbb.reading import limits
from tests.reading.files import A, B, cells, gpx, kml, placemark, points, region, sheet, zipped

WEIGHT = '<ExtendedData><Data name="weight"><value>{}</value></Data></ExtendedData>'
NESTED = kml(
    placemark(A, "007", WEIGHT.format(3))
    + "<Folder><name>north</name><Folder><name>Küste</name>"
    + placemark(B, "Zürich &amp; Co", WEIGHT.format(1))
    + "</Folder></Folder>"
)
PATH = "<Placemark><LineString><coordinates>0,0 1,1</coordinates></LineString></Placemark>"


@pytest.mark.parametrize(
    "data",
    [
        NESTED,
        "\ufeff\r\n" + NESTED.replace("\n", "\r\n<!-- a <note> -->"),
        NESTED.replace("UTF-8", "UTF-16").encode("utf-16"),
        NESTED.replace("UTF-8", "macintosh").encode("mac_roman"),
        NESTED.replace("UTF-8", "ISO-8859-1"),
        NESTED.replace("4.9,52.37", "\n 4.9, 52.37, 0\n").replace("Point>", "kml:Point>"),
        zipped({"files/a.png": b"", "doc.kml": NESTED}),
    ],
    ids=range(7),
)
def test_placemarks_of_all_folders_however_they_are_saved(data):
    table, found = points(data), sheet(data)
    assert (table.points.tolist(), table.weights.tolist()) == ([A, B], [3, 1])
    assert (table.geographic, found.doubts, found.notes) == (True, [], [])
    assert cells(found, "name") == ["007", "Zürich & Co"]
    assert cells(found, "folder") == ["", "Küste"]


def test_a_folder_is_a_layer():
    assert points(NESTED, layer="north").points.tolist() == [B]
    with pytest.raises(InputError, match=r"not among its folders.*north"):
        points(NESTED, layer="south")


def test_what_gdal_writes(tmp_path):
    shapes = [Point(A), Point(B), box(0, 0, 4, 4) - box(1, 1, 2, 2) | box(5, 5, 6, 6)]
    frame = geopandas.GeoDataFrame({"name": list("abc"), "n": [3, 1, 9]}, geometry=shapes, crs=4326)
    frame.to_file(tmp_path / "a.kml", driver="KML")
    table = points((tmp_path / "a.kml").read_bytes(), weight="n")
    assert (table.points.tolist(), table.weights.tolist()) == ([A, B], [3, 1])
    assert region(tmp_path / "a.kml").area == 16
    frame[:2].to_file(tmp_path / "a.gpx", driver="GPX", GPX_USE_EXTENSIONS="YES")
    table = points((tmp_path / "a.gpx").read_bytes(), weight="n")
    assert (table.points.tolist(), table.weights.tolist()) == ([A, B], [3, 1])


def test_what_kml_leaves_out_is_named():
    link = "<NetworkLink><Link><href>more.kml</href></Link></NetworkLink>"
    data = kml(PATH + placemark([*A, 30]) + link + placemark(""))
    assert (points(data).points.tolist(), points(data).without_coordinates) == ([A], (3,))
    links, lines = sheet(data).doubts
    assert ("'more.kml'" in links, "features 1." in lines) == (True, True)
    assert "heights (z) are dropped" in str(points(data))
    linked = zipped({"doc.kml": kml(link), "more.kml": NESTED})
    assert (len(points(linked)), sheet(linked).doubts) == (2, [])


def test_gpx_gives_its_waypoints_unless_told_otherwise():
    track = '<trk><trkseg><trkpt lat="1" lon="2"/></trkseg></trk>'
    route = '<rte><rtept lat="3" lon="4"/></rte>'
    marks = '<wpt lat="52,37" lon="4,9"><name>01</name></wpt><wpt lon="5"/>'
    table = points(gpx(marks + track))
    assert (table.points.tolist(), table.without_coordinates, table.geographic) == ([A], (2,), True)
    assert "track_points" in str(table)
    assert cells(sheet(gpx(marks)), "name") == ["01", ""]
    assert points(gpx(marks + track), layer="track_points").points.tolist() == [[2, 1]]
    assert points(gpx(route)).points.tolist() == [[4, 3]]
    with pytest.raises(InputError, match=r"route_points.*track_points"):
        points(gpx(route + track))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (kml(placemark("4.9 52.37")), "feature 1 has malformed coordinates"),
        (kml(placemark("4,9,52,37")), "decimal points"),
        (kml(placemark("4.9,5x2")), "'4.9,5x2'"),
        (kml(PATH), "feature 1 is a LineString"),
        (kml(""), "KML without placemarks"),
        (NESTED[:-9], "not valid KML"),
        (kml("<Folder>" * 100), "more than 64 nested"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "entities"),
        (gpx('<wpt lat="x" lon="4"/>'), "point 1 has lat='x'"),
        (gpx(""), "GPX without waypoints"),
        ('<?xml version="1.0"?><osm/>', "neither KML nor GPX"),
        ("<html><table><tr><td>1</td></tr></table></html>", "HTML"),
    ],
    ids=range(12),
)
def test_bad_markup_is_named(data, message):
    with pytest.raises(InputError, match=message):
        points(data)


@pytest.mark.parametrize("limit", ["TREE_BYTES", "ROWS", "CELLS"])
@pytest.mark.parametrize("data", [NESTED, gpx('<wpt lat="1" lon="2"><ele/></wpt>' * 3)], ids=[0, 1])
def test_limits(data, limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="more than 2"):
        points(data)
