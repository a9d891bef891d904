"""`MatrixProblem`: names, weights, coordinates and what its results say."""

import json
import pickle

import geopandas
import numpy as np
import pandas
import pytest
import scipy.sparse

import locbb
from locbb import InputError, InputWarning, MatrixProblem, solve

pytestmark = pytest.mark.filterwarnings("error::locbb.InputWarning")

INF = np.inf
MINUTES = pandas.DataFrame(
    [[2, 9, 4], [8, 1, 4], [INF, 7, 5]], ["Ash", "Elm", "Oak"], ["mill", "quay", "yard"]
)
TOWNS = pandas.DataFrame(
    {
        "name": ["Oak", "Ash", "Elm"],
        "lon": [5.3, 5.1, 5.2],
        "lat": [52.3, 52.1, 52.2],
        "pop": [3, 1, 2],
    }
)
PLOTS = {
    "id": [7, 8, 9],
    "plot": ["yard", "quay", "mill"],
    "lon": [5.6, 5.5, 5.4],
    "lat": [52.0] * 3,
}


def test_a_result_has_columns_for_locations():
    problem = MatrixProblem(MINUTES, [2, 1, 1], p=2)
    result = pickle.loads(pickle.dumps(solve(problem)))
    assert result.locations.tolist() == result.sites.tolist() == [0, 1]
    assert result.locations.dtype.kind == "i"
    assert (result.value, result.assignment.tolist()) == (12, [0, 1, 1])
    assert problem.evaluate(result.locations) == problem.evaluate(["quay", "mill"]) == 12
    assert problem.evaluate(0) == INF
    assert [problem.is_feasible(x) for x in ([0, 2], [2, 2], [1])] == [True, False, False]
    saved = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (saved["locations"], saved["names"], saved["unit"]) == ([0, 1], ["mill", "quay"], None)
    assert saved["remarks"] == ["1 of the 9 pairs of a point and a site is out of reach."]
    assert "facility 1  site 1, 'quay'" in str(result)
    with pytest.raises(InputError, match="no coordinates"):
        result.to_geodataframe()


def test_the_distances_are_copied_and_locked():
    given = np.ma.array([[1.0, -0.0], [np.nan, 3]], mask=[[1, 0], [0, 0]])
    problem = MatrixProblem(given)
    given[1, 1] = 0
    for each in (problem, pickle.loads(pickle.dumps(problem))):
        assert each.distances.tolist() == [[INF, 0], [INF, 3]]
        assert not each.distances.flags.writeable
    assert np.isnan(given[1, 0])
    assert MatrixProblem([[None, 1]]).distances.tolist() == [[INF, 1]]


@pytest.mark.parametrize(
    "existing", [1, "quay", ["Quay"], [False, True, False], np.array([1]), {1}]
)
def test_existing_sites_serve_and_are_not_chosen_again(existing):
    result = solve(MatrixProblem(MINUTES, [1, 1, 2], existing=existing))
    assert (result.sites.tolist(), result.value, result.assignment.tolist()) == ([2], 15, [0, 1, 0])
    assert not result.problem.is_feasible([1])
    assert "1 is in use already" in solve(MatrixProblem(MINUTES, p=3, existing=existing)).message


def test_whole_numbers_are_names_only_where_they_cannot_be_columns():
    frame = pandas.DataFrame([[1, 2, 3]], columns=[2, 1, 30])
    assert MatrixProblem(frame, existing=[30, 2]).existing.tolist() == [2, 0]
    assert MatrixProblem(frame, existing=["2", 1]).existing.tolist() == [0, 1]
    with pytest.warns(InputWarning, match="counts as the number of '30'"):
        assert MatrixProblem(frame, existing=[2]).existing.tolist() == [2]


def test_who_is_out_of_reach_is_named():
    assert "row 'Oak';" in solve(MatrixProblem(MINUTES[["mill"]])).message
    assert "2 are excluded" in solve(MatrixProblem(MINUTES, exclude=["quay", "yard"])).message
    assert solve(MatrixProblem(MINUTES[["mill"]], [1, 1, 0])).value == 10
    assert "raise p" in solve(MatrixProblem([[1, INF], [INF, 1]])).message
    cover = solve(MatrixProblem(MINUTES[["mill"]], objective=locbb.MaxCover(5)))
    assert (cover.value, cover.assignment.tolist()) == (1, [0, 0, -1])
    assert "No facility reaches the demand in row 'Oak'." in str(cover)


@pytest.mark.parametrize(
    "given",
    [
        {"weights": [1, 2, 3]},
        {"weights": {"Oak": 3, "Elm": 2, "Ash": 1}},
        {"weights": TOWNS.set_index("name")["pop"]},
        {"weights": pandas.Series([1, 2, 3])},
        {"weights": "pop", "points": TOWNS},
        {"weights": TOWNS["pop"], "points": TOWNS},
        {"points": TOWNS.rename(columns={"pop": "weight"})},
        {"points": locbb.read_points(TOWNS, weight="pop")},
        {"weights": "pop", "points": TOWNS[["name", "pop"]]},
        {"weights": "pop", "points": TOWNS.set_index("name")},
    ],
)
def test_weights_find_their_rows(given):
    assert MatrixProblem(MINUTES, **given).weights.tolist() == [1, 2, 3]


