"""Each argument behind the engine's bounds, by itself: nothing feasible beats what it claims."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import locbb
from locbb import _core
from locbb.instances.costs import OrderedCost
from locbb.solvers.general.subproblems import distance_sum
from locbb.solvers.many import branching, rises, sets
from locbb.solvers.many.master import Master
from locbb.solvers.many.node import Node
from locbb.solvers.many.ordered import as_centra
from locbb.solvers.many.relaxation import prove
from locbb.solvers.many.sources import cliques
from locbb.solvers.many.sources.base import Market, Precision
from locbb.solvers.many.sources.covers import Listing
from locbb.solvers.many.subtree import Target
from tests.cases.listed import ListedCase
from tests.cases.networks import Roads
from tests.cases.points import METRICS, Case, distances
from tests.solvers.many.engine import RISING, TIMES, attracting, engine, geometry_of, uniform

pytestmark = pytest.mark.filterwarnings("ignore::locbb.InputWarning")

SUMS = RISING[:-1]


def meter():
    return _core.Meter(math.inf, 1)


def check_formula(instance, choices, values, rng):
    """Rules that the best of `choices` keeps, cuts, and prices near its costs, all at random."""
    source = geometry_of(instance).source(instance)
    pool, parcels = source.survey(0, meter())
    ids = np.array([source.columns(places).ids for places in choices])
    favourite = int(np.argmin(values + np.ptp(values) * rng.random(len(values)) * rng.integers(2)))
    rules, kept = [sets.Rule(sets.ROOT, source.p, source.p)], np.ones(len(values), bool)
    for size in 1 << rng.integers(56, 61, rng.integers(4)):
        border = int(rng.choice(ids[favourite]) & -2 * size | size)
        counts = sets.contains(border, ids).sum(axis=1)
        least, most = (max(0, int(counts[favourite]) + k * int(rng.integers(2))) for k in (-1, 1))
        rules = sets.tightened(rules, sets.Rule(border, least, most))
        parcels, kept = sets.carve(parcels, border), kept & (least <= counts) & (counts <= most)

    first, second, _ = source.core.cheapest(choices[favourite], meter()).T
    margins = np.minimum(second, source.top) - first
    prices = np.minimum(first + rng.uniform(0, rng.random(), len(first)) * margins, source.fallback)
    support = pool.take(np.sort(rng.permutation(len(pool.ids))[:12]))
    cuts = source.separate(support, rng.random(len(support.ids)), parcels, 0) * source.separates
    tolls = rng.random(len(cuts)) * np.abs(margins).sum() / 20
    precision = Precision(1e-4 * instance.scale, int(rng.choice([1, 30, 1000])))
    thresholds = rng.uniform(0, 2, len(parcels)) * np.abs(margins).sum() / source.p
    pricing = source.price(parcels, Market(prices, cuts, tolls), thresholds, precision, meter())
    node = Node(-math.inf, rules, parcels, pool, prices, prices)
    proof = prove(source, node, np.r_[prices, -tolls], pricing.profits, 0.0)

    slop = 1e-11 * instance.scale
    assert -math.inf < proof.bound <= values[kept].min() + slop
    for parcel, forced in zip(parcels, proof.forced, strict=True):
        there = kept & sets.contains(parcel, ids).any(axis=1)
        assert forced <= values[there].min(initial=math.inf) + slop
    for cut in cuts:
        assert max(cut(source.columns(places)).sum() for places in choices[:200]) <= 1 + 1e-9


@pytest.mark.parametrize("batch", range(6 * TIMES))
def test_any_prices_give_a_true_bound_on_a_list(batch):
    for seed in range(100 * batch, 100 * batch + 100):
        case = ListedCase(seed, name=SUMS[seed % 7])
        if rises(case.instance) and len(case.values):
            check_formula(case.instance, 1.0 * case.choices[..., None], case.values, case.rng)


@pytest.mark.parametrize("batch", range(4 * TIMES))
def test_any_prices_give_a_true_bound_in_a_region(batch):
    for seed in range(14 * batch, 14 * batch + 14):
        case = attracting(seed, name=SUMS[seed % 7], p=2 + seed % 2, n=9)
        instance = case.problem._instance
        best = engine(instance, effort=2e-4).locations
        if best is not None:
            choices = case.samples(600, best)
            choices = np.array([c for c in [best, *choices] if instance.is_feasible(c)][::-1])
            values = case.sign * case.values(choices)
            check_formula(instance, choices - instance.area.origin, values, case.rng)


@pytest.mark.parametrize("batch", range(2 * TIMES))
def test_any_prices_give_a_true_bound_on_a_network(batch):
    for seed in range(30 * batch, 30 * batch + 30):
        case, rng = Roads(seed, name=SUMS[seed % 7], p=2), np.random.default_rng(seed)
        instance, edges = case.problem._instance, rng.integers(len(case.edges), size=(150, 2))
        choices = np.stack([edges, case.lengths[edges] * rng.random(edges.shape)], axis=-1)
        choices = np.array([choice for choice in choices if instance.is_feasible(choice)])
        if rises(instance) and len(choices):
            values = case.sign * case.values(np.array([case.distances(c) for c in choices]))
            check_formula(instance, choices, values, rng)


@pytest.mark.parametrize("metric", METRICS)
def test_facilities_that_keep_apart_keep_every_ball(metric):
    """Pairs and triples at the least distance are the worst, wherever the centre is."""
    rng, size = np.random.default_rng(0), 111 if metric == "sphere" else 1
    square = [(-3, -3), (3, -3), (-3, 3), (3, 3)]
    instance = locbb.Problem(square, p=3, metric=metric, separation=size)._instance
    source = geometry_of(instance).source(instance)
    near = source.columns(rng.uniform(-0.2, 0.2, (6, 2)) - instance.area.origin)
    balls = source.separate(near, np.ones(6), near.ids, 0)
    angles = rng.uniform(0, 2 * np.pi, (20_000, 1)) + rng.choice(
        [2 * np.pi / 3, np.pi], (20_000, 1)
    ) * [0, 1, 2]
    triples = np.stack([np.cos(angles), np.sin(angles)], axis=-1) * rng.uniform(
        0.3, 0.7, (20_000, 3, 1)
    )
    assert balls
    for ball in balls:
        places = triples + ball.centre
        apart = distances(metric, places[:, None], places) >= size
        h = ball(near._replace(places=places))
        sums = np.where(
            apart[:, 0, 1], h[:, 0] + h[:, 1] + h[:, 2] * apart[:, 2, :2].all(axis=1), 0
        )
        assert 0.9 < sums.max() <= 1 + 1e-12


@pytest.mark.parametrize("seed", range(24 * TIMES))
def test_no_place_serves_more_than_a_listed_cover(seed):
    case = Case(seed, name="center", p=1, n=20 if seed % 6 else 110)
    instance, counted = case.problem._instance, case.weights != 0
    source = geometry_of(instance).source(replace(instance, cost=distance_sum(instance.cost)))
    limit, rows = (
        instance.diameter * case.rng.uniform(0.1, 0.3),
        np.arange(counted.sum(), dtype="u4"),
    )
    listing = Listing(*source.covers(rows, limit, 1e9 if seed % 4 else 1e4, meter())[0])
    covers = [set(listing.of(j)) for j in range(len(listing.ends))]

    def served(place, within):
        asked = case.weights * distances(case.metric, case.points, place)
        return set(np.flatnonzero(asked[counted] <= within))

    for choice in case.samples(400):
        members = served(choice[0], limit * (1 - 1e-9))
        assert not members or any(members <= cover for cover in covers)
    for j in np.flatnonzero(listing.sure)[:50]:
        place = source.locations(listing.places[j])
        assert case.problem.is_feasible([place])
        assert covers[j] <= served(place, limit * (1 + 1e-9))


def test_a_few_centra_lie_below_an_ordered_median():
    rng = np.random.default_rng(0)
    for n in rng.integers(1, 30, 500):
        lambdas = rng.choice([0, 0.5, 1, *rng.random(n % 3 * 5)], n)
        lambdas[-1] = 1
        lambdas = np.sort(lambdas) if (rising := rng.random() < 0.5) else lambdas
        centra = as_centra(OrderedCost(np.ones(n), "min", lambdas))
        costs = np.sort(rng.lognormal(0, rng.choice([0.01, 2]), n))
        below = sum(factor * costs[-k:].sum() for k, factor in centra.items())
        assert below <= lambdas @ costs * (1 + 1e-12)
        assert not rising or n % 3 or below == pytest.approx(lambdas @ costs)


@pytest.mark.parametrize("seed", range(30 * TIMES))
def test_ordered_medians_on_a_list_get_a_true_bound(seed):
    case = ListedCase(seed, name="kcentrum", m=12, p=3)
    outcome = engine(case.instance, effort=0.003)
    case.check(outcome)
    assert case.best == math.inf or outcome.bound >= 0.8 * case.best


@pytest.mark.parametrize("seed", range(4 * TIMES))
def test_ordered_medians_in_a_region_get_a_true_bound(seed):
    case = Case(seed, name="kcentrum", p=2, n=9, rules=False)
    exact = locbb.solve(case.problem, method="boxes", node_limit=20_000)
    outcome = engine(case.problem._instance, effort=0.005)
    assert 0.8 * exact.bound <= outcome.bound <= exact.value + 1e-9 * case.problem.scale


def test_a_goal_leaves_no_better_whole_number():
    case = ListedCase(0, name="maxcover", matrix=True)
    source = geometry_of(case.instance).source(case.instance)
    source.whole, source.ceiling = True, math.inf
    for value, atol in itertools.product([-7.0, 0.0, 12.0], [0, 0.5, 1, 2.5]):
        goal = Target(0, atol).goal(source, value)
        assert value - atol <= source.sharpened(goal) <= math.floor(goal) + 1
        assert source.sharpened(value) == value


def test_each_two_sites_of_a_filled_clique_clash():
    instance = locbb.Problem(uniform(80), p=2, candidates="demand", separation=0.3)._instance
    for first in range(80):
        members = np.array(cliques.filled(instance, np.array([first]), np.arange(80), uniform(80)))
        assert len(members) > 1
        assert instance.clash(members[:, None], members).all()


@pytest.mark.parametrize("objective", [locbb.Weber(), locbb.Power(2)])
def test_no_place_beats_the_profit_of_a_parcel_after_its_tolls(objective):
    rng, box = np.random.default_rng(0), locbb.Box((0, 0), (1, 1))
    problem = locbb.Problem(uniform(20), p=3, objective=objective, region=box, separation=0.4)
    source = geometry_of(problem._instance).source(problem._instance)
    pool, parcels = source.survey(0, meter())
    balls = source.separate(
        pool.take(slice(None, None, 9)), np.ones(len(pool.ids[::9])), parcels, 0
    )
    market = Market(rng.uniform(0.1, 0.3, 20), balls, rng.uniform(0.1, 0.3, len(balls)))
    wanted = np.full(len(parcels), -np.inf)
    bounds = source.price(parcels, market, wanted, Precision(1e-3, 1000), meter()).profits
    places = source.columns(source.places(uniform(3000, 1)))
    profits = source.core.scan(places.places, market.prices, meter())[:, 0] - market.fees(places)
    assert market.fees(places).max() > 0.1
    assert (profits <= bounds[sets.contains(parcels, places.ids[:, None]).argmax(axis=1)]).all()


def test_no_parcel_of_a_child_reaches_across_its_rule():
    instance = locbb.Problem(uniform(20), p=2)._instance
    source = geometry_of(instance).source(instance)
    (pool, _), prices = source.survey(0, meter()), np.full(20, 0.3)
    node = Node(0.0, [sets.Rule(sets.ROOT, 2, 2)], np.array([sets.ROOT]), pool, prices, prices)
    fewer, more = branching.on_facility(Master(source, node, meter()), node)
    border = more.rules[-1].set
    assert sets.size(more.parcels).sum() == sets.ROOT
    assert border in more.parcels
    assert not sets.contains(fewer.parcels, border).any()
