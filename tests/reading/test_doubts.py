"""Input that is taken for something else draws a warning and a remark. Sound input draws none."""

import io
import json
import re

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import locbb
from locbb import InputError, InputWarning, Problem, read_points, solve

pytestmark = pytest.mark.filterwarnings("error::locbb.InputWarning")

A, B = (4.9, 52.37), (6.57, 53.22)
TOWNS = np.array([A, B, (4.48, 51.92), (5.12, 52.09), (5.47, 51.44), (6.09, 52.51), (5.69, 50.85)])
NEAR_A = A + np.random.default_rng(0).uniform(-0.3, 0.3, (40, 2))


def layer(points, crs=4326):
    return geopandas.GeoSeries(shapely.points(points), crs=crs)


def degrees(points):
    return pd.DataFrame(points, columns=["longitude", "latitude"])


def remarks(points, *arguments, **options):
    return " ".join(
        solve(Problem(points, *arguments, **options), node_limit=5000).to_dict()["remarks"]
    )


def doubted(message, points, *arguments, **options):
    with pytest.warns(InputWarning, match=message) as caught:
        problem = Problem(points, *arguments, **options)
    result = solve(problem, node_limit=100)
    for warning in caught:
        assert result.to_dict()["remarks"].count(str(warning.message)) == 1
        assert str(warning.message) in str(result)


@pytest.mark.parametrize("code", [-9999, -999, -99, -999.9, -32768, -666666666, 999999, -3.4e38])
def test_codes_for_a_missing_weight(code):
    text = f"name,x,y,weight\na,0,0,50\nb,6,8,20\nc,9,0,{code}"
    doubted(re.escape(f"{code} in row 4 ('c')"), io.StringIO(text))


def test_codes_among_weights_that_come_beside_the_frame():
    frame = pd.DataFrame({"x": [0, 6, 9], "y": [0, 8, 0], "n": [50, 20, -9999]})
    for points, weights in [(frame, frame.n), (frame, frame.n.values), (frame.values, frame.n)]:
        doubted("-9999 in row 2", points, weights)


def test_negative_weights_in_a_column_are_named():
    assert "repel, are in row 2" in remarks({"x": [0, 6, 9], "y": [0, 8, 0], "weight": [5, 2, -1]})


def test_codes_for_a_missing_coordinate():
    doubted("-9999 in row 1", {"x": [3, -9999], "y": [4, 5]})


def test_negative_weights_are_no_codes():
    for weights in ([50, 20, -70], [50, -120, -99], [5000, 20, 9999]):
        assert "code" not in remarks({"x": [0, 6, 9], "y": [0, -99, 0], "weight": weights})


def test_a_dropped_z():
    pair = [shapely.Point(0, 0, 0), shapely.Point(2, 3, 6)]
    for points in (pair, geopandas.GeoSeries(pair), {"wkt": [point.wkt for point in pair]}):
        doubted("z is dropped", points, [3, 1])
    doubted("z is dropped|geocentric", layer([A, B]).force_3d().to_crs(4978))
    doubted("geocentric", layer([(3.9e6, 3.3e5)], 4978))
    assert "(z) are dropped" in remarks(layer([(*A, 2), (*B, 9)]))
    assert solve(Problem(read_points(pair, z="z"), [3, 1])).value == pytest.approx(7)


@pytest.mark.parametrize(("points", "crs"), [([A, B], 28992), (TOWNS, 3857), ([(5, 52)], 28992)])
def test_degrees_under_a_projected_crs(points, crs):
    doubted("look like degrees", layer(points, crs))


def test_further_points_in_degrees_beside_projected_ones():
    doubted("existing.*degrees", layer(TOWNS).to_crs(28992), existing={"x": [4.9], "y": [52.37]})


def test_small_numbers_in_a_projected_crs_need_not_be_degrees():
    assert "degrees" not in remarks(layer([(0, 0), (30, 40), (8, 50)], 3857))


