"""The exact search by itself: `python benchmarks/search.py [p654.tsp]`.

Growth with n, the gain from SIMD and from threads, the cost of a traced formula, and Table 1 of
Suzuki and Drezner (2013). With TSPLIB's p654, also its two and three facilities.
"""

import os
import sys
from unittest import mock

import numpy as np

import locbb
from common import (
    duration,
    geometric_mean,
    paper_tolerance,
    peak_megabytes,
    prove,
    ratio,
    signed,
    table,
)

SEEDS = range(5)

PAPER = {
    10: 8.49,
    20: 0.05,
    50: 2.15,
    100: 5.16,
    200: 2.71,
    500: 85.44,
    1000: 286.2,
    2000: 1585.68,
    5000: 25690.11,
}
"""Mean seconds in Table 1, on one thread of an Intel i7-870."""

P654 = {2: 815313.2961, 3: 551062.8811}
"""The best known values."""


def seconds(p, n, seeds=SEEDS, **options):
    instances = (signed(n, seed) for seed in seeds)
    return geometric_mean(
        [prove(x, w, p=p, options=paper_tolerance(w) | options)[1] for x, w in instances]
    )


def megabytes(p, n, seed=0):
    return peak_megabytes(
        f"import common, locbb; x, w = common.signed({n}, {seed})\n"
        f"locbb.solve(locbb.Problem(x, w, p={p}), **common.paper_tolerance(w))"
    )


def growth():
    for p, sizes in ((1, (10**3, 10**4, 10**5, 10**6)), (2, (10**2, 10**3))):
        for n in sizes:
            yield p, f"{n:,}", duration(seconds(p, n)), f"{megabytes(p, n):.0f} MB"


def gains():
    for p, n in ((1, 1000), (1, 10**5), (2, 1000)):
        times = {}
        for level in ("scalar", "avx2", "avx512", "neon"):
            with mock.patch.dict(os.environ, LOCBB_SIMD=level):
                try:
                    times[level] = seconds(p, n, SEEDS[:3], threads=1)
                except ValueError:  # the processor lacks it
                    continue
        scalar, widest = times.pop("scalar"), seconds(p, n, SEEDS[:3], threads=1)
        simd = ", ".join(f"{level} {ratio(scalar / time)}" for level, time in times.items())
        yield (
            p,
            f"{n:,}",
            duration(scalar),
            simd,
            ratio(widest / seconds(p, n, SEEDS[:3], threads=2)),
        )


def traced():
    for name, change in (("positive", np.abs), ("signed", np.asarray)):
        own, custom = (
            geometric_mean(
                [
                    prove(x, change(w), objective=objective)[1]
                    for x, w in (signed(1000, s) for s in SEEDS)
                ]
            )
            for objective in (locbb.Weber(), locbb.Custom(lambda d: d))
        )
        yield name, duration(own), duration(custom), ratio(custom / own)


def table_one():
    for n, theirs in PAPER.items():
        runs = [
            prove(x, w, p=2, options=paper_tolerance(w))
            for x, w in (signed(n, seed) for seed in range(10))
        ]
        nodes, queues = np.array(
            [(result.stats.nodes, result.stats.peak_queue) for result, _ in runs]
        ).T
        times = [time for _, time in runs]
        memory = f"{megabytes(2, n, int(queues.argmax())):.0f} MB"
        counts = f"{nodes.mean():,.0f}", f"{nodes.max():,}", f"{queues.max():,}"
        yield n, *counts, duration(np.mean(times)), duration(max(times)), memory, f"{theirs:,g} s"


def drilling(path):
    points = locbb.read_points(path).points
    for p, known in P654.items():
        result, time = prove(points, None, p=p, options={"method": "boxes"})
        yield (
            p,
            f"{result.value:.4f}",
            f"{result.bound:.4f}",
            known,
            f"{result.stats.nodes:,}",
            duration(time),
        )


def main(p654=None):
    table("Growth", ["p", "n", "Time", "Peak memory"], growth())
    table(
        "SIMD and threads",
        ["p", "n", "Scalar, one thread", "Gain from SIMD", "From a second thread"],
        gains(),
    )
    table(
        "A traced formula, n = 1000",
        ["Weights", "`Weber()`", "`Custom(lambda d: d)`", "Ratio"],
        traced(),
    )
    header = [
        "n",
        "Mean nodes",
        "Most nodes",
        "Longest queue",
        "Mean time",
        "Longest time",
        "Peak memory",
        "The paper's mean time",
    ]
    table("Two facilities", header, table_one())
    if p654:
        table("p654", ["p", "Value", "Bound", "Best known", "Nodes", "Time"], drilling(p654))


if __name__ == "__main__":
    main(*sys.argv[1:])
