"""Frames, mappings and paths give what a file gives, and per-row arguments follow their rows."""

import io
import pickle
import warnings
from decimal import Decimal

import geopandas
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import shapely

import locbb
from locbb import InputError, InputWarning, Problem, read_points, solve

pytestmark = pytest.mark.filterwarnings("error::locbb.InputWarning")

A, B, A_TO_B = (4.9, 52.37), (6.57, 53.22), 146.762
PAIR = {"Town": ["A", "B"], "Latitude": [52.37, 53.22], "Longitude": [4.9, 6.57], "pop": [3, 1]}


def remarks(problem):
    return " ".join(solve(problem).to_dict()["remarks"])


def saved(columns, folder):
    pd.DataFrame(columns).to_csv(folder / "points.csv", index=False)
    return folder / "points.csv"


FORMS = {
    "pandas": lambda columns, _: pd.DataFrame(columns),
    "nullable": lambda columns, _: pd.DataFrame(columns).convert_dtypes(),
    "arrow-backed": lambda columns, _: pd.DataFrame(columns).convert_dtypes(
        dtype_backend="pyarrow"
    ),
    "objects": lambda columns, _: pd.DataFrame(columns, dtype=object),
    "text": lambda columns, _: pd.DataFrame(columns).astype("string"),
    "categories": lambda columns, _: pd.DataFrame(columns).astype("category"),
    "polars": lambda columns, _: pl.DataFrame(columns),
    "lazy": lambda columns, _: pl.LazyFrame(columns),
    "arrow": lambda columns, _: pa.table(columns),
    "mapping": lambda columns, _: columns,
    "mapping of series": lambda columns, _: dict(pd.DataFrame(columns)),
    "records": lambda columns, _: pd.DataFrame(columns).to_records(index=False),
    "list of mappings": lambda columns, _: pd.DataFrame(columns).to_dict("records"),
    "named tuples": lambda columns, _: list(pd.DataFrame(columns).itertuples()),
    "list of rows": lambda columns, _: [row for _, row in pd.DataFrame(columns).iterrows()],
    "path": saved,
    "file name": lambda columns, folder: str(saved(columns, folder)),
}


@pytest.fixture(params=FORMS)
def form(request, tmp_path):
    return lambda columns: FORMS[request.param](columns, tmp_path)


def test_each_form_is_read_by_its_names(form):
    result = pickle.loads(pickle.dumps(solve(Problem(form(PAIR), "pop"))))
    assert result.value == pytest.approx(A_TO_B, abs=1e-3)
    assert result.to_dict()["unit"] == "km"
    assert "'Longitude' and 'Latitude', weights from 'pop'" in str(result)
    assert read_points(form(PAIR), name="town").names == ("A", "B")
    weighted = {"weight": [5, 2], "x": [0, 8], "y": [0, 15]}
    assert solve(Problem(form(weighted))).value == pytest.approx(34)


def test_each_form_does_for_further_points(form):
    other = form({"lat": [53.22], "lon": [6.57], "keep": [200]})
    assert Problem(PAIR, "pop", existing=other).existing.tolist() == [list(B)]
    guarded = Problem(PAIR, "pop", protected=other, min_distance="keep")
    assert (guarded.protected.tolist(), guarded.min_distance.tolist()) == ([list(B)], [200])
    rivals = [locbb.Huff(other, competitor_attractiveness="keep")]
    rivals.append(locbb.Huff([B], competitor_attractiveness=200))
    named, plain = (Problem(PAIR, objective=huff).evaluate([(5, 52)]) for huff in rivals)
    assert named == plain
    linked = solve(locbb.LinkedProblem(form(PAIR), [[3, 1]]))
    assert linked.value == pytest.approx(A_TO_B, abs=1e-3)
    assert "'Latitude'" in str(linked)


def test_each_form_names_the_rows_that_it_leaves_out(form):
    with warnings.catch_warnings(action="ignore"):
        problem = Problem(
            form({"x": [0, None, 3, 9], "y": [0, 1, 4, 9], "w": [2, 1, 1, None]}), "w"
        )
    assert (problem.points.tolist(), problem.weights.tolist()) == ([[0, 0], [3, 4]], [2, 1])
    assert "1 row without coordinates" in remarks(problem)
    assert "1 row without a weight" in remarks(problem)