def test_radians():
    doubted("radians", degrees(np.radians(TOWNS)))
    doubted("radians", np.radians(TOWNS * (-20, 0.7)), metric="sphere")


@pytest.mark.parametrize("count", [1, 2, 3, 5, 8, 30])
def test_made_up_points_are_not_taken_for_radians(count):
    rng = np.random.default_rng(count)
    for _ in range(40):
        unit = rng.random((count, 2))
        for points in (unit, 2 * unit - 1, unit.round(1), rng.normal(0, 0.5, (count, 2))):
            for problem in (Problem(points, metric="sphere"), Problem(pd.DataFrame(points))):
                assert "radians" not in " ".join(problem._notes)


def test_names_that_speak_of_degrees_in_a_planar_table():
    doubted("count as planar", pd.DataFrame([A, B], columns=["X_WGS84", "Y_WGS84"]))
    assert "planar" not in remarks({"X_WGS84_UTM": [5e5, 6e5], "Y_WGS84_UTM": [57e5, 58e5]})
    assert "longitude first" in remarks(pd.DataFrame(TOWNS[:, ::-1], columns=["φ", "λ"]))


@pytest.mark.parametrize("name", ["existing", "protected", "region", "exclude"])
def test_further_places_with_the_latitude_first(name):
    doubted(f"{name} lies far.*swapped", degrees(TOWNS), **{name: TOWNS[:3, ::-1]})
    assert "swapped" not in remarks(degrees(TOWNS), **{name: TOWNS[:3] * (9, 0.2)})


def test_a_swapped_array_on_the_sphere():
    doubted("swapped", TOWNS[:, ::-1], metric="sphere")


def test_failed_geocoding():
    doubted("Rows 2, 3 count as points at 0°, 0°", layer([A, B, (0, 0), (0, 0)]))
    doubted("Rows 1, 2.*10 and 2 more count", degrees([A, *[(0, 0)] * 12]))
    assert "0°" not in remarks(degrees([(0, 0), (0, -30), (-30, 0)]))
    doubted("Row 2 counts as a point at 0°, 0°", [A, B, (0, 0)], metric="sphere")
    assert "0°" not in remarks([(0, 0), (10, 10), (20, 5)], metric="sphere")
    doubted(r"Row 2 .* at \(0, 0\)", layer([(530e3, 180e3), (531e3, 182e3), (0, 0)], 27700))
    assert "geocoding" not in remarks({"x": [0, 3e4, 9e4], "y": [0, 4e4, 2e4]})


def test_stray_points():
    brazil = np.r_[NEAR_A, [(-47.9, -15.8)]]
    doubted("Row 40 lies 9", brazil, metric="sphere", objective=locbb.Center())
    named = degrees(np.r_[brazil, [A[::-1]]]).assign(name=[*"x" * 40, "Lost", "Turned"])
    doubted(r"Rows 40 \('Lost'\), 41 \('Turned'\) lie", named)
    doubted("Row 40 lies", pd.DataFrame(np.r_[NEAR_A * 1e5, [(4.9e5, 5.2e7)]], columns=["x", "y"]))
    assert "stray" not in remarks(brazil, [1] * 40 + [0], metric="sphere")
    assert "stray" not in remarks(degrees(np.r_[NEAR_A, NEAR_A[:15] + 20]))
    assert "stray" not in remarks(degrees(np.r_[TOWNS, [(2.35, 48.86)]]))


def test_untrue_lengths_and_other_angles():
    doubted("not true", layer([(20, 65), (21, 65)]).to_crs(4087))
    grads = solve(Problem(layer([(10, 38), (10, 40)], 4816), [3, 1]))
    assert grads.value == pytest.approx(200.15, abs=0.1)
    doubted("as if they were planar", degrees(TOWNS), metric="euclidean")


