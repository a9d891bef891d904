"""Many facilities anywhere in a region: `python benchmarks/many.py [DATA]`; see public.py."""

from functools import partial

import numpy as np

import locbb
from common import duration, in_fresh_process, timed
from locbb.solvers.many.pockets import voronoi_points
from locbb.solvers.many.voronoi import choose_voronoi_points
from locbb.solvers.run import Run
from tables import GROUP, ONE, group, main, one

MIN_DISTANCE = {100: 0.95, 500: 0.42, 1000: 0.3}

# Kalczynski and Drezner, "The obnoxious facilities planar p-median problem", Table 2: the values
# without minimum distances, at Voronoi points, and polished. The last is the target: the best
# value that was known before this solver, from a swap search on the feasible arcs.
OBNOXIOUS = {
    (100, 2): (288.99, 293.66, 292.62, 292.6230),
    (100, 3): (228.67, 242.10, 241.15, 241.1490),
    (100, 4): (192.25, 209.54, 207.52, 206.1029),
    (100, 5): (164.60, 188.00, 185.80, 185.7964),
    (100, 10): (100.76, 142.60, 139.40, 139.2729),
    (100, 15): (74.47, 131.57, 126.23, 124.4809),
    (100, 20): (59.48, 127.48, 119.48, 117.7250),
    (500, 2): (1476.06, 1501.01, 1497.92, 1497.9160),
    (500, 3): (1154.12, 1175.26, 1169.50, 1169.5049),
    (500, 4): (950.36, 965.45, 964.11, 960.9550),
    (500, 5): (856.12, 879.95, 874.82, 874.8228),
    (500, 10): (575.67, 619.30, 614.91, 614.4133),
    (500, 15): (449.89, 515.68, 508.18, 507.2628),
    (500, 20): (382.69, 452.57, 445.04, 443.8901),
    (1000, 2): (2912.11, 2945.71, 2943.87, 2943.8691),
    (1000, 3): (2304.30, 2324.58, 2323.52, 2323.3264),
    (1000, 4): (1920.37, 1922.81, 1921.37, 1921.3841),
    (1000, 5): (1731.63, 1752.09, 1750.51, 1750.5204),
    (1000, 10): (1177.97, 1219.96, 1215.08, 1215.0805),
    (1000, 15): (942.47, 993.98, 988.84, 987.9710),
    (1000, 20): (798.55, 868.66, 863.50, 862.7050),
}

# The best known values of the planar p-median literature.
P654 = {
    2: 815313.2961,
    3: 551062.8811,
    4: 288190.986,
    5: 209068.7935,
    6: 180488.2126,
    7: 163704.1681,
    8: 147050.7904,
    9: 130936.1241,
    10: 115339.0328,
    11: 100133.2007,
    12: 94152.05495,
    13: 89454.76125,
    14: 84807.66902,
    15: 80177.04220,
    20: 63389.02384,
    25: 52209.51060,
    30: 44705.19205,
    35: 39257.26849,
    40: 35704.40759,
    45: 32306.97211,
    50: 29338.01064,
}


def congruential(n):
    """The first n of the paper's points, in the square [0, 10]²."""
    columns = [[seed * pow(12219, k, 100_000) % 100_000 for k in range(n)] for seed in (97, 367)]
    return np.array(columns).T / 10_000


def in_square(n, p, min_distance=0.0):
    square = locbb.Box((0, 0), (10, 10))
    return locbb.Problem(congruential(n), p=p, region=square, min_distance=min_distance)


def published(data, options):
    for name, least in (("with minimum distances", MIN_DISTANCE), ("without them", {})):
        builds = [partial(in_square, n, p, least.get(n, 0.0)) for n, p in OBNOXIOUS]
        targets = [values[-1 if least else 0] for values in OBNOXIOUS.values()]
        yield f"Kalczynski and Drezner, {name}", *group(builds, targets, options)
    builds = [partial(locbb.Problem, data.tsplib("p654"), p=p) for p in P654]
    yield "p654", *group(builds, P654.values(), options)


def medians(data, options):
    for name, counts, factor in (("u1060", (10, 20, 50, 100), 1), ("pcb3038", (50, 100), 5)):
        longer = options | {"time_limit": factor * options["time_limit"]}
        for p in counts:
            yield name, p, *one(partial(locbb.Problem, data.tsplib(name), p=p), longer)
    counties = data.places("uscounty.csv", "POP")
    for p in (10, 25, 50):
        yield (
            "US counties",
            p,
            *one(partial(locbb.Problem, *counties, p=p, metric="sphere"), options),
        )


def covers(data, options):
    cities = data.places("us-cities-top-1k.csv", "Population")
    for p in (10, 30):
        model = {"p": p, "metric": "sphere", "objective": locbb.MaxCover(150)}
        yield (
            "`MaxCover(150)`, US cities",
            p,
            *one(partial(locbb.Problem, *cities, **model), options),
        )
    for name in ("pr439", "rat783"):
        for p in (10, 20, 30):
            build = partial(locbb.Problem, data.tsplib(name), p=p, objective=locbb.Center())
            yield f"`Center`, {name}", p, *one(build, options)


def uniform(n, options, **model):
    return one(partial(locbb.Problem, np.random.default_rng(0).random((n, 2)), **model), options)


def others(data, options):
    brief = options | {"time_limit": options["time_limit"] / 3}
    yield "200 points, `separation=0.45`", 6, *uniform(200, brief, p=6, separation=0.45)
    yield "300 points, `KCentrum(30)`", 6, *uniform(300, brief, p=6, objective=locbb.KCentrum(30))
    cells, memory = in_fresh_process(partial(uniform, p=20), 100_000, options)
    yield f"100,000 points, in {memory}", 20, *cells


def voronoi(data, options):
    for (n, p), (_, at_points, polished, _) in OBNOXIOUS.items():
        problem = in_square(n, p, MIN_DISTANCE[n])
        chosen = choose_voronoi_points(problem._instance, Run(**options | {"threads": 1}))
        final, seconds = timed(partial(locbb.solve, problem, method="voronoi", **options), budget=0)
        values = at_points, f"{chosen.value:.2f}", polished, f"{final.value:.2f}"
        yield n, p, len(voronoi_points(problem._instance)), *values, duration(seconds)


TABLES = {
    published: ("Published values", f"Instances | {GROUP}"),
    medians: ("Medians", f"Instance | p | {ONE}"),
    covers: ("Covers and centres", f"Instance | p | {ONE}"),
    others: ("Uniform points", f"Instance | p | {ONE}"),
    voronoi: (
        "The method of Kalczynski and Drezner",
        "n | p | Points | The paper's at points | Ours | Its polished | Ours | Time",
    ),
}

if __name__ == "__main__":
    main(__doc__, TABLES)
