"""Workbooks, GeoJSON, GIS files and TSPLIB; and regions in another system than the demand."""

import io
import json
import zipfile

import geopandas
import numpy as np
import openpyxl
import pytest
import shapely

from locbb import InputError, read_points
from locbb.reading import limits
from locbb.reading.shapes import read_region, read_sites

UTM = "EPSG:25832"


def text(content):
    return io.StringIO(content if isinstance(content, str) else json.dumps(content))


def collection(*features, **members):
    items = [{"type": "Feature", "geometry": g, "properties": p} for g, p in features]
    return {"type": "FeatureCollection", "features": items, **members}


def point(*coordinates):
    return {"type": "Point", "coordinates": coordinates}


@pytest.fixture
def shops():
    places = [shapely.Point(400e3, 5700e3), None, shapely.Point(410e3, 5710e3, 55)]
    return geopandas.GeoDataFrame({"Größe": [3, 4, 5]}, geometry=places, crs=UTM)


def workbook(path, **pages):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in pages.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


def test_a_workbook_with_a_cover_sheet_titles_and_numbers_as_text(tmp_path):
    rows = [["Shops"], [], ["Lat", "Lon", "Weight"], [51.125, "7,5", 2], [], [None, 7, 1]]
    table = read_points(workbook(tmp_path / "a.xlsx", Cover=[["Hello"]], Shops=rows))
    assert (table.points.tolist(), table.weights.tolist()) == ([[7.5, 51.125]], [2])
    assert table.without_coordinates == (6,)
    assert "'Shops'" in str(table)


def test_two_fitting_sheets_need_a_choice(tmp_path):
    path = workbook(tmp_path / "a.xlsx", A=[["x", "y"], [1, 2]], B=[["x", "y"], [3, 4]])
    with pytest.raises(InputError, match="--layer"):
        read_points(path)
    assert read_points(path, layer="B").points.tolist() == [[3, 4]]


def test_geojson_is_in_degrees_unless_it_says_otherwise():
    features = (point(7, 51, 100), {"weight": "2"}), (None, {}), (point(8, 52), None)
    table = read_points(text(collection(*features)))
    assert (table.points.tolist(), table.weights.tolist()) == ([[7, 51]], [2])
    assert (table.geographic, table.without_coordinates, table.without_weight) == (True, (2,), (3,))
    named = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}
    table = read_points(text(collection((point(7, 51), {}), crs=named)))
    assert (table.geographic, table.crs) == (False, UTM)


def test_json_records_and_multipoints():
    assert read_points(text([{"X": 1, "Y": 2}])).points.tolist() == [[1, 2]]
    several = {"type": "MultiPoint", "coordinates": [[1, 2], [3, 4]]}
    assert read_points(text(several)).points.tolist() == [[1, 2], [3, 4]]
    with pytest.raises(InputError, match="several points but one weight"):
        read_points(text(collection((several, {"weight": 1}))))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (shapely.box(0, 0, 1, 1).__geo_interface__, "feature 1 is a Polygon.*centroids"),
        (point(47, -122), "longitude first"),
        (point(1), "malformed"),
        ('{"type": "Point",', "not valid JSON"),
        ("[" * 100_000, "more than 64 nested"),
    ],
    ids=range(5),
)
def test_bad_json_is_named(content, message):
    with pytest.raises(InputError, match=message):
        read_points(text(content))


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "zip"])
def test_gis_files_keep_their_crs(suffix, shops, tmp_path):
    path = tmp_path / f"shops [1].{suffix}"
    shops.to_file(path.with_suffix(".shp") if suffix == "zip" else path)
    if suffix == "zip":
        parts = list(tmp_path.iterdir())
        with zipfile.ZipFile(path, "w") as archive:
            for part in parts:
                archive.write(part, f"export/{part.name}")
    table = read_points(path, weight="größe")
    assert table.points.tolist() == [[400e3, 5700e3], [410e3, 5710e3]]
    assert (table.weights.tolist(), table.without_coordinates) == ([3, 5], (2,))
    assert (table.crs, table.geographic) == (UTM, False)


def test_layers_are_chosen_by_their_geometry_or_by_name(shops, tmp_path):
    path = tmp_path / "all.gpkg"
    shops.to_file(path, layer="shops")
    geopandas.GeoSeries([shapely.box(0, 0, 2, 3)], crs=UTM).to_file(path, layer="county")
    assert read_region(path, read_points(path)).area == 6
    shops[:1].to_file(path, layer="depots")
    with pytest.raises(InputError, match=r"shops.*depots"):
        read_points(path)
    assert len(read_points(path, layer="depots")) == 1


def test_regions_and_sites_are_reprojected():
    # The central meridian of UTM zone 32 is 9° east, and has an easting of 500 km.
    demand = read_points(text("x,y\n500000,5700000"), crs=UTM)
    region = read_region(text(shapely.box(9, 0, 10, 1).__geo_interface__), demand)
    np.testing.assert_allclose(region.bounds[:2], [500e3, 0], atol=1e-3)
    sites = read_sites(text("lon,lat\n9,0"), demand)
    np.testing.assert_allclose(sites.points, [[500e3, 0]], atol=1e-3)


def test_a_region_in_degrees_needs_the_crs_of_projected_demand():
    square = shapely.box(9, 0, 10, 1).__geo_interface__
    assert read_region(text(square), read_points(text("x,y\n9,1"))).area == 1
    with pytest.raises(InputError, match="--crs"):
        read_region(text(square), read_points(text("x,y\n500000,5700000")))


def test_regions_need_polygons_within_the_limit(monkeypatch):
    demand = read_points(text("x,y\n1,2"))
    with pytest.raises(InputError, match="no polygons"):
        read_region(text(point(1, 2)), demand)
    monkeypatch.setattr(limits, "VERTICES", 3)
    with pytest.raises(InputError, match="more than 3 vertices"):
        read_region(text("POLYGON ((0 0, 1 0, 1 1, 0 0))"), demand)


TSP = (
    "NAME: two\nDIMENSION : 2\nEDGE_WEIGHT_TYPE: {}\nNODE_COORD_SECTION\n1 38.30 -20.15\n 2 1e1 4\n"
)


def test_tsplib():
    table = read_points(
        text(TSP.format("EUC_2D") + "DEMAND_SECTION\n2 7\n1 5\nEOF"), weight="demand"
    )
    assert (table.points.tolist(), table.weights.tolist()) == ([[38.3, -20.15], [10, 4]], [5, 7])
    table = read_points(text(TSP.format("GEO")))
    np.testing.assert_allclose(table.points, [[-20.25, 38.5], [4, 10]])
    assert table.geographic
    with pytest.raises(InputError, match=r"DIMENSION is '2'.*3 nodes"):
        read_points(text(TSP.format("EUC_2D") + "3 0 0"))
