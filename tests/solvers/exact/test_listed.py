"""The exact search on listed sites, against enumeration."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import locbb
from locbb.api.solving import checked_run, settle
from locbb.instances.costs import WeberCost
from locbb.instances.listed import CandidateInstance, MatrixInstance
from locbb.solvers.exact import listed
from locbb.solvers.exact.listed import prepare_listed
from locbb.solvers.run import Run
from tests.cases.listed import ListedCase, bind, on_sites
from tests.cases.points import METRICS

INF = np.inf


def of_table(table, p, objective=None):
    table = np.array(table, float)
    draft = MatrixInstance(cost=WeberCost(np.ones(table.shape[1]), "min"), p=p, table=table)
    return bind(draft, objective or locbb.Weber(), None)


@pytest.fixture(params=["tabled", "computed"])
def distances(request, monkeypatch):
    if request.param == "computed":
        monkeypatch.setattr(listed, "SMALL_TABLE", 0)
    return request.param


def test_the_search_finds_the_best_choice_and_its_bound_holds_at_any_node(distances):
    for seed in range(300):
        case = ListedCase(seed, matrix=None if distances == "tabled" else False)
        search, atol = prepare_listed(case.instance), 1e-9 * case.instance.scale
        case.check(search.solve(Run(node_limit=int(case.rng.integers(1, 60)))))
        outcome = search.solve(Run(rtol=5e-7, atol=atol))
        case.check(outcome)
        assert case.sign * outcome.bound == pytest.approx(case.best, rel=1e-6, abs=2 * atol), seed


def test_wide_groups_bound_all_their_sites(distances):
    for seed in range(84):
        case = ListedCase(
            seed, matrix=None if distances == "tabled" else False, m=45, p=1 + seed % 2
        )
        outcome = prepare_listed(case.instance).solve(Run())
        case.check(outcome)
        assert case.sign * outcome.bound == pytest.approx(case.best, rel=1e-5, abs=1e-9), seed


def test_a_point_out_of_reach_goes_to_an_existing_facility_beyond_all_sites():
    """The second site is the furthest from everybody: 1 + 50."""
    farthest = locbb.OrderedMedian([1, 1], sense="max")
    instance = replace(of_table([[9, 1], [1, INF]], 1, farthest), standing=np.array([20.0, 50.0]))
    outcome = prepare_listed(instance).solve(Run())
    assert (outcome.value, outcome.bound) == (51, pytest.approx(51))


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("cover", [locbb.MaxCover, locbb.MinCover])
def test_distances_exactly_at_the_radius_fall_as_they_do_in_numpy(metric, cover):
    rng = np.random.default_rng(1)
    points, sites = rng.random((6, 2)), rng.random((7, 2))
    cost = WeberCost(np.ones(6), "min")
    draft = CandidateInstance(cost=cost, p=1, points=points, sites=sites, metric=metric)
    for radius in draft.from_sites(np.arange(7)).ravel():
        instance = bind(draft, cover(radius), None)
        outcome = prepare_listed(instance).solve(Run())
        values = [instance.sign * instance.evaluate(np.array([[j]], float)) for j in range(7)]
        assert instance.sign * outcome.value == min(values)
        assert outcome.bound == pytest.approx(outcome.value)


@pytest.mark.parametrize(
    ("instance", "words"),
    [
        (of_table([[1, 2], [2, 1]], 3), "there are only 2"),
        (of_table(np.empty((0, 2)), 1), "there is none"),
        (of_table([[1, INF], [2, INF]], 1), "No site reaches the demand in row 1"),
        (of_table(np.where(np.eye(3), 1, INF), 2, locbb.Power(2)), "No 2 sites together reach"),
        (on_sites(np.eye(2), np.eye(2), locbb.Center(), 2, separation=2.0), "far enough apart"),
    ],
)
def test_no_feasible_choice_is_proven_and_explained(instance, words):
    outcome = settle(instance, checked_run())
    assert (outcome.ending, outcome.bound) == ("infeasible", INF)
    assert words in outcome.message


def test_an_objective_that_is_always_infinite_is_not_called_infeasible():
    outcome = settle(of_table([[0, 1], [1, 0]], 1, locbb.Nuisance()), checked_run())
    assert outcome.ending == "unknown"
    assert "infinite" in outcome.message


def test_a_pole_is_unbounded():
    objective = locbb.Custom(lambda d: 1 / d, sense="max")
    assert (
        settle(of_table([[2, 1], [1, 0], [3, 3]], 2, objective), checked_run()).ending
        == "unbounded"
    )


def test_a_search_pickles_and_workers_share_it():
    rng = np.random.default_rng(0)
    search = prepare_listed(on_sites(rng.random((30, 2)), rng.random((45, 2)), locbb.Gini(), 3))
    alone = search.solve(Run())
    with ThreadPoolExecutor(2) as executor:
        shared = pickle.loads(pickle.dumps(search)).solve(Run(executor=executor))
    assert shared.value == pytest.approx(alone.value)
    assert shared.bound == pytest.approx(alone.value, rel=1e-6)
