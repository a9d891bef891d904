"""Linked facilities on the globe."""

import numpy as np
import pytest
from scipy.optimize import minimize

from locbb import Box, InputError, LinkedProblem, UnsupportedError, solve
from tests.cases.linked import case

TRAP = [(0, -10), (0, 20), (20, -10), (20, 20)], [[1, 1, 0, 0], [0, 0, 1, 1]], [[0, 0.02], [0, 0]]
CROSS = np.array([(179, 0), (-179, 0), (180, 1), (180, -1)])


def test_the_local_optimum_of_the_trap_is_escaped():
    problem = LinkedProblem(*TRAP, metric="sphere")
    assert problem.evaluate([(0, -10), (20, -10)]) == pytest.approx(6715.500, abs=1e-3)
    result = solve(problem, method="local")
    assert result.value == pytest.approx(6713.475, abs=1e-3)
    assert result.locations.tolist() == [[0, 20], [20, 20]]
    assert result.status == "feasible"
    assert 0.98 * result.value < result.bound < result.value


@pytest.mark.parametrize(
    "points", [CROSS, CROSS + (360, 0) * (CROSS < 0), [(0, 89), (90, 89), (180, 89), (270, 89)]]
)
def test_the_antimeridian_and_the_pole_are_ordinary_places(points):
    problem = LinkedProblem(points, [[1, 1, 0, 0], [0, 0, 1, 1]], [[0, 3], [0, 0]], metric="sphere")
    assert solve(problem).value == pytest.approx(444.7803, abs=1e-4)


@pytest.mark.parametrize("points", [[(0, 90), (50, 90)], [(180, 3), (-180, 3)]])
def test_two_names_for_one_place_are_no_distance_apart(points):
    result = solve(LinkedProblem(points, [[1, 1]], metric="sphere"))
    assert (result.status, result.value) == ("optimal", pytest.approx(0, abs=1e-10))


def test_antipodes_are_half_the_globe_apart():
    result = solve(LinkedProblem([(0, 0), (180, 0)], [[1, 1]], metric="sphere"))
    assert result.value == pytest.approx(np.pi * 6371.0088)


@pytest.mark.parametrize("degrees", [1e-5, 1e-2])
def test_chords_prove_a_problem_the_size_of_a_town(degrees):
    arguments = case(0)
    arguments["points"] = (7.6, 51.9) + degrees * arguments["points"]
    assert solve(LinkedProblem(**arguments, metric="sphere")).status == "optimal"


@pytest.mark.parametrize("links", [0.05, 30])
def test_a_second_optimiser_beats_neither_value_nor_bound(links):
    arguments = case(4, links=links, p=2)
    points = arguments["points"] = (arguments["points"] - 5) * (30, 15)
    problem = LinkedProblem(**arguments, metric="sphere")
    result = solve(problem, method="local")
    for start in (result.locations, points[:2], points[2:4]):
        other = minimize(
            lambda x: problem.evaluate(x.reshape(2, 2)), start.ravel(), method="Powell"
        )
        assert result.bound < result.value <= other.fun * (1 + 1e-6)


def test_geographic_points_get_great_circles_by_default():
    geopandas = pytest.importorskip("geopandas")
    frame = geopandas.GeoSeries.from_xy(*CROSS.T, crs="EPSG:4326")
    problem = LinkedProblem(frame, np.ones((1, 4)))
    assert problem.crs == frame.crs
    assert solve(problem).value == pytest.approx(444.7803, abs=1e-4)


def test_limits_are_honoured():
    result = solve(LinkedProblem(*TRAP, metric="sphere"), method="local", node_limit=40)
    assert (result.status, result.stats.nodes) == ("node_limit", 40)


def test_swapped_columns_are_suggested():
    with pytest.raises(InputError, match=r"row 1.*swapped"):
        LinkedProblem([(40, -74), (34, -118)], [[1, 1]], metric="sphere")


@pytest.mark.parametrize(
    "options", [{"criterion": "max"}, {"region": Box((0, 0), (1, 1))}, {"link_metric": 2}]
)
def test_other_models_point_to_the_plane(options):
    with pytest.raises(UnsupportedError, match="'euclidean'"):
        LinkedProblem(*TRAP, metric="sphere", **options)
