"""Regions without end, or far larger than the points' spread, against closed forms."""

import numpy as np
import pytest
import shapely
from scipy.optimize import minimize_scalar

import locbb
from locbb import Box, Problem, solve

CORNER = [(0, 0), (1, 0), (0, 1)]
SQUARE = [*CORNER, (1, 1)]


def proven(problem):
    result = solve(problem)
    assert result.status == "optimal", result
    assert problem.is_feasible(result.locations)
    return result.value


def on_circle(points, weights, radius):
    """The least Σ w·d on a circle around the origin, in the first quadrant."""

    def cost(angle):
        place = radius * np.array([np.cos(angle), np.sin(angle)])
        return np.linalg.norm(points - place, axis=1) @ weights

    return min(cost(0), minimize_scalar(cost, bounds=(0, np.pi / 2)).fun)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
@pytest.mark.parametrize(
    "objective", [locbb.MinCover(0.5), locbb.MinCover(1e4), locbb.Range(), locbb.Variance()]
)
def test_the_plane_has_room_for_any_separation(objective, metric):
    options = {"p": 2, "region": "anywhere", "separation": 20, "metric": metric}
    assert proven(Problem(CORNER, objective=objective, **options)) == pytest.approx(0, abs=1e-8)


def test_a_nuisance_fades_toward_infinity():
    result = solve(
        Problem(CORNER, objective=locbb.Nuisance(), p=2, region="anywhere", separation=20)
    )
    assert (result.status, result.bound) == ("feasible", 0)
    assert result.value < 1e-15
    assert "infinity" in result.message


@pytest.mark.parametrize("surplus", [2e-5, 1e-7])
def test_weights_that_nearly_cancel_keep_the_distance(surplus):
    points = [(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)]
    weights = [4 + surplus, -1, -1, -1, -1]
    value = proven(Problem(points, weights, region="anywhere", min_distance=0.1))
    assert value == pytest.approx(on_circle(points, weights, 0.1), rel=1e-6)


REGIONS = {
    "box": lambda far: {"region": Box((-far, -far), (far, far))},
    "polygon": lambda far: {"region": shapely.box(-far, -far, far, far)},
    "half-plane": lambda far: {"region": shapely.Polygon([(-far, -far), (far, far), (-far, far)])},
    "line": lambda far: {"region": shapely.LineString([(-far, -far), (far, far)])},
    "excluded": lambda far: {
        "region": "anywhere",
        "exclude": shapely.Polygon([(-far, -far), (far, far), (-far, far)]),
    },
}


@pytest.mark.parametrize("far", [1e4, 1e9, 1e14])
@pytest.mark.parametrize("region", REGIONS)
def test_the_leeway_does_not_grow_with_the_region(region, far):
    problem = Problem(SQUARE, [5, 1, 1, 1], min_distance=0.05, **REGIONS[region](far))
    assert proven(problem) == pytest.approx(on_circle(SQUARE, [5, 1, 1, 1], 0.05), rel=1e-6)
    assert not problem.is_feasible([(0.035, 0.035)])


def test_a_vast_box_does_not_blur_what_is_excluded():
    problem = Problem(
        [(0, 0)], region=Box((-1e15,) * 2, (1e15,) * 2), exclude=shapely.box(-1, -2, 3, 4)
    )
    assert proven(problem) == pytest.approx(1)
    assert not problem.is_feasible([(-0.99, 0)])


def test_a_slanted_edge_is_where_its_distant_ends_put_it():
    """It is the line y = 3·x + 10, which is √10 from the origin."""
    ends = [(x, 3 * x + 10) for x in (-123456789012.0, 987654321098.0)]
    result = solve(
        Problem([(0, 0)], region=shapely.Polygon([*ends, (0, 1e13)])), rtol=1e-10, atol=0
    )
    assert result.bound <= 10**0.5 <= result.value * (1 + 1e-14) <= 10**0.5 * (1 + 1e-9)


@pytest.mark.parametrize("metric", ["euclidean", "chebyshev"])
@pytest.mark.parametrize(("k", "p"), [(2, 1), (2, 2), (3, 1)])
def test_a_single_point_in_a_vast_box(k, p, metric):
    options = {"region": Box([-1e9] * k, [1e9] * k), "min_distance": 0.05, "separation": 30}
    assert proven(Problem([[3] * k], p=p, metric=metric, **options)) == pytest.approx(0.05)


@pytest.mark.parametrize("region", ["anywhere", Box((-1e9, -1e9), (1e9, 1e9))])
def test_the_centre_of_a_flat_arc_is_found_far_off(region):
    angles = np.linspace(0, 0.03, 4)
    problem = Problem(np.c_[np.cos(angles), np.sin(angles)], objective=locbb.Range(), region=region)
    assert proven(problem) == pytest.approx(0, abs=1e-9)


def test_far_off_the_variance_is_that_of_the_narrowest_direction():
    points = [*SQUARE, (0.3, 0.1)]
    near = proven(Problem(points, objective=locbb.Variance()))
    anywhere = proven(Problem(points, objective=locbb.Variance(), region="anywhere"))
    assert anywhere == pytest.approx(near, rel=1e-5)
