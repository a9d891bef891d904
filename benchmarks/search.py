"""The exact search by itself: `python benchmarks/search.py [DATA]`.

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
    in_fresh_process,
    paper_tolerance,
    prove,
    ratio,
    signed,
    table,
)
from public import Data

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


def growth():
    for p, sizes in ((1, (10**3, 10**4, 10**5, 10**6)), (2, (10**2, 10**3, 10**4))):
        for n in sizes:
            time, memory = in_fresh_process(seconds, p, n)
            yield p, f"{n:,}", duration(time), memory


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


def ten_pairs(n):
    """Nodes, the longest queue and seconds for each of ten instances."""
    instances = (signed(n, seed) for seed in range(10))
    runs = (prove(x, w, p=2, options=paper_tolerance(w)) for x, w in instances)
    return np.array([(r.stats.nodes, r.stats.peak_queue, time) for r, time in runs]).T


def table_one():
    for n, theirs in PAPER.items():
        (nodes, queues, times), memory = in_fresh_process(ten_pairs, n)
        counts = (f"{count:,.0f}" for count in (nodes.mean(), nodes.max(), queues.max()))
        spent = map(duration, (np.median(times), times.mean(), times.max()))
        yield n, *counts, *spent, memory, f"{theirs:,g} s"


def drilling(data):
    points = Data(data).tsplib("p654")
    for p, known in P654.items():
        result, time = prove(points, None, p=p)
        yield (
            p,
            f"{result.value:.4f}",
            f"{result.bound:.4f}",
            known,
            f"{result.stats.nodes:,}",
            duration(time),
        )


TABLES = {
    growth: ("Growth", "p | n | Time | Peak memory"),
    gains: (
        "SIMD and threads",
        "p | n | Scalar, one thread | Gain from SIMD | From a second thread",
    ),
    traced: ("A traced formula, n = 1000", "Weights | `Weber()` | `Custom(lambda d: d)` | Ratio"),
    table_one: (
        "Two facilities",
        "n | Mean nodes | Most nodes | Longest queue | Median time | Mean | Longest | Peak memory "
        "| The paper's mean",
    ),
}


def main(data=None):
    for rows, (title, header) in TABLES.items():
        table(title, header, rows())
    if data:
        table("p654", "p | Value | Bound | Best known | Nodes | Time", drilling(data))


if __name__ == "__main__":
    main(*sys.argv[1:])
