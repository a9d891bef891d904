"""Two and three facilities, and more than two dimensions."""

import itertools

import numpy as np
import pytest
import shapely
from scipy.optimize import minimize

import locbb
from locbb import Problem, solve


def median_cost(points, weights):
    """The Weber optimum by a general local solver, which suffices as it is convex."""

    def cost(x):
        return weights @ np.linalg.norm(points - x, axis=1)

    inside = minimize(cost, np.average(points, 0, weights), method="BFGS").fun
    return min(inside, *map(cost, points))


def best_partition(n, p, cost, join):
    costs = {(): 0.0}
    for size in range(1, n + 1):
        costs |= {group: cost(list(group)) for group in itertools.combinations(range(n), size)}
    labellings = itertools.product(range(p), repeat=n)
    return min(
        join(costs[tuple(i for i in range(n) if own[i] == j)] for j in range(p))
        for own in labellings
    )


@pytest.mark.parametrize(("p", "k"), [(2, 2), (3, 2), (2, 3)])
def test_the_search_equals_the_best_partition(p, k):
    rng = np.random.default_rng(p + k)
    points, weights = rng.random((7, k)), rng.uniform(0.5, 2, 7)
    best = best_partition(7, p, lambda group: median_cost(points[group], weights[group]), sum)
    for method in ("auto", "boxes", "triangles")[: 3 if k == 2 else 2]:
        result = solve(Problem(points, weights, p=p), method=method)
        assert (result.status, result.value) == ("optimal", pytest.approx(best, rel=1e-6))
        assert result.bound <= best
        nearest = np.linalg.norm(points[:, None] - result.locations, axis=2).argmin(axis=1)
        assert result.assignment.tolist() == nearest.tolist()


@pytest.mark.parametrize("method", ["boxes", "triangles"])
@pytest.mark.parametrize("seed", range(4))
def test_the_two_centre_equals_the_best_pair_of_enclosing_circles(seed, method):
    points = np.random.default_rng(seed).random((8, 2))
    best = best_partition(
        8, 2, lambda g: shapely.minimum_bounding_radius(shapely.MultiPoint(points[g])), max
    )
    result = solve(Problem(points, p=2, objective=locbb.Center()), method=method)
    assert (result.status, result.value) == ("optimal", pytest.approx(best, rel=1e-6))
    assert result.bound <= best
    assert result.stats.nodes < 100_000


@pytest.mark.parametrize(("p", "k", "side"), [(2, 2, 36), (3, 2, 9), (1, 3, 30), (1, 5, 7)])
def test_signed_weights_against_a_grid(p, k, side):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        points, weights = rng.random((12, k)), rng.uniform(-1, 1, 12)
        grid = np.stack(np.meshgrid(*[np.linspace(0, 1, side)] * k), -1).reshape(-1, k)
        d = np.linalg.norm(np.vstack([grid, points])[:, None] - points, axis=2)
        others = itertools.combinations_with_replacement(d, p - 1)
        best = min(
            (np.minimum(d, np.min(rest, axis=0, initial=9)) @ weights).min() for rest in others
        )
        problem = Problem(points, weights, p=p, region=locbb.Box([0] * k, [1] * k))
        # For three facilities, the last digits can take millions of nodes where creases meet.
        result = solve(problem, node_limit=400_000 if p == 3 else None)
        assert result.status == "optimal" or (p == 3 and result.gap < 1e-3)
        assert best - 1.5 / side <= result.bound <= best


@pytest.mark.parametrize("method", ["auto", "boxes", "triangles"])
@pytest.mark.parametrize(
    ("points", "weights", "p", "value"),
    [
        ([(0, 0), (1, 0)], None, 2, 0),  # a facility on each point
        ([(0, 0), (1, 0.3)], None, 3, 0),  # more facilities than points
        ([(2, 2)], None, 2, 0),
        ([(0, 0), (4, 0), (0, 3)], [9, -1, -1], 2, -7),  # a second facility can only do harm
        ([(0, 0), (1, 0), (5, 5), (5, 6)], None, 2, 2),  # each may stand anywhere on a segment
    ],
)
def test_flat_optima_end(points, weights, p, value, method):
    result = solve(Problem(points, weights, p=p), method=method, node_limit=10**7)
    assert (result.status, result.value) == ("optimal", pytest.approx(value, abs=1e-8, rel=1e-6))


def test_a_facility_that_serves_nobody_costs_few_nodes():
    points = [(0, 0), (1, 0), (0, 1), (9, 9)]
    result = solve(Problem(points, [5, 1, 1, 0], p=2, existing=[(1, 0), (0, 1)]))
    assert (result.status, result.value, result.stats.nodes < 5000) == ("optimal", 0, True)


def test_weiszfeld_proves_a_convex_problem_in_many_dimensions():
    rng = np.random.default_rng(0)
    points, weights = rng.normal(size=(60, 25)), rng.random(60)
    result = solve(Problem(points, weights))
    assert (result.status, result.stats.method) == ("optimal", "local")
    assert result.bound <= median_cost(points, weights) <= result.value * (1 + 1e-9)


def test_facilities_that_cannot_be_far_enough_apart_are_infeasible():
    result = solve(Problem([(0, 0), (1, 0), (0, 1)], p=2, separation=1.5))
    assert (result.status, "separation" in result.message) == ("infeasible", True)
