"""Listed sites and matrices: `python benchmarks/sites.py DATA`; see public.py."""

from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

import locbb
from common import duration, geometric_mean, in_fresh_process, ratio, timed
from many import congruential
from tables import GROUP, ONE, group, main, one, reached, solved
from textbook import highs

# The published optima of pmed1 to pmed40, and of TSPLIB's points with distances rounded down.
MEDIANS = [
    5819, 4093, 4250, 3034, 1355, 7824, 5631, 4445, 2734, 1255, 7696, 6634, 4374, 2968, 1729,
    8162, 6999, 4809, 2845, 1789, 9138, 8579, 4619, 2961, 1828, 9917, 8307, 4498, 3033, 1989,
    10086, 9297, 4700, 3013, 10400, 9934, 5057, 11060, 9423, 5128,
]  # fmt: skip
CENTRES = [
    127, 98, 93, 74, 48, 84, 64, 55, 37, 20, 59, 51, 36, 26, 18, 47, 39, 28, 18, 13, 40, 38, 22,
    15, 11, 38, 32, 18, 13, 9, 30, 29, 15, 11, 30, 27, 15, 29, 23, 13,
]  # fmt: skip
TSPLIB = {
    "rl1304": {
        5: 3099073, 10: 2134295, 20: 1412108, 50: 795012, 100: 491639, 200: 268573, 300: 177326,
        400: 128332, 500: 97024,
    },
    "fl1400": {
        5: 174877, 10: 100601, 20: 57191, 50: 28486, 100: 15962,
    },
    "pcb3038": {
        5: 1777835, 10: 1211704, 20: 839494, 50: 506339, 100: 351500, 150: 280128, 200: 237399,
        300: 186833, 400: 156276, 500: 134798,
    },
}  # fmt: skip


def rounded_down(data, name):
    return np.floor(cdist(*[data.tsplib(name)] * 2))


def matrices(data, options):
    graphs = [data.pmed(number) for number in range(1, 41)]
    for objective, targets in ((locbb.Weber(), MEDIANS), (locbb.Center(), CENTRES)):
        builds = [partial(locbb.MatrixProblem, d, p=p, objective=objective) for d, p in graphs]
        yield f"pmed1 to pmed40, `{objective}`", *group(builds, targets, options)
    longer = options | {"time_limit": 2 * options["time_limit"]}
    for name, optima in TSPLIB.items():
        builds = [
            partial(locbb.MatrixProblem, table, p=p)
            for table in [rounded_down(data, name)]
            for p in optima
        ]
        yield f"{name}, p from 5 to {max(optima)}", *group(builds, optima.values(), longer)


def beside_highs(data, options):
    ratios = []
    for number in range(6, 16):
        distances, p = data.pmed(number)
        result, ours = solved(partial(locbb.MatrixProblem, distances, p=p), options, 0.3)
        value, proven, theirs = highs(distances, options["time_limit"], p=p)
        assert result.status == "optimal"
        assert not proven or round(value) == result.value
        ratios.append(theirs / ours)
        yield f"pmed{number}", duration(ours), duration(theirs), ratio(ratios[-1])
    yield "Geometric mean", "", "", ratio(geometric_mean(ratios))


def on_demand(points, p, options):
    return one(partial(locbb.Problem, points, p=p, candidates="demand"), options)


def large(data, options):
    longer = options | {"time_limit": 5 * options["time_limit"]}
    for p in (100, 1000):
        cells, memory = in_fresh_process(on_demand, data.tsplib("usa13509"), p, longer)
        yield f"usa13509, in {memory}", p, *cells


def beside_kmedoids(data, options):
    """FasterPAM from one random start, which proves nothing."""
    import kmedoids

    for name, p in (("rl1304", 10), ("rl1304", 100), ("pcb3038", 10), ("pcb3038", 100)):
        table = rounded_down(data, name)
        found, theirs = timed(partial(kmedoids.fasterpam, table, p, random_state=0))
        result, ours = solved(partial(locbb.MatrixProblem, table, p=p), options)
        sooner = ours - result.stats.seconds + reached(result, found.loss)
        above = f"{found.loss / result.value - 1:.2%}"
        yield name, p, above, duration(theirs), duration(sooner), duration(ours)


def beside_spopt(data, options):
    """With HiGHS, spopt takes longer than with CBC."""
    import pulp
    from spopt.locate import PMedian

    points, p = congruential(200), 10

    def theirs():
        model = PMedian.from_cost_matrix(cdist(points, points), np.ones(len(points)), p)
        return model.solve(pulp.PULP_CBC_CMD(msg=False), results=False).problem.objective.value()

    value, seconds = timed(theirs, budget=0)
    yield "spopt", f"{value:.4f}", duration(seconds), ""
    for name, candidates in (("locbb", "demand"), ("locbb, anywhere", None)):
        result, ours = solved(
            partial(locbb.Problem, points, p=p, candidates=candidates), options, 0.3
        )
        assert result.status == "optimal"
        yield name, f"{result.value:.4f}", duration(ours), ratio(seconds / ours)


TABLES = {
    matrices: ("Matrices", f"Instances | {GROUP}"),
    beside_highs: ("Beside HiGHS", "Instance | locbb | HiGHS | Ratio"),
    large: ("The demand points as sites", f"Instance | p | {ONE}"),
    beside_kmedoids: (
        "Beside kmedoids",
        "Instance | p | Its excess | Its time | Ours to its value | Ours to a proof",
    ),
    beside_spopt: ("Beside spopt, 200 points, p = 10", "Solver | Value | Time | Ratio"),
}

if __name__ == "__main__":
    main(__doc__, TABLES)
