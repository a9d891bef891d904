"""Every linked variant is proven, and agrees with CVXPY or a closed form."""

import itertools
import math

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint

from locbb import Box, LinkedProblem, Rectangles, UnsupportedError, solve
from locbb.solvers.linked import springs
from tests.cases.linked import CRITERIA, LIMITS, METRICS, case, moved, reference

WEAK, STRONG = 0.05, 30.0
UNITS = [(1e-8, (0, 0), 1e8), (1e8, (0, 0), 1e-8), (1e8, (0, 0), 1e8), (1, (5e5, 5.4e6), 1)]


def proven(problem, **options):
    result = solve(problem, **options)
    assert result.status == "optimal"
    assert problem.is_feasible(result.locations)
    assert result.value == problem.evaluate(result.locations)
    return result


def assert_agrees(result, optimum):
    assert result.value == pytest.approx(optimum, rel=2e-6)
    assert result.bound <= optimum * (1 + 1e-7)  # CVXPY's own accuracy


@pytest.mark.parametrize("links", [WEAK, STRONG])
@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("metric", METRICS)
def test_every_variant_agrees_with_cvxpy(metric, criterion, links):
    arguments = case(0, metric, criterion, links=links, p=3, n=4)
    assert_agrees(proven(LinkedProblem(**arguments)), reference(arguments))


@pytest.mark.parametrize(
    ("seed", "variant"), list(enumerate(itertools.product(CRITERIA, LIMITS[1:], [WEAK, STRONG])))
)
def test_every_kind_of_constraint_agrees_with_cvxpy(seed, variant):
    arguments = case(seed, list(METRICS)[seed % len(METRICS)], *variant, p=3, n=4)
    assert_agrees(proven(LinkedProblem(**arguments)), reference(arguments))


@pytest.mark.parametrize("links", [WEAK, STRONG])
@pytest.mark.parametrize("metric", METRICS)
def test_hap_agrees_with_cvxpy_in_more_dimensions(metric, links):
    arguments = case(3, metric, links=links, p=2, n=4, k=5 if links == WEAK else 3)
    problem, optimum = LinkedProblem(**arguments), reference(arguments)
    assert_agrees(proven(problem, method="local"), optimum)
    assert_agrees(proven(problem), optimum)


@pytest.mark.parametrize(
    ("limits", "criterion"), list(zip(LIMITS, ["confidence", "sum"] * 2, strict=True))
)
def test_hap_meets_constraints(limits, criterion):
    arguments = case(5, criterion=criterion, limits=limits)
    assert_agrees(proven(LinkedProblem(**arguments), method="local"), reference(arguments))


def test_a_maximum_over_many_ties_finds_those_that_matter():
    arguments = case(1, criterion="max", limits="caps", p=5, n=150)
    assert_agrees(proven(LinkedProblem(**arguments)), reference(arguments))


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev", 1.5, 40])
@pytest.mark.parametrize("link", [3, 1e12])
def test_merged_facilities_stand_exactly_on_a_dominant_point(metric, link):
    points = [(0.1, 0.7), (3.1, 0.7), (0.1, 4.7)]
    w, v = np.diag([5, 1, 1]), link * np.eye(3, k=1)
    result = proven(LinkedProblem(points, w, v, metric=metric))
    assert result.locations.tolist() == [[0.1, 0.7]] * 3
    assert result.value == pytest.approx(7, rel=1e-14)


def test_manhattan_is_the_best_choice_among_the_points_coordinates():
    arguments = case(3, "manhattan", p=3, n=5)
    problem = LinkedProblem(**arguments)
    result = proven(problem)
    for c, candidates in enumerate(arguments["points"].T):
        assert np.isin(result.locations[:, c], candidates).all()
        for choice in itertools.product(candidates, repeat=3):
            other = result.locations.copy()
            other[:, c] = choice
            assert problem.evaluate(other) >= result.value * (1 - 1e-14)


def test_squared_distances_space_a_chain_evenly():
    w = [[1, 0], [0, 0], [0, 1]]
    result = proven(LinkedProblem([(0, 0), (4, 8)], w, np.eye(3, k=1), metric="squared"))
    np.testing.assert_allclose(result.locations, [(1, 2), (2, 4), (3, 6)], rtol=1e-12)


def test_the_centre_serves_one_rectangle_best():
    result = proven(LinkedProblem(Rectangles([(0, 0)], [(4, 8)]), [[2]], metric="manhattan"))
    assert result.value == pytest.approx(2 * (1 + 2))
    np.testing.assert_allclose(result.locations, [(2, 4)])


@pytest.mark.parametrize("criterion", ["sum", "max"])
def test_a_cost_of_zero_is_proven(criterion):
    alike = LinkedProblem([(3, 4)] * 2, np.ones((2, 2)), [[0, 1], [0, 0]], criterion=criterion)
    apart = LinkedProblem([(3, 4), (0.1, 9)], np.eye(2), criterion=criterion)
    assert proven(alike, atol=0).value == proven(apart, atol=0).value == 0


@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("metric", ["euclidean", "squared links", "rectangles"])
def test_units_and_offsets_do_not_matter(metric, limits):
    arguments = case(7, metric, CRITERIA[len(limits) % 3], limits, links=2)
    plain = proven(LinkedProblem(**arguments))
    for length, offset, weight in UNITS:
        result = proven(LinkedProblem(**moved(arguments, length, offset, weight)))
        assert result.value == pytest.approx(plain.value * length * weight, rel=2e-6)


