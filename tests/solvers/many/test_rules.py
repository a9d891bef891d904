"""Opening costs, ranges, limits and capacities in the engine, against enumeration and programs."""

import itertools
import math
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog, milp

import locbb
from locbb import _core
from locbb.instances.costs import CoverCost, WeberCost
from locbb.instances.listed import MatrixInstance
from locbb.instances.service import Capacities
from locbb.solvers.many import capacitated, finishing, sets
from locbb.solvers.many.heuristics import Allocating, heuristics_of
from locbb.solvers.many.sources.base import Market, Precision
from locbb.solvers.many.sources.matrix import Matrix
from tests.cases.points import METRICS, distances
from tests.solvers.many.engine import TIMES, blindfolded, engine, geometry_of
from tests.solvers.program.cases import Case


def batches(count, size=50):
    return [range(at, at + size) for at in range(0, count * TIMES, size)]


def check_tiny(seed):
    case = Case(seed)
    instance, best = case.instance, case.optimum()
    if isinstance(instance.cost, CoverCost) and case.kind == "maxcover" and np.ptp(case.radii) == 0:
        instance = replace(instance, cost=replace(instance.cost, radius=float(case.radii[0])))
    for limit in (1 + seed % 4, None):
        outcome = engine(instance, node_limit=limit, seed=seed)
        slop = 1e-8 * abs(best) + 1e-10 * instance.scale if best < math.inf else 0
        assert instance.sign * outcome.bound <= best + slop, (seed, outcome, best)
    if best == math.inf:
        assert outcome.ending == "infeasible", (seed, outcome)
    else:
        assert instance.is_feasible(outcome.locations, outcome.allocation), seed
        assert instance.sign * outcome.value <= best + 200 * slop, (seed, outcome, best)


@pytest.mark.parametrize("seeds", batches(500))
def test_tiny_lists_with_all_options(seeds):
    for seed in seeds:
        check_tiny(seed)


def shared_cost(costs, capacities, loads):
    """The transportation problem, by HiGHS."""
    (k, n), finite = costs.shape, np.isfinite(costs.ravel())
    if k == 0:
        return math.inf
    fills, once = np.kron(np.eye(k), loads), np.tile(np.eye(n), k)
    bounds = np.c_[0 * finite, finite]
    found = linprog(np.where(finite, costs.ravel(), 0), fills, capacities, once, np.ones(n), bounds)
    return found.fun if found.success else math.inf


def depots(seed, m, n, split=True):
    rng = np.random.default_rng(seed)
    table = rng.random((m + 1, n)) if seed % 2 else 1.0 * rng.integers(0, 5, (m + 1, n))
    table[rng.random(table.shape) < rng.choice([0, 0.15])] = np.inf
    loads = rng.integers(0, 5, n) * rng.choice([1, 0.37])
    room, e = loads.sum() * rng.uniform(0.15, 0.6, m + 1), int(rng.random() < 0.3)
    rules = Capacities(room[:m], room[m : m + e], table[m : m + e], loads, split)
    return MatrixInstance(
        cost=WeberCost(np.ones(n), "min"),
        table=table[:m].copy(),
        p=m,
        capacities=rules,
        standing=table[m] if e else None,
    )


def value_of(instance, sites):
    rules, sites = instance.capacities, list(sites)
    costs, room = (
        np.r_[instance.table[sites], rules.distances],
        np.r_[rules.new[sites], rules.existing],
    )
    return (
        shared_cost(costs, room, rules.loads)
        + np.broadcast_to(instance.opening, instance.count)[sites].sum()
    )


@pytest.mark.parametrize("seeds", batches(200, 100))
def test_the_allocation_of_a_choice_is_the_best(seeds):
    for seed in seeds:
        instance = depots(seed, 2 + seed % 6, 5 + seed % 50)
        source, places = Matrix(instance), np.arange(1.0 * instance.p)[:, None]
        heuristics = heuristics_of(source, None, 1e-9, 0, _core.Meter(math.inf, 1))
        heuristics.consider(places)
        best = value_of(instance, range(instance.p))
        feasible = instance.is_feasible(*source.chosen(places, heuristics.best.shares))
        assert feasible == (best < math.inf) == (heuristics.value < source.ceiling), seed
        assert not feasible or heuristics.value == pytest.approx(best, rel=1e-8, abs=1e-9)


