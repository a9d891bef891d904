"""`max_distance` and a range of counts with every objective, against enumeration and samples."""

import os
from dataclasses import replace

import numpy as np
import pytest

import locbb
from locbb.api.solving import settle
from locbb.errors import UnsupportedError
from locbb.solvers.exact import listed
from locbb.solvers.run import Run
from locbb.status import Status
from tests.cases.listed import ListedCase
from tests.cases.networks import FADING, Roads
from tests.cases.points import VAST, Case, distances

ROUNDS = int(os.environ.get("LOCBB_ROUNDS", "1"))


def limits_near(rng, d, weights):
    """Limits for some or all points, about as long as the distances `d` of some choice."""
    d = np.where(np.isfinite(d), d, d.max(initial=0, where=np.isfinite(d)))
    limits = np.full(len(d), d.max()) if rng.random() < 0.5 else d * rng.choice([1, 1.5, 3], len(d))
    limits = limits * rng.choice([0.5, 0.8, 1, 1, 1.2])
    return np.where((weights != 0) & (rng.random(len(d)) < rng.choice([0.3, 1, 1])), limits, np.inf)


def limited(instance, limits):
    """A point on a competitor has no weight for `Huff`, and keeps its limit."""
    kept = (limits < np.inf) & (instance.weights == 0)
    cost = replace(instance.cost, kept=kept) if kept.any() else instance.cost
    return replace(instance, cost=cost, max_distance=limits)


def listed_with_limits(seed, **fixed):
    case = ListedCase(seed, **fixed)
    instance = case.instance
    rows = instance.from_sites(np.arange(instance.count))
    d = instance.to_facility(rows[case.choices].min(axis=1))
    some = instance.to_facility(rows[: instance.p].min(axis=0))
    limits = limits_near(np.random.default_rng(seed), some, instance.weights)
    kept = (d <= limits).all(axis=1)
    case.choices, case.values = case.choices[kept], case.values[kept]
    case.best = np.nanmin(case.values, initial=np.inf)
    case.instance = replace(instance, max_distance=limits)
    return case


@pytest.mark.parametrize("seed", range(150 * ROUNDS))
def test_limits_on_a_list(seed):
    case = listed_with_limits(seed)
    outcome = settle(case.instance, Run())
    case.check(outcome)
    if np.isfinite(case.best):
        assert outcome.ending is Status.OPTIMAL
    elif not len(case.choices):
        assert outcome.ending is Status.INFEASIBLE
    case.check(settle(case.instance, Run(method="alternate", node_limit=1 + seed % 90)))


@pytest.mark.parametrize("seed", range(40 * ROUNDS))
def test_limits_on_a_list_without_a_table(seed, monkeypatch):
    monkeypatch.setattr(listed, "SMALL_TABLE", 0)
    case = listed_with_limits(seed, matrix=False, name=["gini", "maximin"][seed % 2])
    case.check(settle(case.instance, Run()))


