"""Many facilities: values and proven gaps on published instances, against spopt, and at scale.

Run `python benchmarks/many.py [p654.tsp]`. The file is TSPLIB's instance p654, which is not
included. `--help` tells how to select tables and instances. Times include building the problem.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import locbb
from locbb.solvers.many.pockets import voronoi_points
from locbb.solvers.many.voronoi import choose_voronoi_points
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


def timed(function):
    """The result, the seconds on the clock, and those of this process's CPU."""
    clock, cpu = time.perf_counter(), time.process_time()
    return function(), time.perf_counter() - clock, time.process_time() - cpu


def heading(title, *columns):
    print(f"\n## {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


MEASURES = ("value", "above target", "proven gap", "seconds", "CPU seconds")


def measures(build, target, options):
    result, seconds, cpu = timed(lambda: locbb.solve(build(), **options))
    excess, gap = f"{result.value / target - 1:+.4%}", f"{result.gap:.4%}"
    gap = "optimal" if result.status == "optimal" else gap
    return f"{result.value:.4f}", excess, gap, f"{seconds:.1f}", f"{cpu:.1f}"


def selected(arguments):
    for (n, p), values in OBNOXIOUS.items():
        if n in (arguments.n or [n]) and p in (arguments.p or [p]):
            yield n, p, values


def voronoi(arguments, options):
    columns = ("points", "paper's at points", "ours", "paper's polished", "ours", "CPU seconds")
    heading("The paper's method", "n", "p", *columns)
    for n, p, (_, at_points, polished, _) in selected(arguments):
        problem = in_square(n, p, MIN_DISTANCE[n])
        ours = choose_voronoi_points(problem, Run(method="voronoi")).value
        result, _, cpu = timed(lambda: locbb.solve(problem, method="voronoi", **options))  # noqa: B023
        values = (f"{value:.2f}" for value in (at_points, ours, polished, result.value))
        row(n, p, len(voronoi_points(problem)), *values, f"{cpu:.1f}")


def obnoxious(arguments, options):
    heading("With minimum distances", "n", "p", "paper's", "target", *MEASURES)
    for n, p, (*_, polished, target) in selected(arguments):
        build = partial(in_square, n, p, MIN_DISTANCE[n])
        row(n, p, f"{polished:.2f}", f"{target:.4f}", *measures(build, target, options))


def unconstrained(arguments, options):
    heading("Without minimum distances", "n", "p", "paper's, rounded", *MEASURES)
    for n, p, (target, *_) in selected(arguments):
        row(n, p, f"{target:.2f}", *measures(partial(in_square, n, p), target, options))


def p654(arguments, options):
    if arguments.file is None:
        print("\np654 is left out: give the path of p654.tsp.")
        return
    points = locbb.read_points(arguments.file)
    heading("p654", "p", "best known", *MEASURES)
    for p, target in P654.items():
        if p in (arguments.p or [p]):
            build = partial(locbb.Problem, points, p=p)
            row(p, f"{target:.4f}", *measures(build, target, options))


def spopt(arguments, options):
    """spopt chooses among the demand points, with HiGHS. Its time includes building its model."""
    import pulp
    from scipy.spatial.distance import cdist
    from spopt.locate import PMedian

    points, p = congruential(500), 10

    def theirs():
        model = PMedian.from_cost_matrix(cdist(points, points), np.ones(len(points)), p)
        return model.solve(pulp.HiGHS(msg=False), results=False).problem.objective.value()

    value, seconds, cpu = timed(theirs)
    result, our_seconds, our_cpu = timed(lambda: locbb.solve(locbb.Problem(points, p=p), **options))
    sooner = next(moment.seconds for moment in result.stats.history if moment.value < value)
    heading("Beside spopt, n = 500, p = 10", "", "value", "seconds", "CPU seconds", "times sooner")
    row("spopt", f"{value:.4f}", f"{seconds:.1f}", f"{cpu:.1f}", 1)
    row("locbb, first better value", "", f"{sooner:.3f}", "", f"{seconds / sooner:.0f}")
    ours = f"{result.value:.4f}", f"{our_seconds:.1f}", f"{our_cpu:.1f}"
    row(f"locbb, to a gap of {result.gap:.4%}", *ours, f"{seconds / our_seconds:.0f}")


def solve_uniform(n, p, options):
    points = np.random.default_rng(0).random((n, 2))
    result, seconds, cpu = timed(lambda: locbb.solve(locbb.Problem(points, p=p), **options))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    times = f"{seconds:.1f}", f"{cpu:.1f}"
    return f"{result.value:.2f}", f"{result.gap:.2%}", *times, f"{megabytes:.0f}"


def large(arguments, options):
    heading("Uniform points", "n", "p", "value", "proven gap", "seconds", "CPU seconds", "peak MB")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        row("100,000", 20, *fresh.submit(solve_uniform, 100_000, 20, options).result())


TABLES = {f.__name__: f for f in (voronoi, obnoxious, unconstrained, p654, large, spopt)}


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", nargs="?", help="TSPLIB's p654.tsp")
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("-n", nargs="+", type=int, help="only the instances of these sizes")
    parser.add_argument("-p", nargs="+", type=int, help="only these numbers of facilities")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args(argv)
    for name in arguments.tables:
        TABLES[name](arguments, {"time_limit": arguments.time_limit, "threads": arguments.threads})


if __name__ == "__main__":
    main()