def check_shared(seed):
    """Our own bound closes these: the program is barred."""
    rng, instance = np.random.default_rng(seed), depots(seed, 6, 20)
    least, opening = int(rng.integers(0, 4)), rng.random(6) * rng.choice([0, 1, 5])
    instance = replace(
        instance, p=int(rng.integers(max(least, 2), 7)), least=least, opening=opening
    )
    choices = (c for k in range(least, instance.p + 1) for c in itertools.combinations(range(6), k))
    best = min(value_of(instance, sites) for sites in choices)
    searching = mock.patch.object(
        Allocating, "improve", lambda self, starts, *_: [self.consider(s) for s in starts][:0]
    )
    with (
        mock.patch.object(capacitated, "finish_tree"),
        searching if seed % 4 < 2 else blindfolded(False),
    ):
        stopped, whole = (engine(instance, node_limit=limit) for limit in (1 + seed % 5, None))
    assert max(stopped.bound, whole.bound) <= best * (1 + 1e-8), seed
    assert whole.ending == ("optimal" if best < math.inf else "infeasible"), (seed, whole)
    assert best == math.inf or whole.value == pytest.approx(best, rel=2e-6)


@pytest.mark.parametrize("seeds", batches(40, 20))
def test_shared_demand_needs_no_program(seeds):
    for seed in seeds:
        check_shared(seed)


def check_opening(seed):
    rng = np.random.default_rng(seed)
    table, opening = rng.integers(0, 30, (10, 25)) * rng.choice([1, 0.3]), rng.integers(0, 40, 10)
    limits = np.where(rng.random(25) < 0.2 * (seed % 2), table.max() / 3, np.inf)
    least, most = np.sort(rng.integers(1, 11, 2)).tolist()
    rules = {"least": least, "p": most, "opening": 1.0 * opening, "max_distance": limits}
    instance = MatrixInstance(cost=WeberCost(np.ones(25), "min"), table=1.0 * table, **rules)
    masks = np.array([m for m in itertools.product([0, 1], repeat=10) if least <= sum(m) <= most])
    paid = np.where(masks[..., None] & (table <= limits), table, np.inf).min(axis=1)
    best = (paid.sum(axis=1) + masks @ opening).min()
    with blindfolded(seed % 4 < 2):
        stopped, whole = (engine(instance, node_limit=limit) for limit in (1 + seed % 5, None))
    assert max(stopped.bound, whole.bound) <= best * (1 + 1e-12), seed
    assert whole.ending == ("optimal" if best < math.inf else "infeasible"), (seed, whole)
    assert best == math.inf or whole.value == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("seeds", batches(200))
def test_opening_costs_and_limits(seeds):
    for seed in seeds:
        check_opening(seed)


def whole_optimum(instance):
    """The value and the pairs of the best choice without shares, by the textbook program."""
    (m, n), rules = instance.table.shape, instance.capacities
    rows = [
        LinearConstraint(np.c_[np.tile(np.eye(n), m), np.zeros((n, m))], 1, 1),
        LinearConstraint(np.c_[np.kron(np.eye(m), rules.loads), -np.diag(rules.new)], ub=0),
        LinearConstraint(np.r_[np.zeros(m * n), np.ones(m)], instance.fewest, instance.p),
    ]
    costs = np.r_[instance.table.ravel(), instance.opening]
    found = milp(costs, integrality=1, bounds=(0, 1), constraints=rows, options={"mip_rel_gap": 0})
    return found.fun, found.x[: m * n].reshape(m, n) > 0.5


