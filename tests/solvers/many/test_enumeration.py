"""Small, degenerate problems of every source, against enumeration and the exact search.

Each is solved to the end, and stopped at a random node. Half of them go without local search.
"""

import itertools
import math

import numpy as np
import pytest

import locbb
from locbb.instances.costs import OrderedCost, WeberCost
from locbb.instances.listed import MatrixInstance
from locbb.solvers.many import is_centre, rises
from tests.cases.listed import ListedCase
from tests.cases.networks import Roads
from tests.cases.points import METRICS
from tests.solvers.many.engine import RISING, TIMES, attracting, blindfolded, engine

pytestmark = pytest.mark.filterwarnings("ignore::locbb.InputWarning")


def batches(count, size=50):
    return [range(at, at + size) for at in range(0, count * TIMES, size)]


def stopped_and_whole(instance, seed, **options):
    limit = int(np.random.default_rng(seed).geometric(0.25))
    with blindfolded(seed // 8 % 2):
        return engine(instance, node_limit=limit, seed=seed), engine(instance, seed=seed, **options)


def taken(instance):
    return rises(instance) or is_centre(instance.cost)


def check_listed(seed):
    case = ListedCase(seed, name=RISING[seed % 8])
    if not taken(case.instance):
        return
    stopped, whole = stopped_and_whole(case.instance, seed)
    case.check(stopped)
    case.check(whole)
    if case.best < math.inf:
        assert whole.ending == "optimal", (seed, whole)
    else:
        assert whole.ending == "infeasible" or not case.instance.cost.monotone, (seed, whole)


@pytest.mark.parametrize("seeds", batches(1000))
def test_listed_sites(seeds):
    for seed in seeds:
        check_listed(seed)


def check_matrix(seed):
    """Costs without any geometry leave the relaxation a gap, so these need branching."""
    rng = np.random.default_rng(seed)
    m, n, p = rng.integers(8, 15), rng.integers(15, 60), int(rng.integers(2, 6))
    table = [rng.random((m, n)), 1.0 * rng.integers(0, 4, (m, n)), rng.lognormal(0, 3, (m, n))]
    table = table[seed % 3]
    table[rng.random((m, n)) < rng.choice([0, 0, 0.5])] = np.inf
    table[-1] = table[0] if seed % 5 == 0 else table[-1]
    weights, centre = 1.0 * rng.integers(1, 4, n), seed % 4 == 0
    cost = OrderedCost(weights, "min", np.eye(n)[-1]) if centre else WeberCost(weights, "min")
    paid = weights * table[list(itertools.combinations(range(m), p))].min(axis=1)
    best = (paid.max(axis=1) if centre else paid.sum(axis=1)).min()
    stopped, whole = stopped_and_whole(MatrixInstance(cost=cost, p=p, table=table), seed)
    assert max(stopped.bound, whole.bound) <= best * (1 + 1e-14), seed
    assert whole.ending == ("optimal" if best < math.inf else "infeasible"), seed
    assert best == math.inf or whole.value == pytest.approx(best, rel=1e-6)
    return whole.peak_queue > 1


@pytest.mark.parametrize("seeds", batches(400))
def test_matrices_that_need_branching(seeds):
    assert sum(map(check_matrix, seeds)) >= 3


def encloses(instance, outcomes, exact):
    """The value of each solver respects the bound of the other."""
    sign, slop = instance.sign, 2e-9 * instance.scale
    for outcome in outcomes:
        assert not sign * outcome.bound > sign * exact.value + slop
        assert not sign * exact.bound > sign * outcome.value + slop


def check_region(seed):
    n, p = [3, 5, 9, 14][seed // 16 % 4], 2 + seed // 64 % 2
    case = attracting(seed, name=RISING[seed % 8], p=p, n=n)
    instance = case.problem._instance
    outcomes = stopped_and_whole(instance, seed, effort=0.003 if case.separation else 1)
    encloses(instance, outcomes, locbb.solve(case.problem, method="boxes", node_limit=3000))
    whole = outcomes[1]
    assert whole.locations is None or case.admits(whole.locations), (seed, case)
    assert case.separation or whole.ending in ("optimal", "infeasible"), (seed, case, whole)


@pytest.mark.parametrize("seeds", batches(128, 16))
def test_regions(seeds):
    for seed in seeds:
        check_region(seed)


def check_network(seed):
    case = Roads(
        seed, name=RISING[seed % 8], p=2 + seed // 16 % 2, parts=1 + seed % 3 // 2, count=6
    )
    instance, exact = case.problem._instance, locbb.solve(case.problem, method="segments")
    if not taken(instance) or exact.locations is None:
        return
    outcomes = stopped_and_whole(instance, seed)
    encloses(instance, outcomes, exact)
    assert outcomes[1].ending == "optimal" or exact.status != "optimal", (seed, outcomes)


@pytest.mark.parametrize("seeds", batches(128, 32))
def test_networks(seeds):
    for seed in seeds:
        check_network(seed)


def by_partitions(case, join):
    """The optimum without separation: the best way to share the points among single facilities."""
    n, full = len(case.points), 2 ** len(case.points) - 1
    arguments = {**case.arguments, "p": 1, "protected": case.points, "region": case.shape}
    alone = {}
    for group in range(1, full + 1):
        members = [i for i in range(n) if group >> i & 1 and case.weights[i]]
        part = members and locbb.Problem(case.points[members], case.weights[members], **arguments)
        alone[group] = case.sign * locbb.solve(part, method="boxes").value if members else 0.0
    best = dict(alone)
    for _ in range(case.p - 1):
        best = {
            group: min(
                [best[group]]
                + [join(alone[g], best[group - g]) for g in range(1, group) if g & group == g]
            )
            for group in best
        }
    return case.sign * best[full]


@pytest.mark.parametrize("seed", range(0, 12, 2))
def test_four_facilities_are_the_best_partition(seed):
    name = ["weber", "center", "cube"][seed % 3]
    case = attracting(seed, name=name, metric=METRICS[seed // 2], p=4, n=6)
    case.separation = case.arguments["separation"] = 0.0
    case.problem = locbb.Problem(case.points, case.weights, **case.arguments)
    result = locbb.solve(case.problem)
    case.check(result, 200)
    optimum = by_partitions(case, max if name == "center" else lambda a, b: a + b)
    assert result.status == "optimal"
    assert result.value == pytest.approx(optimum, rel=3e-6, abs=1e-8 * case.problem.scale)
