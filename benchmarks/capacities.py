"""Opening costs and capacities: `python benchmarks/capacities.py [DATA]`; see public.py."""

from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

import locbb
from common import duration, ratio
from tables import GROUP, ONE, main, one, solved, summary
from textbook import highs

CAP = [41, 42, 43, 44, 51, *(10 * group + k for group in range(6, 14) for k in range(1, 5))]
UNCAPACITATED = [10 * group + k for group in (7, 10, 13) for k in range(1, 5)]


def beside(name, instances, options):
    """`instances` are costs, rules and a known value, or else `None` for that of HiGHS."""
    runs, peers, targets = [], [], []
    for costs, rules, known in instances:
        runs.append(solved(partial(locbb.MatrixProblem, costs, **rules), options))
        peers.append(highs(costs, options["time_limit"], **rules))
        targets.append(known or peers[-1][0] or np.inf)
    _, proven, seconds = zip(*peers, strict=True)
    faster = ratio(sum(seconds) / sum(time for _, time in runs))
    return name, *summary(runs, targets), sum(proven), duration(sum(seconds)), faster


def warehouses(data, options):
    yield beside("cap41 to cap134", ((*data.cap(number), None) for number in CAP), options)
    free = (
        (costs, {"opening_cost": rules["opening_cost"]}, None)
        for costs, rules in map(data.cap, UNCAPACITATED)
    )
    yield beside("Without capacities", free, options)


def medians(data, options):
    for first in (1, 11):
        instances = map(data.pmedcap, range(first, first + 10))
        yield beside(f"pmedcap{first:02} to {first + 9}", instances, options)


def cornuejols(seed, plenty, n=1000, m=100):
    """After Cornuéjols, Sridharan and Thizy (1991). All capacities hold `plenty` times the load."""
    rng = np.random.default_rng(seed)
    customers, sites = rng.random((n, 2)), rng.random((m, 2))
    loads, sizes = rng.uniform(5, 35, n).round(), rng.uniform(10, 160, m)
    opening = rng.uniform(0, 90, m) + rng.uniform(100, 110, m) * np.sqrt(sizes)
    capacity = (sizes * plenty * loads.sum() / sizes.sum()).round()
    rules = {"opening_cost": opening, "capacity": capacity, "loads": loads, "split": True}
    return 10 * loads[:, None] * cdist(customers, sites), rules, None


def generated(data, options):
    for plenty in (3, 5, 10):
        yield beside(f"1000 × 100, {plenty} times the load", [cornuejols(1, plenty)], options)


def regions(data, options):
    rng = np.random.default_rng(0)
    points, weights = rng.random((1000, 2)), rng.uniform(1, 10, 1000)
    for split in (True, False):
        rules = {"p": 10, "capacity": 1.05 * weights.sum() / 10, "split": split}
        yield (
            f"1000 points, p = 10, `split={split}`",
            *one(partial(locbb.Problem, points, weights, **rules), options),
        )
    cities = partial(
        locbb.Problem, *data.places("us-cities-top-1k.csv", "Population"), metric="sphere"
    )
    yield (
        "US cities, `SetCover(300)`",
        *one(partial(cities, objective=locbb.SetCover(300)), options),
    )
    for cost in (1e9, 1e8):
        yield (
            f"US cities, `opening_cost={cost:g}`",
            *one(partial(cities, opening_cost=cost), options),
        )


BESIDE = f"Instances | {GROUP} | HiGHS proves | Its time | Ratio"
TABLES = {
    warehouses: ("OR-Library's warehouses", BESIDE),
    medians: ("Whole assignments", BESIDE),
    generated: ("Shared demand", BESIDE),
    regions: ("Anywhere in a region", f"Instance | {ONE}"),
}

if __name__ == "__main__":
    main(__doc__, TABLES)