@pytest.mark.parametrize("seed", range(16 * TIMES))
def test_whole_knapsacks_keep_the_pairs_of_a_better_choice(seed):
    rng, (m, n) = np.random.default_rng(seed), (7, 16)
    loads, table = rng.uniform(1, 9, n).round(seed % 2), rng.uniform(0, 30, (m, n)).round(seed % 3)
    room = loads.sum() * rng.uniform(0.28, 0.36, m)
    rules = Capacities(room, np.zeros(0), np.zeros((0, n)), loads, split=False)
    counts = {"p": 4, "least": int(rng.choice([0, 4])), "opening": 1.0 * rng.integers(1, 9, m)}
    instance = MatrixInstance(
        cost=WeberCost(np.ones(n), "min"), table=table, capacities=rules, **counts
    )
    best, used = whole_optimum(instance)
    real = Allocating._site

    def poorly(self, starts, pool, work):
        before = self.best
        real(self, starts, pool, work)
        self.best = before if self.value < best + 1e-6 else self.best

    blind = mock.patch.object(Allocating, "_site", poorly)
    with mock.patch.object(finishing, "finish") as finish, blind:
        outcome = engine(instance, effort=0.005)
    assert 0.9 * best < outcome.bound <= best * (1 + 1e-9)
    if outcome.locations is not None:
        _, _, pairs, sites = finish.call_args.args
        assert pairs.toarray()[used].all()
        assert sites[used.any(axis=1)].all()
    assert engine(instance).value == pytest.approx(best)


@pytest.mark.parametrize("seed", range(36 * TIMES))
def test_no_place_of_a_parcel_beats_its_profit_under_all_rules(seed):
    rng, metric, n = np.random.default_rng(seed), METRICS[seed % 6], 25
    points, size = rng.random((n, 2)), 111 if metric == "sphere" else 1
    weights, loads = rng.uniform(0.5, 2, n) * (np.arange(n) >= seed % 2), rng.uniform(0.1, 3, n)
    limit, capacity, opening = size * rng.choice([0.3, 9]), rng.uniform(3, 12), size * rng.random()
    rules = {"capacity": capacity, "loads": loads, "split": True, "opening_cost": opening}
    box = locbb.Box((0, 0), (1, 1))
    problem = locbb.Problem(points, weights, metric=metric, region=box, max_distance=limit, **rules)
    instance, meter = problem._instance, _core.Meter(math.inf, 1)
    source = geometry_of(instance).source(instance)
    (pool, parcels), prices = source.survey(0, meter), size * rng.uniform(0.1, 0.6, n)
    gross, _, rents = source.core.scan(pool.places, prices, meter).T
    market = Market(prices, (), np.zeros(0), (pool, gross - opening, rents))
    thresholds = np.full(len(parcels), np.quantile(gross - opening, rng.random()))
    pricing = source.price(parcels, market, thresholds, Precision(1e-3 * size, 500), meter)

    places = rng.random((3000, 2))
    d = distances(metric, points, places)
    gains = np.maximum(prices - weights * d, 0) * ((d <= limit) | (weights == 0))
    order = np.argsort(-gains / loads, axis=1)
    shares = np.clip((capacity - loads[order].cumsum(axis=1)) / loads[order] + 1, 0, 1)
    profits = (np.take_along_axis(gains, order, axis=1) * shares).sum(axis=1) - opening
    homes = sets.contains(pricing.parcels, source.columns(source.places(places)).ids[:, None])
    assert (homes.sum(axis=1) == 1).all()
    assert (profits <= pricing.profits[homes.argmax(axis=1)] + 1e-10 * size).all()
    assert np.isfinite(pricing.profits.max())


@pytest.mark.parametrize("seed", range(8 * TIMES))
def test_a_few_whole_points_in_a_region_get_the_best_partition(seed):
    rng, metric = np.random.default_rng(seed), METRICS[seed % 6]
    points, weights = rng.random((6, 2)), rng.uniform(1, 5, 6)
    capacity, rules = 0.58 * weights.sum(), {"metric": metric, "region": locbb.Box((0, 0), (1, 1))}
    result = locbb.solve(locbb.Problem(points, weights, p=2, capacity=capacity, **rules))
    best = math.inf
    for first in (np.array([True, *rest]) for rest in itertools.product([False, True], repeat=5)):
        if max(weights[first].sum(), weights[~first].sum()) <= capacity:
            sides = (
                locbb.Problem(points[side], weights[side], **rules) for side in (first, ~first)
            )
            best = min(best, sum(locbb.solve(side).value for side in sides))
    assert result.status == "optimal"
    assert result.bound <= best * (1 + 1e-9)
    assert result.value == pytest.approx(best, rel=3e-6)
