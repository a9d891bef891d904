"""The bound for facilities that share the demand, against enumeration and the exact search."""

import numpy as np
import pytest

import locbb
from locbb.api.solving import checked_run, settle
from locbb.solvers.exact.listed import Catalogue
from locbb.solvers.exact.network import ShortestPaths
from locbb.solvers.exact.search import prepare_points
from locbb.solvers.general import effort
from locbb.solvers.general.searches import Searches
from locbb.solvers.general.share_tree import ShareTree
from locbb.solvers.general.shares import bound_shares
from locbb.solvers.general.starts import Starts
from locbb.solvers.general.tangents import LOWEST, Market, margin, tune
from locbb.solvers.run import Run
from tests.cases.listed import SHARES, ListedCase, on_sites
from tests.cases.networks import Roads
from tests.cases.points import Case


def listed_cases(count):
    for seed in range(count):
        m = [3, 6, 9, 12][seed % 4]
        yield ListedCase(seed, name=SHARES[seed % 3], m=m, p=2 + seed // 12 % min(m - 1, 4))


def bounded(instance, prepare):
    """The incumbent after one random choice and the bound, and what `bound_shares` returns."""
    searches = Searches(instance, Run(rtol=1e-3), prepare)
    starts = Starts(searches)
    searches.incumbent.offer(starts.draw())
    return searches.incumbent, bound_shares(searches, starts.pool)


@pytest.mark.parametrize(
    ("name", "share"), [("huff", lambda t: t / (1 + t)), ("detection", lambda t: -np.expm1(-t))]
)
def test_tangents_bound_the_share_of_one_point(name, share):
    """In a sum over points, the slack of one hides the fault of another."""
    market, rng = (
        Market.of(ListedCase(0, name=name, m=3, p=2).instance.cost),
        np.random.default_rng(0),
    )
    tangents = market.tangents(np.maximum(rng.random(5000) ** 3, LOWEST))
    for p in (1, 2, 7):
        pulls = tangents.touch * 10 ** rng.uniform(-2, 1, (p, 5000))
        most = tangents.intercepts + tangents.gains(pulls, market.missed(pulls)).sum(axis=0)
        assert (share(pulls.sum(axis=0)) <= most + 1e-14).all()


def test_any_tangents_bound_every_choice_beside_any_sites():
    for case in listed_cases(300):
        instance, rng = case.instance, case.rng
        if not len(case.choices):
            continue
        market, row = Market.of(instance.cost), rng.integers(len(case.choices))
        effects = market.effects(instance.from_sites(np.arange(instance.count)))
        choice, value = case.choices[row], -case.values[row]
        fixed, rest = np.split(choice, [rng.integers(instance.p)])
        market = market.beside(effects[fixed].sum(axis=0))
        touching = np.maximum(market.missed(market.pulls(effects[rest].sum(axis=0))), LOWEST)
        # Among the choice's own sites, the tangents at its own pulls are exact.
        own = tune(market, effects[rest], len(rest), 1, touching, np.inf, 0)
        assert own.bound == pytest.approx(value, abs=1e-7 * instance.scale)
        for levels in (touching, np.ones(len(touching)), rng.random(len(touching)) ** 4 + LOWEST):
            for copies in (1, len(rest)):
                tuned = tune(market, effects, len(rest), copies, np.minimum(levels, 1), np.inf, 0)
                assert value <= tuned.bound + margin(instance)


def test_the_tree_holds_its_bound_at_any_node_and_ends_with_the_best_choice():
    for seed, case in enumerate(listed_cases(150)):
        instance, rtol = case.instance, [1e-7, 0.02, 0.2][seed % 5 % 3]
        limit = int(case.rng.integers(1, 8)) if seed % 7 < 2 else None
        run = Run(
            rtol=rtol, atol=1e-9, node_limit=limit, memory_limit=2**29 if seed % 11 < 6 else 1
        )
        searches = Searches(instance, run, Catalogue(instance).prepare)
        if len(case.choices):
            searches.incumbent.offer(case.choices[case.values.argmax(), :, None] * 1.0)
        ShareTree(searches, instance, Market.of(instance.cost)).search()
        outcome = searches.incumbent.outcome("")
        case.check(outcome)
        assert all(-step.bound <= case.best + 1e-11 * instance.scale for step in run.history)
        if limit is None:
            assert run.closed(outcome.value, outcome.bound) or not len(case.choices)
            assert (outcome.ending == "infeasible") == (len(case.choices) == 0)


def test_the_tree_proves_millions_of_choices():
    rng = np.random.default_rng(0)
    points, sites, rivals = rng.random((100, 2)), rng.random((35, 2)), rng.random((4, 2))
    instance = on_sites(points, sites, locbb.Huff(np.arange(4)), 7, rivals=rivals)
    outcome = settle(instance, checked_run(threads=1))
    assert (outcome.ending, outcome.method) == ("optimal", "tangents")


def test_the_bound_holds_everywhere_on_a_list_too_long_to_table(monkeypatch):
    monkeypatch.setattr(effort, "POOL_TABLE", 0)
    for seed in range(30):
        case = ListedCase(seed, name=SHARES[seed % 3], m=14, p=2 + seed % 2)
        incumbent, pool = bounded(case.instance, Catalogue(case.instance).prepare)
        assert not isinstance(pool, ShareTree)
        case.check(incumbent.outcome(""))


@pytest.mark.parametrize("seed", range(9))
def test_the_bound_holds_everywhere_in_a_region(seed):
    case = Case(seed, name=SHARES[seed % 3], p=2, n=9)
    exact = locbb.solve(case.problem, method="boxes", node_limit=3000)
    incumbent, _ = bounded(case.problem._instance, prepare_points)
    assert exact.value <= -incumbent.bound + 1e-9
    assert -incumbent.bound < 1.3 * exact.value


@pytest.mark.parametrize("seed", range(9))
def test_the_bound_holds_everywhere_on_a_network(seed):
    roads = Roads(seed, name=SHARES[seed % 3], p=3, count=5, parts=1 + seed % 2)
    instance = roads.problem._instance
    incumbent, _ = bounded(instance, ShortestPaths(instance).prepare)
    assert -np.inf < incumbent.bound <= roads.best_sample(30) + 1e-11 * instance.scale


@pytest.mark.parametrize("objective", [locbb.Detection(0.15), locbb.Huff([(0.3, 0.3), (0.8, 0.6)])])
def test_many_facilities_in_a_region_end_within_a_few_percent(objective):
    problem = locbb.Problem(np.random.default_rng(0).random((40, 2)), p=6, objective=objective)
    assert locbb.solve(problem, rtol=0.04, node_limit=60_000).status == "optimal"


def test_time_that_is_left_goes_to_the_bound(monkeypatch):
    monkeypatch.setattr(effort, "SHARE_BOUND", 1e5)
    points = np.random.default_rng(0).random((30, 2))
    instance = locbb.Problem(points, p=5, objective=locbb.Detection(0.2))._instance
    searches = Searches(instance, Run(rtol=1e-3, time_limit=1e6), prepare_points)
    starts = Starts(searches)
    searches.incumbent.offer(starts.draw())
    pool = bound_shares(searches, starts.pool)
    brief = -searches.incumbent.bound
    pool.use_time()
    best = locbb.solve(
        locbb.Problem(points, p=5, objective=locbb.Detection(0.2)), method="alternate"
    )
    assert best.value <= -searches.incumbent.bound < min(brief, 1.05 * best.value)