def test_a_geometry_column_keeps_its_crs_in_a_plain_frame():
    layer = geopandas.GeoDataFrame(geometry=shapely.points([A, B]), crs=4326)
    joined = pd.DataFrame({"n": [3, 1]}).join(layer)
    renamed = pd.DataFrame(joined).rename(columns={"geometry": "place"})
    for frame in (joined, renamed, {"n": [3, 1], "geometry": layer.geometry}):
        assert solve(Problem(frame, "n")).value == pytest.approx(A_TO_B, abs=1e-3)
    with pytest.raises(InputError, match="geometries in 'place', 'other'"):
        Problem(renamed.assign(other=layer.geometry))


def test_coordinates_may_be_in_the_index():
    grouped = pd.DataFrame(PAIR).assign(shops=1).groupby(["Latitude", "Longitude"]).sum()
    problem = Problem(grouped, "pop", protected=grouped["pop"] > 1)
    assert (problem.points.tolist(), problem.protected.tolist()) == ([[*A], [*B]], [[*A]])


@pytest.mark.parametrize(
    "keys", [("GEOLON", "GEOLAT"), ("startlng", "startlat"), ("longdd", "latdd")]
)
def test_names_in_one_word(keys):
    columns = {keys[1]: PAIR["Latitude"], keys[0]: PAIR["Longitude"]}
    for table in (read_points(columns), read_points(columns, x=keys[0], y=keys[1])):
        assert (table.points.tolist(), table.geographic) == ([[*A], [*B]], True)


def test_one_row_of_a_frame_is_one_point():
    frame = pd.DataFrame(PAIR)
    assert Problem(frame, existing=frame.iloc[1]).existing.tolist() == [list(B)]
    assert Problem(frame, existing=frame[:0]).existing.shape == (0, 2)
    assert Problem(frame).evaluate(frame[:1]) == pytest.approx(A_TO_B, abs=1e-3)


def test_further_points_are_reprojected_or_refused():
    projected = {"x": [500e3], "y": [5700e3]}
    known = Problem(read_points(projected, crs=25832), existing={"lat": [0], "lon": [9]})
    np.testing.assert_allclose(known.existing, [[500e3, 0]], atol=1e-3)
    with pytest.raises(InputError, match="existing is in degrees"):
        Problem(projected, existing={"lat": [0], "lon": [9]})


def test_a_frame_of_vertices_is_a_ring_by_its_names():
    ring = {"lat": [52, 52, 54, 54], "lon": [4, 7, 7, 4]}
    for frame in (pd.DataFrame(ring), pl.DataFrame(ring)):
        assert Problem(PAIR, region=frame).region.equals(shapely.box(4, 52, 7, 54))


def test_unknown_names_go_by_position():
    frame = pd.DataFrame({"u": [0, 2], "w": [3, 1], "v": [0, 3], "t": [0, 6]})
    assert solve(Problem(frame, "w")).value == pytest.approx(7)
    assert "'u', 'v', 't' count as such, by position" in remarks(Problem(frame, "w"))
    assert Problem(frame, "w", min_distance="t").points.shape == (2, 2)
    assert Problem(pd.DataFrame(np.eye(3))).points.tolist() == np.eye(3).tolist()
    assert Problem(pd.DataFrame({"x1": [1], "x2": [2]})).points.tolist() == [[1, 2]]
    with pytest.warns(InputWarning, match="'population' count as such"):
        Problem(frame[["u", "v"]].assign(population=5))
    for half in (frame.rename(columns={"u": "lat"}), frame.assign(t="words")):
        with pytest.raises(InputError, match="found no coordinates"):
            Problem(half)


def test_a_frame_of_x_y_and_z_is_in_space():
    frame = pd.DataFrame({"z": [0, 6], "x": [0, 2], "y": [0, 3], "weight": [3, 1]})
    problem = Problem(frame, existing=frame[:1])
    assert (problem.points.tolist(), problem.existing.shape) == ([[0, 0, 0], [2, 3, 6]], (1, 3))
    assert "'z' is not used" in remarks(Problem(frame.assign(owner="me")))