def test_a_series_follows_the_index_of_a_frame_without_names():
    shuffled = pandas.Series([3, 1, 2], [2, 0, 1])
    assert MatrixProblem(pandas.DataFrame(np.ones((3, 2))), shuffled).weights.tolist() == [1, 2, 3]


def test_coordinates_are_matched_by_name_and_converted():
    plots = geopandas.GeoDataFrame(
        {"plot": PLOTS["plot"]},
        geometry=geopandas.points_from_xy(PLOTS["lon"], PLOTS["lat"]),
        crs=4326,
    )
    for candidates in (PLOTS, plots.to_crs(28992)):
        problem = MatrixProblem(MINUTES, points=TOWNS, candidates=candidates)
        assert problem.points[:, 0].tolist() == [5.1, 5.2, 5.3]
        assert problem.candidates[:, 0] == pytest.approx([5.4, 5.5, 5.6])
        frame = solve(problem).to_geodataframe()
        assert (frame["name"][0], frame.geometry.x[0]) == ("yard", pytest.approx(5.6))
        assert frame.crs == 4326


def test_names_that_pandas_made_numbers_still_match():
    frame = pandas.DataFrame([[1], [2]], ["060750479.10", "060750479.01"])
    points = {"id": [60750479.01, 60750479.1], "x": [0, 1], "y": [0, 0]}
    assert MatrixProblem(frame, points=points).points[:, 0].tolist() == [1, 0]


def test_a_bare_matrix_takes_the_names_of_its_tables():
    result = solve(
        MatrixProblem([[0, 1, 2], [1, 0, 1], [2, 1, 0]], points=TOWNS, candidates="demand")
    )
    assert (result.to_dict()["names"], result.problem.demand_names[0]) == (["Ash"], "Oak")
    assert result.__geo_interface__["features"][0]["geometry"]["coordinates"] == [5.1, 52.1]


def test_rows_that_do_not_line_up_are_doubted():
    with pytest.warns(InputWarning, match=r"left out row 0 \('Oak'\)"):
        MatrixProblem(MINUTES[:2], points=TOWNS)
    with pytest.warns(InputWarning, match="goes by position, in the order 'Ash', 'Elm', 'Oak'"):
        MatrixProblem(MINUTES, TOWNS["pop"].to_numpy(), points=TOWNS)
    pairs = {"a": ["v", "u"], "b": ["s", "s"], "d": [1, 2]}
    with pytest.warns(InputWarning, match="goes by position, in the order 'v', 'u'"):
        MatrixProblem.from_pairs(pairs, demand="a", site="b", distance="d", points=np.eye(2))


def test_a_competitor_s_site_may_be_chosen_unless_it_is_excluded():
    huff = locbb.Huff(["yard"])
    assert "A competitor stands at 'yard' too" in str(solve(MatrixProblem(MINUTES, objective=huff)))
    assert solve(MatrixProblem(MINUTES, objective=huff, exclude="yard")).sites == [1]


def test_a_minimum_distance_and_its_frontier():
    curve = locbb.frontier(MatrixProblem(MINUTES, [1, 9, 1]))
    assert curve.distances[-1] == 4
    assert [result.sites[0] for result in curve.results] == [1] * 3 + [2] * 8
    near = MatrixProblem(MINUTES, [1, 9, 1], min_distance={"Elm": 0, "Ash": 5, "Oak": 0})
    assert solve(near).sites == [1]
    assert solve(MatrixProblem(MINUTES, [1, 9, 1], min_distance=2, protected="Oak")).sites == [1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"distances": [1, 2]}, r"shape \(2,\)"),
        ({"distances": [[1, 2], [3]]}, "regular array"),
        ({"distances": [[]]}, "1 demand point and 0 sites"),
        ({"distances": [[1, 2], [3, -4]]}, "row 1 has -4 in column 1"),
        ({"distances": [[1, -INF]]}, "at least 0"),
        ({"distances": np.eye(2, dtype=bool)}, "it holds bool"),
        ({"distances": scipy.sparse.eye_array(2)}, "sparse"),
        ({"distances": [[1e-80, 1e-70]]}, "rescale"),
        ({"distances": None}, "shape"),
        ({"weights": [1, 2]}, "each of the 3 demand points"),
        ({"weights": [1, 2, np.nan]}, "weights has nan in row 2"),
        ({"weights": "pop"}, "no column of distances or points"),
        (
            {"weights": {"Ash": 1, "Elm": 2, "Oka": 3}},
            "no row for the demand point 'Oak', but has 'Oka'",
        ),
        ({"existing": [3]}, "from 0 to 2, or names"),
        ({"existing": [-1]}, "from 0 to 2"),
        ({"existing": ["pier"]}, "'pier', which names no site"),
        ({"existing": [(5.4, 52.0)]}, "tuple among its entries"),
        ({"points": TOWNS[:2]}, "no row for the demand point 'Elm'"),
        (
            {"points": pandas.concat([TOWNS, TOWNS], ignore_index=True)},
            "more than one row is called",
        ),
        ({"candidates": np.eye(2)}, "each of the 3 sites"),
        ({"candidates": "demand"}, "coordinates of points"),
        ({"p": 0}, "at least 1"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, words):
    with pytest.raises(InputError, match=words):
        MatrixProblem(**{"distances": MINUTES} | arguments)