def test_facilities_without_a_use():
    with pytest.warns(InputWarning, match="only 2 distinct places"):
        assert "serves nobody" in remarks([(0, 0), (0, 0), (5, 0)], p=3)
    assert "serves nobody" in remarks(
        [(0, 0)], existing=[(0, 0)], min_distance=1, region="anywhere"
    )
    assert "nobody" not in remarks([(0, 0), (5, 0)], p=2)


def test_facilities_on_top_of_each_other():
    square, apart = [(0, 0), (4, 0), (0, 4), (4, 4)], {"objective": locbb.Maximin(), "p": 2}
    assert "give a separation" in remarks(square, **apart)
    assert "separation" not in remarks(square, **apart, separation=0.5)


@pytest.mark.parametrize("objective", [locbb.Maximin(), locbb.Nuisance()])
def test_keeping_away_on_the_whole_globe(objective):
    doubted("give a region", degrees(TOWNS), objective=objective)
    assert "region" not in remarks(degrees(TOWNS), objective=objective, region=TOWNS[:3])


def test_the_hint_to_weigh_comes_only_where_it_helps():
    towns = {"x": [0, 4, 0], "y": [0, 0, 3], "population": [5, 1, 1]}
    assert "weights='population'" in remarks(towns)
    assert "weigh the" not in remarks(towns, [1, 2, 3]) + remarks(towns, objective=locbb.Maximin())


def test_a_table_warns_once_and_its_problem_keeps_the_remark():
    with pytest.warns(InputWarning, match="radians"):
        table = read_points(degrees(np.radians(TOWNS)))
    assert "radians" in remarks(table)


@pytest.mark.parametrize(
    "text",
    [
        '"latitude, longitude"\n"52.37, 4.9"',
        'name,"latitude, longitude"\nA,"(52.37, 4.9)"\nB,',
        "name;Lon/Lat\nA;[4.9,52.37]",
        'LatLng;name\n"52,37; 4,9";A',
        "name,lat lon\nA,52.37 4.9",
        "name\tGPS (lat, long)\nA\t52°22'12\"N 4°54'E",
    ],
)
def test_both_coordinates_in_one_cell(text):
    table = read_points(io.StringIO(text))
    np.testing.assert_allclose(table.points, [A])
    assert table.geographic


def test_two_numbers_a_cell_in_an_unknown_order():
    with pytest.raises(InputError, match="--x 'coordinates 2' --y 'coordinates 1'"):
        read_points(io.StringIO('name,coordinates\nA,"52.37, 4.9"'))
    table = read_points({"coordinates": [A[::-1]]}, x="coordinates 2", y="coordinates 1")
    assert table.points.tolist() == [list(A)]
    with pytest.raises(InputError, match=r"row 3 has '52\.37'"):
        read_points(io.StringIO('"lat, lon"\n"52.37, 4.9"\n52.37'))


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("shape", [shapely.box(0, 0, 1, 1), shapely.LineString([A, B])])
def test_a_column_of_shapes_is_refused_by_its_kind(shape, separator):
    text = pd.DataFrame({"name": ["a"], "geometry": [shape]}).to_csv(sep=separator, index=False)
    with pytest.raises(InputError, match=shape.geom_type):
        read_points(io.StringIO(text))


def test_a_table_as_the_region_gives_the_allowed_places():
    places = read_points({"lat": [B[1], 50], "lon": [B[0], 5]})
    result = solve(Problem(degrees([A]), region=places))
    np.testing.assert_allclose(result.locations, [B])


@pytest.mark.parametrize("crs", [4326, 28992])
def test_a_saved_result_keeps_its_crs(crs):
    saved = json.dumps(solve(Problem(layer([A, B]).to_crs(crs), [3, 1])).to_dict())
    assert read_points(io.StringIO(saved)).geographic == (crs == 4326)
    towns = layer(TOWNS).to_crs(25831)
    existing = Problem(towns, existing=io.StringIO(saved)).existing
    np.testing.assert_allclose(existing, towns[:1].get_coordinates(), atol=1)