class LimitedCase(Case):
    def limit(self):
        self.limits = np.inf
        choices = self.samples(200)
        d = self.nearest(choices if len(choices) else self.points[None, :1])
        self.limits = limits_near(
            self.rng, d[np.argsort(d.max(axis=1))[len(d) // 10]], self.weights
        )
        return limited(self.problem._instance, self.limits)

    def nearest(self, choices):
        standing = np.broadcast_to(self.existing, (len(choices), *self.existing.shape))
        return distances(self.metric, self.points, np.concatenate([choices, standing], 1)).min(1)

    def feasible(self, choices, leeway=0.0):
        choices = super().feasible(choices, leeway)
        return choices[(self.nearest(choices) <= self.limits + leeway).all(axis=1)]


def as_result(outcome):
    found = (outcome.locations, outcome.value, outcome.bound, 0.0, outcome.ending, outcome.message)
    return locbb.Result(*found, None, None)


@pytest.mark.parametrize("seed", range(100 * ROUNDS))
def test_limits_in_a_region(seed):
    vast = (
        {"region": list(VAST)[seed // 5 % len(VAST)], "metric": "euclidean"}
        if seed % 5 == 0
        else {}
    )
    case = LimitedCase(seed, **vast)
    instance = case.limit()
    method = "triangles" if seed % 5 == 1 and case.metric != "sphere" else "auto"
    outcome = settle(instance, Run(method=method, node_limit=20_000))
    case.check(as_result(outcome))
    assert outcome.locations is None or instance.is_feasible(outcome.locations)


@pytest.mark.parametrize("seed", range(10 * ROUNDS))
def test_limits_for_several_in_a_region(seed):
    case = LimitedCase(
        seed, p=3 + seed % 2, n=9, name=["gini", "huff", "maximin", "median"][seed % 4]
    )
    outcome = settle(
        case.limit(), Run(node_limit=4000, method=["auto", "alternate"][seed % 3 == 0])
    )
    case.check(as_result(outcome))


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "sphere"])
@pytest.mark.parametrize("objective", [locbb.Weber(), locbb.Center(), locbb.Gini()])
def test_an_optimum_on_the_limit_is_proven_in_few_nodes(p, metric, objective):
    rng = np.random.default_rng(p)
    points, weights = rng.random((20, 2)), rng.random(20) ** 4
    options = {"p": p, "metric": metric}
    radius = locbb.solve(locbb.Problem(points, objective=locbb.Center(), **options)).value
    for factor, ending in ((1.05, Status.OPTIMAL), (0.999, Status.INFEASIBLE)):
        problem = locbb.Problem(
            points, weights, objective=objective, max_distance=factor * radius, **options
        )
        assert settle(problem._instance, Run(node_limit=50 * 30**p)).ending is ending


@pytest.mark.parametrize("p", [1, 2, 3])
@pytest.mark.parametrize("candidates", [None, "demand"])
def test_a_point_that_is_lost_to_a_competitor_keeps_its_limit(p, candidates):
    points = np.r_[np.random.default_rng(0).random((8, 2)), [[9, 9]]]
    options = {"p": p, "candidates": candidates, "max_distance": [np.inf] * 8 + [1]}
    problem = locbb.Problem(points, objective=locbb.Huff([[9, 9], [0.5, 0.5]]), **options)
    result = locbb.solve(problem, rtol=1e-2, node_limit=20_000)
    assert np.hypot(*(result.locations - 9).T).min() <= 1 + 1e-8


def test_a_limit_holds_back_what_would_run_away():
    points = np.array([[0.0, 0], [1, 0]])
    instance = locbb.Problem(points, [1, -2], region="anywhere")._instance
    outcome = settle(replace(instance, max_distance=np.array([50, np.inf])), Run())
    assert (outcome.ending, outcome.value) == (Status.OPTIMAL, pytest.approx(-52))


def test_limits_that_min_distance_breaks_are_infeasible_anywhere():
    options = {"region": "anywhere", "min_distance": 2, "max_distance": 1}
    assert locbb.solve(locbb.Problem([[0, 0], [1, 0]], **options)).status == "infeasible"


def test_limits_that_do_not_bind_cost_nothing_in_many_dimensions():
    points = np.random.default_rng(0).random((20, 8))
    assert locbb.solve(locbb.Problem(points, max_distance=3), node_limit=500).status == "optimal"


class LimitedRoads(Roads):
    def values(self, distances):
        standing = self.between[self.existing].min(axis=0, initial=np.inf)
        kept = (np.minimum(distances.min(axis=1), standing) <= self.limits).all(axis=1)
        return np.where(kept, super().values(distances), np.nan)


@pytest.mark.parametrize("seed", range(60 * ROUNDS))
def test_limits_on_a_network(seed):
    several = (
        {"p": 3, "count": 4, "name": ["gini", "nuisance"][seed % 20 == 0]} if seed % 10 == 0 else {}
    )
    roads = LimitedRoads(seed, parts=1 + (seed % 7 == 0), **several)
    rng = np.random.default_rng(seed)
    roads.limits = limits_near(rng, roads.between[: roads.p].min(axis=0), roads.weights)
    instance = limited(roads.problem._instance, roads.limits)
    outcome = settle(instance, Run(node_limit=50_000))
    roads.check(as_result(outcome))
    if outcome.locations is None:
        assert outcome.ending is Status.INFEASIBLE or roads.name in FADING
    else:
        d = instance.to_facility(roads.distances(outcome.locations).min(axis=0))
        assert (d <= roads.limits + 1e-9 * instance.diameter).all()


@pytest.mark.parametrize("seed", range(60 * ROUNDS))
def test_a_range_of_counts_has_the_best_of_them(seed):
    make = listed_with_limits if seed % 2 else ListedCase
    first = make(seed, p=1, m=6)
    instance, sign = replace(first.instance, least=1 + seed % 3 // 2, p=4), first.sign
    each = [settle(replace(instance, least=None, p=p), Run()) for p in range(instance.least, 5)]
    best = np.nanmin([np.inf, *(sign * outcome.value for outcome in each)])
    slop = 1e-6 * abs(np.nan_to_num(best, posinf=0, neginf=0)) + 1e-9 * instance.scale
    for limit in (None, 1 + seed % 30):
        outcome = settle(instance, run := Run(node_limit=limit))
        assert all(sign * progress.bound <= best + slop for progress in run.history)
        assert outcome.locations is None or instance.is_feasible(outcome.locations)
        if limit is None and np.isfinite(best):
            assert outcome.ending is Status.OPTIMAL
            assert sign * outcome.value == pytest.approx(best, abs=slop)
        elif limit is None and all(outcome.ending is Status.INFEASIBLE for outcome in each):
            assert outcome.ending is Status.INFEASIBLE


def test_a_range_holds_counts_that_separation_leaves_no_room_for():
    points = [[0, 0], [1, 0], [2, 0]]
    options = {"objective": locbb.KCentrum(2), "candidates": "demand", "separation": 1.5}
    result = locbb.solve(locbb.Problem(points, p=(1, 3), **options))
    assert (result.status, result.value, result.sites.tolist()) == ("optimal", 1, [0, 2])


def test_no_facility_may_be_best():
    points = np.random.default_rng(0).random((9, 2))
    instance = locbb.Problem(points, objective=locbb.Nuisance(), existing=[[2, 2]], p=3)._instance
    outcome = settle(replace(instance, least=0), Run())
    assert (outcome.ending, outcome.locations.shape) == (Status.OPTIMAL, (0, 2))


@pytest.mark.parametrize("method", ["arcs", "local", "voronoi"])
def test_other_methods_refuse_limits(method):
    instance = locbb.Problem(np.eye(3)[:, :2])._instance
    with pytest.raises(UnsupportedError, match="max_distance"):
        settle(replace(instance, max_distance=np.ones(3)), Run(method=method))
