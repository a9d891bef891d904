"""Proofs for linked facilities on the globe."""

import numpy as np
import pytest
from scipy.optimize import minimize

from locbb import LinkedProblem, solve
from locbb._core import Model
from locbb.solvers.exact.specs import Options
from tests.cases.points import distances
from tests.solvers.linked.test_sphere import TRAP


def scattered(seed, p, span, links):
    rng = np.random.default_rng(seed)
    points = rng.uniform(-1, 1, (8, 2)) * (span, span / 2)
    return points, rng.random((p, 8)) ** 2, np.triu(rng.random((p, p)), 1) * links


def test_the_trap_is_proven():
    result = solve(LinkedProblem(*TRAP, metric="sphere"))
    assert (result.status, result.locations.tolist()) == ("optimal", [[0, 20], [20, 20]])
    assert result.value == pytest.approx(6713.475, abs=1e-3)


def test_the_search_alone_leaves_the_trap_for_the_optimum():
    points = np.array(TRAP[0], float)
    own = [(points[:2], np.ones(2)), (points[2:], np.ones(2))]
    model = Model.of_linked(own, [(0, 1, 0.02)], [[0.0] * 3] * 2)
    trapped = np.array([(0.0, -10), (20, -10)])
    report = model.search(Options(1e-6, 0, np.inf, 10**6, 2**29, 1, start=trapped))
    assert report.ending == "exhausted"
    assert (report.bound, report.value) == pytest.approx((6713.475, 6713.475), abs=1e-2)


@pytest.mark.parametrize("method", ["auto", "boxes"])
@pytest.mark.parametrize(("span", "links"), [(15, 0.5), (15, 20), (180, 1)])
def test_no_pair_of_samples_is_better(span, links, method):
    points, w, v = scattered(span, 2, span, links)
    result = solve(LinkedProblem(points, w, v, metric="sphere"), method=method)
    assert result.status == "optimal"
    rng = np.random.default_rng(0)
    near = result.locations.repeat(100, axis=0) + rng.normal(size=(200, 2)) * 0.02
    places = np.r_[points, near, rng.uniform(-1, 1, (400, 2)) * (span, span / 2)]
    first, second = w @ distances("sphere", points, places).T
    values = first[:, None] + second + v[0, 1] * distances("sphere", places, places)
    assert result.bound <= values.min() * (1 + 1e-13)


def test_a_facility_with_links_alone_is_searched_for():
    points, w, v = [(0, 0), (30, 0)], [[1, 3], [0, 0]], [[0, 2], [0, 0]]
    result = solve(LinkedProblem(points, w, v, metric="sphere"), method="boxes")
    assert (result.status, result.locations.tolist()) == ("optimal", [[30, 0], [30, 0]])


def test_facilities_at_antipodes_are_proven():
    problem = LinkedProblem(
        [(10, 20), (-170, -20)], np.eye(2) * 3, [[0, 1], [0, 0]], metric="sphere"
    )
    result = solve(problem)
    assert (result.status, result.value) == ("optimal", pytest.approx(np.pi * 6371.0088))


@pytest.mark.parametrize(("span", "status"), [(20, "optimal"), (180, "feasible")])
def test_many_facilities_get_a_bound_that_no_descent_beats(span, status):
    points, w, v = scattered(1, 6, span, 0.1 if span < 90 else 1)
    problem = LinkedProblem(points, w, v, metric="sphere")
    result = solve(problem)
    assert result.status == status
    assert result.bound >= solve(problem, method="local").bound
    other = minimize(lambda x: problem.evaluate(x.reshape(6, 2)), result.locations.ravel())
    assert result.bound <= other.fun


def test_a_search_cut_short_keeps_its_bound():
    result = solve(LinkedProblem(*TRAP, metric="sphere"), method="boxes", node_limit=3000)
    assert (result.status, result.stats.method) == ("node_limit", "boxes")
    assert 6600 < result.bound < 6713.475
    assert result.stats.nodes <= 3000