def test_numbers_of_other_types_are_exact():
    columns = {"x": [Decimal("1.234"), np.float32(0.5)], "y": [2**60, 1], "w": [True, False]}
    table = read_points(columns, weight="w")
    assert (table.points.tolist(), table.weights.tolist()) == ([[1.234, 2**60], [0.5, 1]], [1, 0])


LINE = pd.DataFrame({"x": [0, 10], "y": [0, 0], "weight": [3, 1], "r": [2, 0]}, index=["a", "b"])


@pytest.mark.parametrize(
    "radii", ["r", pd.Series({"b": 0, "a": 2}), pd.Series({"c": 9, "b": 0, "a": 2}), [2, 0]]
)
def test_a_value_a_row(radii):
    assert solve(Problem(LINE, min_distance=radii)).value == pytest.approx(14)
    assert Problem(LINE, radii).weights.tolist() == [2, 0]
    assert Problem(read_points(LINE), radii).weights.tolist() == [2, 0]


def test_series_follow_masks_names_and_geometries():
    masked = Problem(LINE, protected=pd.Series({"b": False, "a": True}), min_distance="r")
    assert (masked.protected.tolist(), masked.min_distance.tolist()) == ([[0, 0]], [2])
    backwards = pd.Series({"b": 5, "a": 7})
    assert Problem(io.StringIO("name,x,y\na,0,0\nb,1,1"), backwards).weights.tolist() == [7, 5]
    places = geopandas.GeoSeries.from_xy(LINE.x, LINE.y)
    assert Problem(places, backwards).weights.tolist() == [7, 5]
    huff = locbb.Huff(LINE, competitor_attractiveness=backwards)
    assert huff.competitor_attractiveness.tolist() == [7, 5]


def test_a_series_of_other_labels_goes_by_position_and_says_so():
    assert "weights goes by position" in remarks(Problem(LINE, pd.Series([4, 5])))
    with pytest.warns(InputWarning, match="weights goes by position"):
        Problem(LINE, pd.Series({"b": 4, "c": 5}))
    twice = LINE.set_axis(["a", "a"])
    assert Problem(twice, twice.r).weights.tolist() == [2, 0]


@pytest.mark.parametrize("index", [[7, 8, 9], [7, 7, 7]])
@pytest.mark.parametrize("kind", [list, np.array, pd.Series, lambda s: pl.Series(s.to_numpy())])
def test_values_for_all_rows_lose_those_left_out(kind, index):
    frame = pd.DataFrame({"x": [0, np.nan, 3], "y": [0, 1, 4], "w": [2, np.nan, 5]}, index=index)
    with pytest.warns(InputWarning, match=f"without coordinates: row {index[1]}") as caught:
        problem = Problem(frame, kind(frame.w), min_distance=kind(frame.y))
    assert (problem.weights.tolist(), problem.min_distance.tolist()) == ([2, 5], [0, 4])
    assert [warning.filename for warning in caught] == [__file__]


def test_a_column_is_read_as_the_rest_of_its_file():
    text = "x;y;r\n0,5;0;1.200\n3;4,5;7"
    assert Problem(io.StringIO(text), min_distance="r").min_distance.tolist() == [1200, 7]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"weights": "people"}, "weights 'people' is not a column.*'weight'"),
        ({"min_distance": "far"}, "min_distance: 'far' is not a column"),
        ({"points": LINE.assign(r=[1, None]), "min_distance": "r"}, r"no number in row 1 \('b'\)"),
        ({"points": {"x": [1, 2], "y": [1]}}, "differ in length: 2 in 'x', 1 in 'y'"),
        ({"points": {"a": (0, 0), "b": (3, 4)}}, "columns or points"),
        ({"points": {"x": {"a": 1}, "y": {"a": 1}}}, "'x' is no column"),
        ({"points": {}}, "no rows"),
        ({"points": shapely.Point(A).__geo_interface__}, "GeoJSON"),
        ({"points": [{"x": 1, "y": 2}] * 10 + [(1, 2)]}, r"'\(1, 2\)' does not"),
        ({"points": LINE.assign(x=[1, "far"])}, "row 1 has 'far' in 'x'"),
        ({"points": LINE.assign(x=[1, np.inf])}, "row 1 has inf"),
        ({"existing": "absent.csv"}, "existing: absent.csv: cannot read"),
        ({"points": LINE.assign(lat=50, lon=8)}, "several pairs.*read_points"),
    ],
)
def test_bad_tables_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Problem(**{"points": LINE, **arguments})


