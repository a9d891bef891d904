"""What `LinkedProblem` accepts, what it refuses, and what its input means."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
import shapely
from scipy import sparse
from scipy.optimize import LinearConstraint

from locbb import Box, InputError, LinkedProblem, Rectangles, UnsupportedError, solve
from tests.cases.linked import case

POINTS, W, V = [(0, 0), (8, 6)], [[3, 0], [0, 1]], np.array([[0, 2], [0, 0]])
AT = [(0, 0), (4, 3)]
TRIANGLE = [(0, 0), (9, 0), (0, 9)]


def problem(**changes):
    return LinkedProblem(**{"points": POINTS, "w": W, "v": V, **changes})


@pytest.mark.parametrize("convert", [np.asfortranarray, sparse.csr_matrix, sparse.dok_array])
@pytest.mark.parametrize("v", [V, V.T, V + V.T, V + 7 * np.eye(2)])
def test_each_link_counts_once_in_every_form(v, convert):
    assert problem(w=convert(np.float32(W)), v=convert(v)).evaluate(AT) == 15


def test_input_is_copied_and_the_problem_is_immutable_and_picklable():
    w = sparse.coo_array(np.array(W, dtype=float))
    original = problem(w=w, region=TRIANGLE)
    w.data[:] = 0
    copy = pickle.loads(pickle.dumps(original))
    assert copy.evaluate(AT) == original.evaluate(AT) == 15
    assert solve(copy).value == solve(original).value
    with pytest.raises(AttributeError, match="immutable"):
        copy.p = 3


def test_products_and_directions_add_up():
    rng = np.random.default_rng(0)
    points, x = rng.random((4, 2)), rng.random((2, 2))
    flows, costs = rng.random((3, 6, 6)), rng.random((3, 1, 1))
    places = np.vstack([x, points])
    apart = np.abs(places[:, None] - places).sum(axis=2)
    apart[2:, 2:] = 0
    linked = LinkedProblem.from_flows(points, flows, costs, metric="manhattan")
    assert linked.evaluate(x) == pytest.approx((flows * costs * apart).sum())


def test_the_distance_to_a_rectangle_is_the_mean_over_it():
    linked = LinkedProblem(Rectangles([(0, 2)], [(4, 3)]), [[1]], metric="manhattan")
    cells = (np.arange(4000)[:, None] + 0.5) / 4000 * (4, 1) + (0, 2)
    for x in [(1, 2.2), (-3, 2.9), (9, 9)]:
        assert linked.evaluate([x]) == pytest.approx(np.abs(cells - x).sum(axis=1).mean())


def test_the_value_with_a_confidence_is_that_quantile():
    linked = problem(w_std=[[0, 0.5], [0, 0.2]], v_std=0.3 * V, confidence=0.9)
    weights = np.random.default_rng(0).normal((0, 1, 2), (0.5, 0.2, 0.6), (200_000, 3))
    assert linked.evaluate(AT) == pytest.approx(np.quantile(weights @ (10, 5, 5), 0.9), rel=3e-3)


@pytest.mark.parametrize("axis", [0, 1])
def test_a_contour_has_one_cost_all_round(axis):
    linked = LinkedProblem(**case(0, "squared", p=2))
    best = solve(linked)
    ellipse = linked.contour(2 * best.value, axis, count=9)
    for pair in ellipse:
        x = best.locations.copy()
        x[:, axis] = pair
        assert linked.evaluate(x) == pytest.approx(2 * best.value)
    np.testing.assert_allclose(ellipse[1:].mean(axis=0), best.locations[:, axis])
    with pytest.raises(InputError, match="least cost"):
        linked.contour(best.value / 2)
    with pytest.raises(UnsupportedError, match="squared"):
        problem().contour(100)


@pytest.mark.parametrize(
    "region",
    [
        TRIANGLE,
        np.array(TRIANGLE[::-1]),
        [*TRIANGLE[:2], (4.5, 4.5), TRIANGLE[2]],
        shapely.Polygon(TRIANGLE),
        shapely.Polygon(TRIANGLE).__geo_interface__,
        [None, TRIANGLE],
        ["anywhere", shapely.Polygon(TRIANGLE)],
        [TRIANGLE, TRIANGLE],
    ],
)
def test_regions_come_in_many_forms(region):
    linked = problem(v=None, region=region)
    assert linked.is_feasible([(0, 0), (4.5, 4.5)])
    assert not linked.is_feasible([(0, 0), (4.5, 4.5 + 1e-7)])
    assert solve(linked).value == pytest.approx(5 / math.sqrt(2))


@pytest.mark.parametrize(
    "cap", [4, [[0, 4], [0, 0]], [[0, math.inf], [4, 0]], [[0, 9], [4, 0]], sparse.csr_array(2 * V)]
)
def test_link_caps_come_in_many_forms(cap):
    linked = problem(max_link=cap)
    assert linked.is_feasible([(0, 0), (4, 0)])
    assert not linked.is_feasible([(0, 0), (4.001, 0)])


def test_caps_are_measured_in_the_metric():
    assert problem(metric="squared", max_link=25).is_feasible(AT)
    assert not problem(metric="squared", max_link=24).is_feasible(AT)
    assert not problem(link_metric="manhattan", max_link=6).is_feasible(AT)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"w": [[3, 0], [0, 0]], "v": None}, "facility 1 has no chain"),
        ({"w": [[1, 1], [0, 0], [0, 0]], "v": np.diag([0, 1], 1)}, "facility 1 .*1 more"),
        ({"w": np.zeros((2, 2))}, "facility 0 has no chain"),
        ({"w": [[3, 0], [-1, 1]]}, "w has -1 in row 1, column 0"),
        ({"w": sparse.csr_array([[3, 0], [0, math.nan]])}, "w has nan in row 1"),
        ({"w": np.ones((2, 3))}, "w has shape .*transpose"),
        ({"v": -V}, "v has -2 in row 0, column 1"),
        ({"v": [[0, 2], [1, 0]]}, r"v is ambiguous: v\[0, 1\] is 2 but v\[1, 0\] is 1"),
        ({"v": [1, 1]}, "v has shape"),
        ({"points": [(0, 0), (1, math.inf)]}, "points has inf in row 1"),
        ({"metric": 0.5}, "metric must be at least 1"),
        ({"link_metric": "taxi"}, "link_metric must be one of"),
        ({"criterion": "min"}, "criterion must be one of"),
        ({"max_distance": [[1, 1], [1, -1]]}, "max_distance has -1 in row 1"),
        ({"max_link": np.ones((3, 3))}, "max_link has shape"),
        ({"w_std": W}, "need a confidence"),
        ({"w_std": W, "confidence": 95}, "confidence must be below 1"),
        ({"region": [Box((0, 0), (1, 1))]}, "one for each of the 2"),
        ({"region": Box((0, 0, 0), (1, 1, 1))}, "region has 3 coordinates"),
        ({"region": [(0, 0), (2, 2), (2, 0), (0, 2)]}, "crosses itself"),
        ({"constraints": [{"type": "ineq"}]}, r"constraints\[0\] must be"),
        ({"constraints": LinearConstraint([1, 1], 0, 1)}, "each of the 4 entries"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        problem(**changes)


def test_bad_flows_and_rectangles_are_named():
    with pytest.raises(InputError, match="flows has shape"):
        LinkedProblem.from_flows(POINTS, np.ones((1, 2, 2)))
    with pytest.raises(InputError, match="flows has -1 for product 0"):
        LinkedProblem.from_flows(POINTS, -np.ones((1, 3, 3)))
    with pytest.raises(InputError, match=r"costs has shape .*\(2, 1, 1\)"):
        LinkedProblem.from_flows(POINTS, np.ones((2, 3, 3)), [1, 2])
    with pytest.raises(InputError, match="row 1, coordinate 0"):
        Rectangles([(0, 0), (2, 0)], [(1, 1), (1, 1)])


@pytest.mark.parametrize(
    ("changes", "nearest"),
    [
        ({"points": Rectangles(POINTS, POINTS)}, "manhattan"),
        ({"w_std": W, "confidence": 0.3}, "at least 0.5"),
        ({"w_std": W, "confidence": 0.9, "criterion": "max"}, "criterion='sum'"),
        ({"region": [(0, 0), (4, 0), (1, 1), (0, 4)]}, "convex hull"),
    ],
)
def test_models_without_a_solver_name_the_nearest(changes, nearest):
    with pytest.raises(UnsupportedError, match=nearest):
        problem(**changes)


def test_building_a_dense_problem_loads_no_solver():
    script = "import sys, locbb; locbb.LinkedProblem([(0, 0)], [[1]]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"scipy", "clarabel", "shapely"} & set(loaded)
