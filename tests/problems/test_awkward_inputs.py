"""Degenerate, badly scaled and wrongly typed input, each with its known answer."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
import shapely

import locbb
from locbb import Box, InputError, Problem, solve

METHODS = ["auto", "triangles", "boxes", "local"]
SEARCHES = METHODS[:3]

KITE = np.array([(0, 0), (4, 1), (4, -1), (4, 0), (-12, 0)], dtype=float)
KITE_OPTIMUM, KITE_VALUE = (4 - 1 / math.sqrt(3), 0), 20 + math.sqrt(3)
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


def assert_proven(result, locations, value, *, within=1e-4):
    assert result.status == "optimal"
    assert result.value == pytest.approx(value, rel=1e-6, abs=1e-12)
    sign = 1 if result.problem.sense == "min" else -1
    assert sign * result.bound <= sign * value + 1e-15 * abs(value)
    np.testing.assert_allclose(result.locations, np.atleast_2d(locations), rtol=0, atol=within)
    assert result.problem.is_feasible(result.locations)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("points", "location", "value"),
    [
        ([(3, 4)], (3, 4), 0),
        ([(3, 4)] * 5, (3, 4), 0),
        ([(0, 0)], (0, 0), 0),
        (KITE, KITE_OPTIMUM, KITE_VALUE),
        ([(0, 0), (1, 1), (5, 5)], (1, 1), 5 * math.sqrt(2)),
        ([(0, 0)] * 3 + [(10, 0), (0, 10)], (0, 0), 20),
    ],
)
def test_coincident_and_collinear_points(points, location, value, method):
    assert_proven(solve(Problem(points), method=method), location, value)


def test_duplicates_keep_their_rank():
    problem = Problem([(0, 0)] * 3 + [(10, 0), (0, 10)], objective=locbb.Median())
    assert_proven(solve(problem), (0, 0), 0)


@pytest.mark.parametrize("method", SEARCHES)
def test_repulsion_is_unbounded_or_ends_in_a_far_corner(method):
    points, weights = [(0, 0), (1, 0), (0, 1)], [1, -2, 0.5]
    result = solve(Problem(points, weights, region="anywhere"), method=method)
    assert (result.status, result.locations, result.bound) == ("unbounded", None, -math.inf)
    boxed = Problem(points, weights, region=Box((0, 0), (1, 1)))
    assert_proven(solve(boxed, method=method), (0, 1), 1 - 2 * math.sqrt(2))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("shift", "zoom", "weight"),
    [((5e5, 5.4e6), 1, 1), (0, 1e-8, 1), (0, 1e8, 1), (0, 1, 1e-8), (0, 1, 1e8), (0, 1e-50, 1e50)],
)
def test_units_and_offsets_do_not_matter(shift, zoom, weight, method):
    result = solve(Problem(KITE * zoom + shift, [weight] * 5), method=method)
    location = np.multiply(KITE_OPTIMUM, zoom) + shift
    assert_proven(result, location, KITE_VALUE * zoom * weight, within=1e-4 * zoom)
    assert result.stats.nodes <= 2 * solve(Problem(KITE), method=method).stats.nodes + 5


def test_a_bow_tie_is_refused():
    with pytest.raises(InputError, match=r"region.*crosses itself near \(1, 1\)"):
        Problem(KITE, region=[(0, 0), (2, 2), (2, 0), (0, 2)])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "ring",
    [
        SQUARE,
        SQUARE[::-1],
        [*SQUARE, (0, 0)],
        [(0, 0), (0, 0), (0.5, 0), (1, 0), (1, 1), (1, 1), (0, 1)],
    ],
)
def test_rings_may_be_untidy(ring, method):
    assert_proven(solve(Problem([(3, 0.25)], region=ring), method=method), (1, 0.25), 2)


@pytest.mark.parametrize("method", SEARCHES)
def test_a_far_sliver_is_quick(method):
    sliver = np.add([(0, 0), (1, 0), (0.5, 1e-9)], (1e6, 0))
    result = solve(Problem([(1e6 + 0.25, 1)], region=sliver), method=method)
    assert_proven(result, (1e6 + 0.25, 0), 1 - 0.5e-9)
    assert result.stats.nodes < 1000


@pytest.mark.parametrize("method", SEARCHES)
def test_maximin_in_a_rectangle(method):
    problem = Problem([(0, 0), (4, 0), (4, 2), (0, 2)], objective=locbb.Maximin())
    result = solve(problem, method=method)
    assert (result.status, result.value) == ("optimal", pytest.approx(math.sqrt(5)))
    assert result.bound >= math.sqrt(5)
    np.testing.assert_allclose(result.locations, [(2, 1)], atol=1e-4)


@pytest.mark.parametrize("method", SEARCHES)
def test_an_existing_facility_keeps_its_point(method):
    result = solve(Problem([(0, 0), (10, 0), (10, 1), (10, -1)], existing=[(0, 0)]), method=method)
    assert_proven(result, (10, 0), 2)
    assert result.assignment.tolist() == [1, 0, 0, 0]


@pytest.mark.parametrize("method", SEARCHES)
def test_separation_on_a_flat_optimum(method):
    problem = Problem([(0, 0), (1, 0)], p=2, separation=1.5, region=Box((-5, -5), (5, 5)))
    result = solve(problem, method=method)
    assert (result.status, result.value) == ("optimal", pytest.approx(0.5, rel=1e-6))
    assert result.bound <= 0.5
    assert problem.is_feasible(result.locations)


def _read_only(array):
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "points",
    [
        np.asfortranarray(KITE),
        np.repeat(KITE, 2, axis=1)[:, ::2],
        _read_only(KITE.copy()),
        KITE.astype(np.int8),
        KITE.astype(np.float32),
        KITE.astype(">f8"),
        KITE.tolist(),
        pd.DataFrame(KITE, columns=["x", "y"]),
        shapely.points(KITE),
        list(shapely.points(KITE)),
        shapely.MultiPoint(KITE),
    ],
)
def test_every_container_gives_the_same_answer(points):
    result, clean = solve(Problem(points, np.ones(10, int)[::2])), solve(Problem(KITE))
    assert (result.value, result.locations.tolist()) == (clean.value, clean.locations.tolist())


def test_a_data_frame_can_name_its_weights():
    frame = pd.DataFrame({"x": [0, 1, 5], "people": [1, 1, 3], "y": [0, 1, 5]})
    assert_proven(solve(Problem(frame, "people")), (5, 5), 9 * math.sqrt(2))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"points": [(0, 0), (1, np.nan)]}, "points has nan in row 1"),
        ({"points": [(0, 0), (1, 1), (np.inf, 0)]}, "points has inf in row 2"),
        ({"points": [(0, 0), (1e200, 1)]}, "points has 1e.200 in row 1; rescale"),
        ({"points": [(0, 0), (1e-200, 0)]}, "points are only 1e-200 apart"),
        ({"points": []}, "points is empty"),
        ({"points": np.empty((0, 2))}, "points is empty"),
        ({"points": [1, 2, 3]}, r"points has shape \(3,\)"),
        ({"points": [(0, 0), (1,)]}, "points must be a regular array"),
        ({"points": [("a", "b")]}, "points must be a regular array"),
        ({"points": [shapely.Point(0, 0), shapely.box(0, 0, 1, 1)]}, "Polygon in row 1"),
        ({"weights": [1, 2]}, "weights has shape.*5 points"),
        ({"weights": [1, 1, 1, np.nan, 1]}, "weights has nan in row 3"),
        ({"weights": "people"}, "weights is the column name"),
        ({"weights": [1, 1, -1, 1, 1], "objective": locbb.Center()}, "weights has -1 in row 2"),
        ({"weights": [0] * 5, "objective": locbb.Gini()}, "weights are all 0"),
        ({"p": 0}, "p must be at least 1"),
        ({"p": 1.5}, "p must be a whole number"),
        ({"objective": locbb.Weber}, "objective is a class"),
        ({"objective": "weber"}, "objective must be"),
        ({"objective": locbb.KCentrum(6)}, r"KCentrum\(k=6\) needs more than the 5"),
        ({"objective": locbb.OrderedMedian([1, 2])}, "lambdas has shape"),
        ({"metric": "taxi"}, "metric must be one of"),
        ({"metric": 0.5}, "metric must be at least 1"),
        ({"region": "everywhere"}, "'anywhere'"),
        ({"region": Box((0, 0, 0), (1, 1, 1))}, "region has 3 coordinates"),
        ({"region": [(0, 0), (1, np.nan), (1, 1)]}, "region has nan in row 1"),
        ({"region": {"type": "Polygon"}}, "region is not valid GeoJSON"),
        ({"region": shapely.Polygon()}, "region is empty"),
        ({"exclude": shapely.Point(0, 0)}, "exclude has a part without area"),
        ({"min_distance": -1}, "min_distance has -1"),
        ({"min_distance": [1, 2]}, "min_distance has shape"),
        ({"protected": [True, False]}, "protected has shape"),
        ({"existing": [(0, 0, 0)]}, "existing has shape"),
        ({"separation": np.nan}, "separation must be a finite number"),
    ],
)
def test_bad_problems_name_their_cause(arguments, words):
    with pytest.raises(InputError, match=words):
        Problem(**{"points": KITE, **arguments})


@pytest.mark.parametrize(
    "options",
    [
        {"rtol": -1},
        {"atol": -1e-9},
        {"atol": np.nan},
        {"time_limit": -1},
        {"node_limit": 0},
        {"memory_limit": "2GB"},
        {"threads": 0},
        {"method": "best"},
        {"callback": 3},
    ],
)
def test_bad_options_name_themselves(options):
    with pytest.raises(InputError, match=next(iter(options))):
        solve(Problem(KITE), **options)


def test_problems_and_results_are_immutable_copies_that_pickle():
    points = KITE.copy()
    result = solve(Problem(points, region=SQUARE, exclude=Box((0.5, -1), (2, 0.5))))
    points[:] = 0
    for each in (result, pickle.loads(pickle.dumps(result))):
        assert solve(each.problem).value == result.value
        with pytest.raises(AttributeError):
            each.problem.p = 2
        with pytest.raises(AttributeError):
            each.value = 0
        for array in (each.problem.points, each.problem.weights, each.locations, each.assignment):
            assert not array.flags.writeable


@pytest.mark.parametrize("kind", [np.float32, np.float16])
def test_narrow_floats_as_options_do_not_overflow(kind):
    problem = locbb.Problem([(0, 0), (3, 4)], [3, 1], min_distance=kind(1), separation=kind(1))
    result = locbb.solve(problem, atol=kind(1e-4), rtol=kind(1e-4), time_limit=kind(60))
    assert result.value == pytest.approx(7, abs=1e-3)
