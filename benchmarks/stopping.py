"""How long Ctrl-C has to wait: `python benchmarks/stopping.py [part of a case's name]`.

A timer sends a signal every 5 ms. The longest time in which Python handles none is the longest that
Ctrl-C would go unnoticed, in whatever stage. The last signal raises, which times the way out.
Time in which a busy machine ran other programs does not count.
"""

import signal
import sys
import time

import numpy as np

import locbb
from common import duration, table

SECONDS = 3.0

rng = np.random.default_rng(0)


def points(n, k=2, **model):
    return locbb.Problem(rng.random((n, k)), rng.uniform(0.5, 1, n), **model)


def signed(n, **model):
    return locbb.Problem(rng.random((n, 2)), rng.uniform(-1, 1, n), **model)


def circle(n):
    angles = rng.uniform(0, 2 * np.pi, n)
    return locbb.Problem(np.c_[np.cos(angles), np.sin(angles)], rng.uniform(-1, 1, n))


def waves(d):
    return sum(np.sin(k * d) / k for k in range(1, 40))


def streets(side, demand, **model):
    node = np.arange(side * side).reshape(side, side)
    edges = np.vstack([np.c_[nodes[:-1].ravel(), nodes[1:].ravel()] for nodes in (node, node.T)])
    weights = np.bincount(rng.integers(side * side, size=demand), minlength=side * side)
    return locbb.NetworkProblem(edges, rng.uniform(1, 2, len(edges)), weights, **model)


def linked(p, each, reach, **model):
    from scipy import sparse

    n, own = p * each, np.arange(p).repeat(each)
    flows = sparse.coo_array((rng.uniform(0.5, 1, n), (own, np.arange(n))))
    heads = np.arange(p).repeat(2)
    tails = (heads + rng.integers(1, reach, 2 * p)) % p
    links = sparse.coo_array((rng.random(2 * p), (heads, tails)), shape=(p, p))
    return locbb.LinkedProblem(50 * rng.random((n, 2)), flows, links + links.T, **model)


def on_sites(n, m, **model):
    return points(n, candidates=rng.random((m, 2)), **model)


def huff():
    return locbb.Huff(rng.random((8, 2)))


def ordered(n, **model):
    return points(n, objective=locbb.OrderedMedian(rng.normal(size=n)), **model)


CASES = {
    "OrderedMedian, 300,000 points": lambda: (ordered(300_000), {}),
    "OrderedMedian, 10,000 points, p=2": lambda: (ordered(10_000, p=2), {}),
    "Range anywhere, 10⁶ points": lambda: (
        points(10**6, objective=locbb.Range(), region="anywhere"),
        {},
    ),
    "Gini, 10⁶ points": lambda: (points(10**6, objective=locbb.Gini()), {}),
    "Weber, 10⁶ points, p=2": lambda: (signed(10**6, p=2), {}),
    "Weber, 10⁶ points on the hull": lambda: (circle(10**6), {}),
    "Weber, 10⁶ points on the sphere": lambda: (signed(10**6, metric="sphere"), {}),
    "Triangles, 10⁶ points": lambda: (signed(10**6), {"method": "triangles"}),
    "Arcs, 100,000 discs": lambda: (points(10**5, min_distance=0.004), {"method": "arcs"}),
    "A long formula, 100,000 points": lambda: (points(10**5, objective=locbb.Custom(waves)), {}),
    "Weiszfeld, 10⁶ points in 8 dimensions": lambda: (points(10**6, 8), {}),
    "Huff, 100,000 points, p=20": lambda: (
        points(10**5, objective=huff(), p=20),
        {"time_limit": 4},
    ),
    "Huff, 2,000 points and sites, p=20": lambda: (
        on_sites(2000, 2000, objective=huff(), p=20),
        {"time_limit": 4},
    ),
    "Median, 50,000 points and sites, p=10": lambda: (
        on_sites(50_000, 50_000, objective=locbb.Median(), p=10),
        {},
    ),
    "100,000 points, p=20": lambda: (points(10**5, p=20), {}),
    "20,000 points and sites, p=500": lambda: (on_sites(20_000, 20_000, p=500), {}),
    "A matrix of 3,000 squared, p=100": lambda: (
        locbb.MatrixProblem(rng.random((3000, 3000)), p=100),
        {},
    ),
    "Center, 2,000 points, p=30": lambda: (points(2000, objective=locbb.Center(), p=30), {}),
    "MaxCover, 3,000 points, p=20": lambda: (points(3000, objective=locbb.MaxCover(0.1), p=20), {}),
    "Separation, 500 points, p=12": lambda: (points(500, p=12, separation=0.3), {}),
    "Capacities, 20,000 points, p=20": lambda: (points(20_000, p=20, capacity=790), {}),
    "Whole assignments by HiGHS": lambda: (on_sites(200, 60, p=20, capacity=7.7), {}),
    "Streets, 10⁶ nodes": lambda: (streets(1000, 50), {}),
    "Streets, 20,000 nodes, p=2": lambda: (streets(140, 3000, p=2), {}),
    "Linked, 20,000 facilities": lambda: (linked(20_000, 20, 20), {}),
    "Linked at random, 3,000 facilities": lambda: (linked(3000, 5, 3000), {}),
    "Linked, Manhattan": lambda: (linked(5000, 20, 20, metric="manhattan"), {}),
    "Linked, minimax": lambda: (linked(3000, 10, 3000, criterion="max"), {}),
    "Linked on the sphere": lambda: (linked(4, 50_000, 4, metric="sphere"), {}),
}


def clocks():
    return np.array([time.perf_counter(), time.process_time()])


def delays(problem, options):
    """The longest silence, the function in which it ended, and the time from raising to return."""
    started = last = clocks()
    longest, raised = (0.0, ""), None

    def handle(_, frame):
        nonlocal last, longest, raised
        now = clocks()
        while frame.f_back and "locbb" not in frame.f_code.co_filename:
            frame = frame.f_back
        longest, last = max(longest, (min(now - last), frame.f_code.co_qualname)), now
        if raised is None and min(now - started) > SECONDS:
            raised = now
            raise KeyboardInterrupt

    signal.signal(signal.SIGALRM, handle)
    signal.setitimer(signal.ITIMER_REAL, 0.005, 0.005)
    try:
        locbb.solve(problem, **options)
    except KeyboardInterrupt:
        pass
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    way_out = "solved" if raised is None else duration(min(clocks() - raised))
    return duration(longest[0]), f"`{longest[1]}`", way_out


if __name__ == "__main__":
    wanted = (name for name in CASES if any(part in name for part in sys.argv[1:] or [""]))
    rows = ([name, *delays(*CASES[name]())] for name in wanted)
    table("The wait for Ctrl-C", "Case | Longest silence | In | Way out", rows)