@pytest.mark.parametrize("work", [math.inf, 0], ids=["factored", "iterative"])
def test_sparse_systems_give_the_dense_answer(work, monkeypatch):
    rng = np.random.default_rng(0)
    points = rng.random((80, 2))
    w = sparse.random_array((60, 80), density=0.1, random_state=rng) + sparse.eye_array(60, 80)
    v = 5 * sparse.triu(sparse.random_array((60, 60), density=0.08, random_state=rng), 1)
    dense = proven(LinkedProblem(points, w.toarray(), v.toarray()))
    monkeypatch.setattr(springs, "_DENSE_UNKNOWNS", 0)
    monkeypatch.setattr(springs, "_FACTOR_WORK", work)
    result = proven(LinkedProblem(points, w, v + v.T), method="local")
    assert result.value == pytest.approx(dense.value, rel=1e-6)
    assert len(np.unique(result.locations, axis=0)) < 60


def test_alternate_stalls_where_two_facilities_must_move_together():
    problem = LinkedProblem([(0, 0), (10, 0)], [[1, 0], [0, 3]], [[0, 5], [0, 0]])
    result = solve(problem, method="alternate")
    assert result.status == "feasible"
    assert "stalled" in result.message
    assert (result.value, result.bound) == pytest.approx((30, 10))
    assert result.gap == pytest.approx(2 / 3)


def test_alternate_reaches_the_optimum_of_weak_links():
    arguments = case(0, links=WEAK)
    arguments["w"][0] = 0  # so that it waits for its neighbours to be placed
    arguments["v"][0, 1:] = 0, 1e-9, 0
    assert_agrees(proven(LinkedProblem(**arguments), method="alternate"), reference(arguments))


def line(*rows):
    """Rows of (coefficients…, lower, upper) as a constraint."""
    table = np.array(rows, dtype=float)
    return LinearConstraint(table[:, :-2], table[:, -2], table[:, -1])


def conflicts(shortfall):
    """Constraints on two facilities that miss being compatible by `shortfall`."""
    inf = math.inf
    return {
        "caps": {"max_distance": [[1, inf], [inf, 1]], "max_link": 3 - shortfall},
        "regions": {
            "region": [Box((0, 0), (1, 1)), [(3, 0), (5, -1), (5, 4)]],
            "max_link": 2 - shortfall,
        },
        "link": {"constraints": line((1, 0, -1, 0, 2, inf)), "max_link": 2 - shortfall},
        "rows": {
            "constraints": line(
                (0.1, 0.7, 0, 0, 1, inf),
                (0, 0.2, 0.3, 0, 1, inf),
                (0.1, 0.9, 0.3, 0, -inf, 2 - shortfall),
            )
        },
    }


@pytest.mark.parametrize("criterion", ["sum", "max"])
@pytest.mark.parametrize("kind", conflicts(0))
def test_infeasible_means_that_the_constraints_conflict(kind, criterion):
    def problem(shortfall):
        options = conflicts(shortfall)[kind]
        return LinkedProblem([(0, 0), (3, 4)], np.eye(2), criterion=criterion, **options)

    for shortfall in (1, 1e-6):
        result = solve(problem(shortfall))
        assert (result.status, result.locations, result.bound) == ("infeasible", None, math.inf)
    proven(problem(0))
    proven(problem(-1e-6))


def test_constraints_that_meet_only_far_away_are_not_infeasible():
    far = line((1, 0, 1, math.inf), (1, -1e-5, -math.inf, 0))
    result = proven(LinkedProblem([(0, 0), (1, 0)], [[1, 1]], constraints=far))
    assert result.value == pytest.approx(2e5)


def test_a_cap_of_zero_pins_a_facility():
    caps = {"max_distance": [[math.inf, 0], [math.inf] * 2], "max_link": 0}
    result = proven(LinkedProblem([(0, 0), (3, 4)], [[2, 0], [1, 0]], **caps))
    np.testing.assert_allclose(result.locations, [(3, 4)] * 2, atol=1e-9)


@pytest.mark.parametrize(
    ("criterion", "method"), [("sum", "auto"), ("sum", "alternate"), ("max", "auto")]
)
def test_limits_end_the_solve_with_a_valid_bound(criterion, method):
    problem = LinkedProblem(**case(2, criterion=criterion, links=3))
    optimum = proven(problem).value
    for status, limit in {
        "node_limit": {"node_limit": 3},
        "time_limit": {"time_limit": 0},
        "stopped": {"callback": lambda progress: True},
    }.items():
        result = solve(problem, method=method, **limit)
        assert result.status == status
        assert result.stats.nodes <= 3
        assert result.bound <= optimum < result.value == problem.evaluate(result.locations)


@pytest.mark.parametrize(
    ("options", "method"),
    [({}, "triangles"), ({"criterion": "max"}, "local"), ({"max_link": 1}, "alternate")],
)
def test_a_method_that_does_not_apply_names_one_that_does(options, method):
    with pytest.raises(UnsupportedError, match=f"{method}.*use 'auto'"):
        solve(LinkedProblem(**case(0), **options), method=method)
