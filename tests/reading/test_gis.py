"""Shapefiles, GeoPackages, FlatGeobuf and Parquet, as points and as regions."""

import contextlib
import datetime
import decimal
import io
import sqlite3
import sys

import geopandas
import pandas
import pyarrow
import pyogrio
import pytest
import shapely
from shapely import Point, box

from locbb import InputError, InputWarning, read_points
from locbb.reading import limits
from locbb.remarks import Remarks
from tests.reading.files import A, cells, geoparquet, parquet, points, region, sheet, zipped

UTM = "EPSG:25832"
SUFFIXES = ["shp", "gpkg", "fgb", "geojson", "parquet", "native.parquet"]


def layer(shapes, **columns):
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=UTM)


@pytest.fixture(params=SUFFIXES)
def save(request, tmp_path):
    """Writes a frame in each format, under a name that GDAL would take apart."""

    def write(frame):
        path = tmp_path / "plain" / f"shops.{request.param}"
        path.parent.mkdir()
        if path.suffix == ".parquet":
            encoding = "geoarrow" if "native" in path.name else "WKB"
            path.write_bytes(geoparquet(frame, geometry_encoding=encoding))
        else:
            frame.to_file(path, **{"SPATIAL_INDEX": "NO"} if path.suffix == ".fgb" else {})
        folder = path.parent.rename(tmp_path / "new!")
        for part in list(folder.iterdir()):
            part.rename(folder / f"a;b?#{part.name}")
        return folder / f"a;b?#{path.name}"

    return write


def parts(frame, path, folder=""):
    frame.to_file(path)
    return {folder + part.name: part.read_bytes() for part in path.parent.glob(f"{path.stem}.*")}


def test_points_keep_their_system_their_text_and_long_integers(save):
    ids = pandas.array([10**18 + 1, 10**18 + 2, None], dtype="Int64")
    places = [Point(4e5, 57e5), Point(5e5, 57e5), Point(6e5, 58e5)]
    path = save(layer(places, id=ids, zip=["007", "1e3", None], weight=[1.5, 2, 3]))
    table = read_points(path, by="id")
    assert table.points.tolist() == [[4e5, 57e5], [5e5, 57e5], [6e5, 58e5]]
    assert (table.weights.tolist(), table.crs) == ([1.5, 2, 3], UTM)
    assert set(table.groups()) == {"1000000000000000001", "1000000000000000002", ""}
    assert set(read_points(path, by="zip").groups()) == {"007", "1e3", ""}


def test_z_is_used_or_said_to_be_dropped(save):
    path = save(layer([Point(4e5, 57e5, 0), Point(4e5 + 2, 57e5 + 3, 6)]))
    assert read_points(path, z="z").points.tolist() == [[4e5, 57e5, 0], [4e5 + 2, 57e5 + 3, 6]]
    if path.suffix != ".shp":
        assert "z is dropped" in sheet(path.read_bytes()).doubts[0]


def test_regions_and_a_choice_of_their_features(save):
    holed = box(0, 0, 4, 4) - box(1, 1, 2, 2)
    path = save(layer([holed, box(5, 5, 7, 6) | box(8, 8, 9, 9)], name=["Ohio", "New York"]))
    assert region(path).area == 18
    assert region(path, where={"name": "Ohio"}).area == 15
    with pytest.raises(InputError, match="--exclude-where 'name=New York'"):
        region(path, "New York", option="exclude-where")
    with pytest.raises(InputError, match="feature 1 is a"):
        read_points(path)


@pytest.mark.parametrize("limit", ["ROWS", "COLUMNS", "CELLS"])
def test_limits(save, limit, monkeypatch):
    path = save(layer([Point(1, 2)] * 3, a=[1] * 3, b=[1] * 3, c=[1] * 3))
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="more than 2"):
        read_points(path)


def test_an_archive_with_several_shapefiles_needs_a_choice(tmp_path):
    old = parts(layer([Point(1, 2)]), tmp_path / "shops.shp", "2023/")
    new = parts(layer([Point(3, 4)]), tmp_path / "shops.shp", "2024/")
    county = parts(layer([box(0, 0, 2, 3)]), tmp_path / "county.gpkg", "2024/")
    data = zipped(old | new | county | {"__MACOSX/2023/._shops.shp": b""})
    with pytest.raises(InputError, match=r"2023/shops.*2024/shops"):
        points(data)
    assert points(data, layer="2024/shops").points.tolist() == [[3, 4]]
    assert region(data).area == 6
    capitals = zipped({name.upper(): content for name, content in old.items()})
    assert points(capitals).crs == UTM


@pytest.mark.parametrize(("shape", "read"), [(box(0, 0, 1, 1), region), (Point(1, 2), points)])
def test_a_layer_of_the_generic_type_competes_if_it_has_the_geometry(shape, read, tmp_path):
    path = tmp_path / "all.gpkg"
    layer([shape]).to_file(path, layer="lake")
    pyogrio.write_dataframe(
        layer([shape.buffer(1).boundary]), path, "road", geometry_type="Unknown"
    )
    assert read(path.read_bytes()) is not None
    pyogrio.write_dataframe(layer([shape]), path, "county", geometry_type="Unknown")
    with pytest.raises(InputError, match=r"\['lake', 'county'\]"):
        read(path.read_bytes())