def test_flows_go_by_the_labels_of_their_columns():
    flows = pd.DataFrame({"b": [1], "a": [3]})
    for w in (flows, [flows.iloc[0]]):
        assert locbb.LinkedProblem(LINE, w).evaluate([(0, 0)]) == 10
    capped = locbb.LinkedProblem(LINE, flows, max_distance=pd.DataFrame({"b": [4], "a": [99]}))
    assert solve(capped).value == pytest.approx(22)
    with pytest.warns(InputWarning, match="as if they were planar"):
        locbb.LinkedProblem(PAIR, [[3, 1]], metric="manhattan")


def test_flows_cannot_lose_a_point():
    with pytest.warns(InputWarning), pytest.raises(InputError, match="no coordinates in row 1"):
        locbb.LinkedProblem(LINE.assign(x=[0, None]), [[1, 1]])


def test_points_on_streets_come_from_any_table():
    street = geopandas.GeoSeries([shapely.LineString([A, B])], crs=4326)
    result = solve(locbb.NetworkProblem.from_geodataframe(street, pl.DataFrame(PAIR), "pop"))
    assert result.value == pytest.approx(A_TO_B, abs=0.1)


def test_names_come_from_a_column_else_from_the_index():
    text = "ID,x,y,tract\n007,1,2,060750479.01\n8,,,1\n9,3,4,060750479.10\n"
    assert read_points(io.StringIO(text)).names == ("007", "9")
    assert read_points(io.StringIO(text), name="tract").names == ("060750479.01", "060750479.10")
    assert read_points(io.StringIO("id,Name,x,y\n1,Ulm,0,0")).names == ("Ulm",)
    assert read_points(io.StringIO("x,y\n0,0")).names is None
    assert read_points(LINE).names == ("a", "b")
    long = [10**17 + 1, None]
    for frame in (
        pl.DataFrame(LINE.to_dict("list") | {"id": long}),
        LINE.assign(id=pd.array(long)),
    ):
        assert read_points(frame).names == ("100000000000000001", "")


def test_a_problem_keeps_a_copy_of_its_rows_through_pickling():
    frame = LINE.assign(note=["old", "old"])
    problem = Problem(frame)
    frame.loc["a", ["x", "note"]] = 5, "new"
    table = pickle.loads(pickle.dumps(problem))._table
    assert (table.points[0, 0], list(table._sheet.labels)) == (0, ["a", "b"])
    assert table._sheet.column(4).cell(0) == "old"


def test_a_group_pickles_without_the_rest_of_its_file():
    text = "name,x,y,g\n" + "".join(f"n{i},{i},0,{i % 1000}\n" for i in range(2000))
    packed = pickle.dumps(read_points(io.StringIO(text), by="g").groups()["7"])
    assert pickle.loads(packed).names == ("n7", "n1007")
    assert len(packed) < len(text) / 10


def test_where_keeps_only_some_rows(form):
    columns = {"x": [1, 2, 3], "y": [0, 0, 0], "state": ["Ohio", "Utah", "Ohio"], "n": [5, 5, 6]}
    assert read_points(form(columns), where={"state": "ohio"}).points[:, 0].tolist() == [1, 3]
    table = read_points(form(columns), where={"State": "Ohio", "n": 6})
    assert table.points.tolist() == [[3, 0]]
    assert "Kept the 1 of 3 rows" in str(table)
    with pytest.raises(
        InputError, match="no row has 'Iowa' in 'state', which holds 'Ohio', 'Utah'"
    ):
        read_points(form(columns), where={"state": "Iowa"})


def test_where_spares_the_faults_of_other_rows():
    table = read_points(io.StringIO("x,y,g\n1,oops,a\n2,2,b\n,,b"), where={"g": "b"})
    assert (table.rows.tolist(), table.without_coordinates) == ([3], (4,))
