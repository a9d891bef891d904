"""Linked facilities: time against Clarabel on dense flows, and memory on sparse ones.

Run `python benchmarks/linked.py`. Clarabel's time is the one that it reports itself, so CVXPY's
modelling is not counted. locbb's time includes building the problem.
"""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import locbb

DENSE = {
    "Euclidean sum": {},
    "Euclidean sum, strong links": {"strength": 4},
    "Manhattan sum": {"metric": 1},
    "Euclidean max": {"criterion": "max"},
}


def dense_case(p, n, strength=1, seed=0):
    """Every facility trades with every point, but mostly with those near a spot of its own."""
    rng = np.random.RandomState(seed)
    points = rng.uniform(size=(n, 2))
    fading = np.exp(-8 * cdist(rng.uniform(size=(p, 2)), points))
    w = fading * rng.uniform(size=(p, n))
    v = rng.uniform(high=strength * w.sum() / p**2, size=(p, p))
    return points, w, np.triu(v, 1)


def sparse_case(p, local, seed=0):
    """Ten points and about six links for each facility: the nearest ones, or any at all."""
    rng = np.random.default_rng(seed)
    points, spots = rng.random((4 * p, 2)), rng.random((p, 2))

    def flows(targets, count):
        nearest = KDTree(targets).query(spots, count + 1)[1][:, 1:]
        columns = nearest if local else rng.integers(len(targets), size=(p, count))
        places = np.arange(p).repeat(count), columns.ravel()
        return sparse.csr_array((rng.random(p * count), places), shape=(p, len(targets)))

    v = flows(spots, 3)
    return points, flows(points, 10), v + v.T


def clarabel(points, w, v, metric=2, criterion="sum"):
    """The value and the solver's own seconds, with one norm for each flow."""
    import cvxpy as cp

    x = cp.Variable((len(w), 2))
    places = cp.vstack([x, points])
    flows = sparse.coo_array(np.hstack([v, w]))
    costs = cp.multiply(flows.data, cp.norm(places[flows.row] - places[flows.col], metric, axis=1))
    program = cp.Problem(cp.Minimize({"sum": cp.sum, "max": cp.max}[criterion](costs)))
    return program.solve(solver=cp.CLARABEL), program.solver_stats.solve_time


def timed(case, **options):
    start = time.perf_counter()
    result = locbb.solve(locbb.LinkedProblem(*case, **options))
    return result, time.perf_counter() - start


def sparse_row(local):
    """Runs in a fresh process, so that the peak memory is its own."""
    result, seconds = timed(sparse_case(5000, local))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    links = "to neighbours" if local else "at random"
    return f"| {links} | {result.status} | {seconds:.2f} | {megabytes:.0f} |"


def main():
    print("| p = 5000, n = 20000, sparse flows | Status | locbb, s | Peak memory, MB |")
    print("|---|---|---|---|")
    for local in (True, False):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            print(pool.submit(sparse_row, local).result(), flush=True)
    print("\n| p = 100, n = 1000 | Status | locbb, s | Clarabel, s | Ratio | Values differ by |")
    print("|---|---|---|---|---|---|")
    for name, settings in DENSE.items():
        options = dict(settings)
        case = dense_case(100, 1000, options.pop("strength", 1))
        result, seconds = min((timed(case, **options) for _ in range(3)), key=lambda run: run[1])
        value, peer = clarabel(*case, **options)
        print(
            f"| {name} | {result.status} | {seconds:.3f} | {peer:.2f} | {peer / seconds:.0f} "
            f"| {abs(result.value / value - 1):.0e} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