def test_a_shapefile_of_links(tmp_path):
    found = parts(layer([box(0, 0, 2, 3)], name=["a"]), tmp_path / "county.shp")
    (tmp_path / "only.shp").symlink_to(tmp_path / "county.shp")
    assert region(tmp_path / "only.shp", where={"name": "a"}).area == 6
    for number, name in enumerate(found):
        blob = (tmp_path / name).rename(tmp_path / f"blob{number}")
        (tmp_path / name.replace("county", "r")).symlink_to(blob)
    assert region(tmp_path / "r.shp", where={"name": "a"}).area == 6
    (tmp_path / "r.shx").unlink()
    with pytest.raises(InputError, match=r"needs its \.shx"):
        region(tmp_path / "r.shp")


def test_a_shapefile_whose_parts_do_not_fit_is_refused(tmp_path):
    two = parts(layer([Point(1, 2)] * 2, n=[1, 2]), tmp_path / "a.shp")
    three = parts(layer([Point(1, 2)] * 3, n=[1, 2, 3]), tmp_path / "a.shp")
    with pytest.raises(InputError, match="3 shapes, but 2 rows"):
        points(zipped(three | {"a.dbf": two["a.dbf"]}))
    with pytest.raises(InputError, match="cut short"):
        points(zipped(three | {"a.dbf": three["a.dbf"][:-10]}))


def test_rows_that_are_not_kept_may_be_areas():
    data = geoparquet(layer([box(0, 0, 1, 1), Point(4e5, 57e5)], kind=["park", "shop"]))
    assert points(data, where={"kind": "shop"}).points.tolist() == [[4e5, 57e5]]


def test_a_geopackage_that_is_being_edited_shows_its_edits(tmp_path):
    path = tmp_path / "shops.gpkg"
    layer([Point(1, 2), Point(3, 4)]).to_file(path, SPATIAL_INDEX="NO", FID="shop")
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as editor:
        editor.executescript("PRAGMA journal_mode=WAL; DELETE FROM shops WHERE shop = 1")
        table = read_points(path, by="shop")
    assert (table.points.tolist(), list(table.groups())) == ([[3, 4]], ["2"])


def test_a_flatgeobuf_file_that_is_cut_short_is_refused(tmp_path):
    data = parts(layer([Point(i, 0) for i in range(5)]), tmp_path / "a.fgb")["a.fgb"]
    for size in range(len(data) - 130, len(data), 2):
        with pytest.raises(InputError, match="damaged FlatGeobuf"):
            points(data[:size])


def test_features_without_an_area_are_named(tmp_path):
    data = geoparquet(layer([box(0, 0, 1, 1), None, box(0, 0, 5, 5).boundary]))
    with pytest.warns(InputWarning, match="without a polygon are left out: 2, 3"):
        assert region(data, remarks=(remarks := Remarks())).area == 1
    assert len(list(remarks)) == 1


def test_plain_parquet_keeps_its_types_and_needs_no_geopandas(monkeypatch):
    data = parquet(
        {
            "x": [decimal.Decimal("1.234"), decimal.Decimal("7"), None],
            "y": pyarrow.array([2, 3, 4], pyarrow.float32()),
            "id": pyarrow.array([2**63 + 1, None, 1], pyarrow.uint64()),
            "kind": pyarrow.array(["01", "b", "01"]).dictionary_encode(),
            "day": [datetime.date(2024, 1, 2)] * 3,
            "tags": [[1], [], None],
        }
    )
    monkeypatch.setitem(sys.modules, "geopandas", None)
    table, found = points(data), sheet(data)
    assert (table.points.tolist(), table.without_coordinates) == ([[1.234, 2], [7, 3]], (3,))
    assert cells(found, "id") == [str(2**63 + 1), "", 1]
    assert (cells(found, "kind"), cells(found, "day")[0]) == (["01", "b", "01"], "2024-01-02")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ImportError, match="`pip install pyarrow`"):
        points(data)


def test_parquet_with_a_bare_column_of_wkb():
    def table(*codes):
        shapes = shapely.set_srid([Point(A)] * len(codes), codes)
        return parquet({"geom": list(shapely.to_wkb(shapes, include_srid=True))})

    assert (points(table(4326)).points.tolist(), points(table(4326)).geographic) == ([A], True)
    with pytest.raises(InputError, match="EPSG:4326 but row 2 in EPSG:27700"):
        points(table(4326, 27700))


def test_parquet_that_unpacks_past_the_limit(monkeypatch):
    data = parquet({"x": [1.0] * 20_000, "y": [2.0] * 20_000})
    monkeypatch.setattr(limits, "BYTES", 100_000)
    with pytest.raises(InputError, match="more than 100,000 bytes unpacked"):
        read_points(io.BytesIO(data))
