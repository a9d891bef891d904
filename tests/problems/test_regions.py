"""Every form of `region` and `exclude`, including none at all."""

import math

import numpy as np
import pytest
import shapely

import locbb
from locbb import Box, Problem, solve
from tests.cases.points import distances

RING = [(0, 0), (4, 0), (4, 4), (0, 4)]
HOLE = [(1, 1), (3, 1), (3, 3), (1, 3)]
FRAME = shapely.Polygon(RING, [HOLE])
GEOJSON = shapely.geometry.mapping(FRAME)


class Exposed:
    __geo_interface__ = GEOJSON


@pytest.mark.parametrize("method", ["boxes", "triangles", "local"])
@pytest.mark.parametrize(
    "where",
    [
        {"region": FRAME},
        {"region": GEOJSON},
        {"region": Exposed()},
        {
            "region": {
                "type": "FeatureCollection",
                "features": [{"type": "Feature", "geometry": GEOJSON}],
            }
        },
        {"region": shapely.MultiPolygon([shapely.box(0, 0, 3, 1), shapely.box(1, 0, 4, 0.5)])},
        {"region": shapely.GeometryCollection([shapely.Point(2, 1), shapely.box(7, 7, 8, 8)])},
        {"region": [(0, 1), (1, 1), (5, 1)]},
        {"region": Box((0, 1), (4, 1))},
        {"region": [(2, 1)]},
        {"region": RING, "exclude": HOLE},
        {"region": Box((0, 0), (4, 4)), "exclude": [Box((1, 1), (2, 3)), Box((2, 1), (3, 3))]},
        {"region": "anywhere", "exclude": shapely.Polygon(HOLE)},
    ],
)
def test_the_facility_stands_at_the_nearest_allowed_place(where, method):
    problem = Problem([(2, 1.25)], **where)
    result = solve(problem, method=method)
    assert result.value == pytest.approx(0.25)
    assert result.status == "optimal" or (method == "local" and result.bound <= 0.25)
    np.testing.assert_allclose(result.locations, [(2, 1)], atol=1e-3)
    assert problem.is_feasible([(2, 1)])
    assert not problem.is_feasible([(2, 1 + 1e-6)])


def test_a_border_shared_with_an_exclusion_is_forbidden():
    problem = Problem([(-1, 2)], region=RING, exclude=Box((0, 1), (2, 3)))
    assert solve(problem).value == pytest.approx(math.sqrt(2))
    assert not problem.is_feasible([(0, 2)])


def test_a_region_that_is_all_excluded_is_infeasible():
    result = solve(Problem(HOLE, exclude=RING))
    assert (result.status, result.locations, result.bound) == ("infeasible", None, math.inf)
    assert math.isnan(result.value)


def test_a_region_of_many_vertices_costs_few_nodes():
    disc = shapely.Point(0, 0).buffer(1, quad_segs=5000)
    result = solve(Problem([(3, 4), (-3, -4)], p=2, region=disc))
    assert (result.status, result.value) == ("optimal", pytest.approx(8))
    assert result.stats.nodes < 20_000


def test_the_summary_tells_of_a_boundary_that_the_user_did_not_choose():
    points, weights = [*RING, (1, 2)], [1, 1, 1, 1, -9]
    assert "boundary of the default region" in str(solve(Problem(points, weights)))
    assert "boundary" not in str(solve(Problem(points, weights, region=RING)))
    assert "boundary" not in str(solve(Problem(points)))


def far_samples(rng, points, p):
    steps = rng.normal(size=(40_000, p, 2)) * 10 ** rng.uniform(-1, 5, (40_000, p, 1))
    return points.mean(axis=0) + steps


@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
@pytest.mark.parametrize(("p", "total"), [(1, 1), (1, 0.01), (1, 0), (2, 1)])
def test_anywhere_bounds_the_whole_plane(p, total, metric):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        points, weights = rng.random((6, 2)), rng.integers(-999, 999, 6) / 512
        weights[0] += total - weights.sum()
        result = solve(
            Problem(points, weights, p=p, metric=metric, region="anywhere"), node_limit=10**5
        )
        values = distances(metric, points, far_samples(rng, points, p)).min(axis=1) @ weights
        assert result.bound <= values.min() + 1e-9
        if p == 1 or metric == "euclidean":
            assert result.status == "optimal" or (total == 0 and "infinity" in result.message)
        else:  # the optimum of a Manhattan pair is often a plateau, which takes millions of nodes
            assert result.gap < 1e-3


def test_weights_that_cancel_may_have_their_infimum_at_infinity():
    points = [(0, 1), (0, -1), (-1, 0)]
    result = solve(Problem(points, [1, 1, -2], region="anywhere"))
    assert (result.status, "infinity" in result.message) == ("feasible", True)
    assert -2.01 < result.bound <= -2 < result.value < -1.99
    attained = solve(Problem(points, [-1, -1, 2], region="anywhere"))
    assert (attained.status, attained.value) == ("optimal", pytest.approx(-2 * math.sqrt(2)))


def test_other_objectives_anywhere():
    angles = np.linspace(0, 1.5, 9)
    arc = 5 * np.c_[np.cos(angles), np.sin(angles)]
    for objective in (locbb.MedianCircle(), locbb.Range(), locbb.Custom(lambda d: (d - 5) ** 2)):
        result = solve(Problem(arc, objective=objective, region="anywhere"))
        assert result.status == "optimal"
        np.testing.assert_allclose(result.locations, [(0, 0)], atol=1e-3)
    assert solve(Problem(arc, objective=locbb.Maximin(), region="anywhere")).status == "unbounded"
    fading = solve(Problem(arc, objective=locbb.Nuisance(), region="anywhere"))
    assert (fading.status, fading.bound, "infinity" in fading.message) == ("feasible", 0, True)
    kept_away = solve(Problem([(0, 0), (1, 0)], [1, 2], min_distance=3, region="anywhere"))
    assert (kept_away.status, kept_away.value) == ("optimal", pytest.approx(9))
    apart = solve(Problem([(0, 0), (1, 0)], [2, 1], p=2, separation=70, region="anywhere"))
    assert (apart.status, apart.value) == ("optimal", pytest.approx(1))
