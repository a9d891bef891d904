"""Many facilities: values and proven gaps on published instances, against spopt, and at scale.

Run `python benchmarks/many.py [p654.tsp]`. The file is TSPLIB's instance p654, which is not
included. `--help` tells how to select tables. Times include building the problem.
"""

import argparse
from functools import partial

import numpy as np

import locbb
from common import duration, in_fresh_process, ratio, table, timed
from locbb.solvers.many.pockets import voronoi_points
from locbb.solvers.many.voronoi import choose_voronoi_points, polish
from locbb.solvers.run import Run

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


def solved(build, options):
    """The result and the seconds of one solve."""
    return timed(lambda: locbb.solve(build(), **options), budget=0)


MEASURES = "Value | Above the target | Proven gap | Time"


def measures(build, target, options):
    result, seconds = solved(build, options)
    gap = "optimal" if result.status == "optimal" else f"{result.gap:.4%}"
    return f"{result.value:.4f}", f"{result.value / target - 1:+.4%}", gap, duration(seconds)


def voronoi(options):
    for (n, p), (_, at_points, polished, _) in OBNOXIOUS.items():
        problem = in_square(n, p, MIN_DISTANCE[n])
        run = Run(method="voronoi", time_limit=options["time_limit"])
        choice, seconds = timed(partial(choose_voronoi_points, problem, run), budget=0)
        ours = f"{choice.value:.2f}"
        final = polish(choice).value
        yield (
            n,
            p,
            len(voronoi_points(problem._instance)),
            at_points,
            ours,
            polished,
            f"{final:.2f}",
            duration(seconds),
        )


def obnoxious(options):
    for (n, p), (*_, polished, target) in OBNOXIOUS.items():
        build = partial(in_square, n, p, MIN_DISTANCE[n])
        yield n, p, polished, target, *measures(build, target, options)


def unconstrained(options):
    for (n, p), (target, *_) in OBNOXIOUS.items():
        yield n, p, target, *measures(partial(in_square, n, p), target, options)


def p654(options, path):
    points = locbb.read_points(path)
    for p, target in P654.items():
        yield p, target, *measures(partial(locbb.Problem, points, p=p), target, options)


def spopt(options):
    """spopt chooses among the demand points. With HiGHS it takes longer than with CBC."""
    import pulp
    from scipy.spatial.distance import cdist
    from spopt.locate import PMedian

    points, p = congruential(500), 10

    def theirs():
        model = PMedian.from_cost_matrix(cdist(points, points), np.ones(len(points)), p)
        return model.solve(pulp.PULP_CBC_CMD(msg=False), results=False).problem.objective.value()

    value, seconds = timed(theirs, budget=0)
    result, ours = solved(partial(locbb.Problem, points, p=p), options)
    sooner = next(moment.seconds for moment in result.stats.history if moment.value < value)
    yield "spopt", f"{value:.4f}", duration(seconds), ""
    yield "locbb, first better value", "", duration(sooner), ratio(seconds / sooner)
    yield (
        f"locbb, to a gap of {result.gap:.4%}",
        f"{result.value:.4f}",
        duration(ours),
        ratio(seconds / ours),
    )


def solve_uniform(n, p, options):
    points = np.random.default_rng(0).random((n, 2))
    result, seconds = solved(partial(locbb.Problem, points, p=p), options)
    return f"{n:,}", p, f"{result.value:.2f}", f"{result.gap:.2%}", duration(seconds)


def large(options):
    cells, memory = in_fresh_process(solve_uniform, 100_000, 20, options)
    yield *cells, memory


TABLES = {
    voronoi: (
        "The paper's method",
        "n | p | Points | The paper's at points | Ours | Its polished | Ours | Time",
    ),
    obnoxious: ("With minimum distances", f"n | p | The paper's | Target | {MEASURES}"),
    unconstrained: ("Without minimum distances", f"n | p | The paper's, rounded | {MEASURES}"),
    p654: ("p654", f"p | Best known | {MEASURES}"),
    large: ("Uniform points", "n | p | Value | Proven gap | Time | Peak memory"),
    spopt: ("Beside spopt, n = 500, p = 10", "Solver | Value | Time | Sooner"),
}


def main():
    names = [rows.__name__ for rows in TABLES]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", nargs="?", help="TSPLIB's p654.tsp")
    parser.add_argument("--tables", nargs="+", choices=names, default=names)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    options = {"time_limit": arguments.time_limit, "threads": arguments.threads}
    for rows, (title, header) in TABLES.items():
        data = [arguments.file] if rows is p654 else []
        if rows.__name__ in arguments.tables and all(data):
            table(title, header, rows(options, *data))


if __name__ == "__main__":
    main()
