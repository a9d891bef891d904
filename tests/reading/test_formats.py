"""GeoJSON, GIS files and TSPLIB; and regions in another system than the demand."""

import gzip
import io
import json
import zipfile

import geopandas
import numpy as np
import pytest
import shapely

from locbb import InputError, Problem, read_points, solve
from locbb.reading import limits
from locbb.reading.shapes import read_region
from locbb.remarks import Remarks
from tests.reading.files import A, B, cells, points, region, sheet, xlsx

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
    places = [shapely.Point(400e3, 5700e3), None, shapely.Point(410e3, 5710e3)]
    return geopandas.GeoDataFrame({"Größe": [3, 4, 5]}, geometry=places, crs=UTM)


def test_geojson_is_in_degrees_unless_it_says_otherwise():
    features = (point(7, 51, 100), {"weight": "2"}), (None, {}), (point(8, 52), None)
    table = read_points(text(collection(*features)))
    assert (table.points.tolist(), table.weights.tolist()) == ([[7, 51]], [2])
    assert (table.geographic, table.without_coordinates, table.without_weight) == (True, (2,), (3,))
    named = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}
    table = read_points(text(collection((point(4e5, 57e5), {}), crs=named)))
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


@pytest.mark.parametrize(
    "member", [{"format_version": 3}, {"features": []}, {"coordinates": [0, 0]}, {"locations": []}]
)
def test_further_members_do_not_change_what_a_feature_is(member):
    feature = {"type": "Feature", "id": 10**17 + 1, "geometry": point(*A), **member}
    for document in (feature, [feature], collection(format_version=1) | {"features": [feature]}):
        assert read_points(text(document)).points.tolist() == [A]
        assert cells(sheet(json.dumps(document)), "id") == ["100000000000000001"]


def test_features_must_agree_on_their_crs():
    def placed(code):
        return point(4e5, 57e5) | {"crs": {"type": "name", "properties": {"name": code}}}, {}

    assert read_points(text(collection(placed(UTM), placed(UTM)))).crs == UTM
    with pytest.raises(InputError, match="row 2 in EPSG:4326"):
        read_points(text(collection(placed(UTM), placed("EPSG:4326"))))


def test_a_saved_result_keeps_its_system():
    demand = points("lon,lat,weight\n4.9,52.37,3\n6.57,53.22,1")
    saved = solve(Problem(demand)).to_dict()
    assert read_points(text(saved)).geographic
    np.testing.assert_allclose(read_points(text(saved)).points, [A], atol=1e-4)
    on_meridian = text(saved | {"locations": [[9, 0]]})
    problem = Problem(points("x,y\n500000,5700000", crs=UTM), existing=on_meridian)
    np.testing.assert_allclose(problem.existing, [[500e3, 0]], atol=1e-3)
    spatial = json.dumps(saved | {"crs": None, "locations": [[1, 2, 3]]})
    assert points(spatial).points.tolist() == points(spatial, z="z").points.tolist() == [[1, 2, 3]]
    with pytest.raises(InputError, match="several results"):
        read_points(text({"north": saved, "south": saved}))
    with pytest.raises(InputError, match="without coordinates"):
        read_points(text(saved | {"locations": None}))


def test_json_with_too_many_rows_is_refused_before_it_is_parsed(monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 3)
    assert len(read_points(text([{"x": 1, "y": 2, "note": '\\"[[{{,\\'}]))) == 1
    monkeypatch.setattr(json, "loads", None)
    with pytest.raises(InputError, match="more than 3 rows"):
        points(gzip.compress(b"[[1,2],[1,2],[1,2],[1,2]]"))


@pytest.mark.parametrize(
    ("content", "encoding"),
    [('[{"name": "成功", "x": 1, "y": 2}]', "cp950"), ("name|x|y\nポ|1|2", "cp932")],
)
def test_half_a_character_that_looks_like_syntax(content, encoding):
    with pytest.raises(InputError, match="--encoding"):
        points(content.encode(encoding))
    assert points(content.encode(encoding), encoding=encoding).points.tolist() == [[1, 2]]


def test_very_wide_tables_up_to_the_limit():
    def table(more):
        names = [f"visits_{j}" for j in range(more)]
        return ",".join([*names, "x", "y"]) + ("\n" + "12345678," * more + "3,4") * 3

    assert points(table(18_000)).points.tolist() == [[3, 4]] * 3
    with pytest.raises(InputError, match="more than 20,000 columns"):
        points(table(20_000))


def test_options_that_a_format_has_no_use_for():
    with pytest.raises(InputError, match=r"no layers.*--region-where name=Ohio"):
        points("x,y\n1,2", layer="Ohio")
    with pytest.raises(InputError, match="no layers"):
        region("POLYGON ((0 0, 1 0, 1 1, 0 0))", "Ohio")
    table = points(xlsx(Data=[["x", "y"], [1, 2]]), separator=";")
    assert "--separator has no effect" in str(table)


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
    sites = Problem(demand, existing=text("lon,lat\n9,0")).existing
    np.testing.assert_allclose(sites, [[500e3, 0]], atol=1e-3)


def test_a_tiny_loop_in_a_published_border_is_removed_but_a_bow_tie_is_not():
    demand, remarks = points("x,y\n1,1"), Remarks()
    looped = "POLYGON ((0 0, 9 0, 9.0001 0, 9 -0.0001, 9 9, 0 9, 0 0))"
    region = read_region(text(looped), demand, remarks=remarks)
    assert Problem(demand, region=region).region.area == pytest.approx(81)
    assert "removed from features: 1" in " ".join(remarks)
    with pytest.raises(InputError, match="crosses itself"):
        Problem(demand, region=read_region(text("POLYGON ((0 0, 9 9, 9 0, 0 5, 0 0))"), demand))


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


def test_tsplib_in_decimal_degrees():
    table = points("EDGE_WEIGHT_TYPE: GEOM\nNODE_COORD_SECTION\n1 52.37 4.9\n2 53.22 6.57")
    assert (table.points.tolist(), table.geographic) == ([A, B], True)


@pytest.mark.parametrize("kind", ["ATT", "EXPLICIT", "XRAY1", "SPECIAL"])
def test_tsplib_distances_that_are_not_used_are_doubted(kind):
    data = TSP.format(kind)
    if kind == "EXPLICIT":
        data = data.replace("NODE_COORD", "EDGE_WEIGHT_SECTION\n12\nDISPLAY_DATA")
    assert kind in sheet(data).doubts[0]
    assert not sheet(TSP.format("EUC_2D")).doubts
