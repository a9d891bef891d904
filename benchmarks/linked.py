"""Linked facilities: time against Clarabel on dense flows, and memory on sparse ones.

Run `python benchmarks/linked.py`. Clarabel's time is the one that it reports itself, so CVXPY's
modelling is not counted. locbb's time includes building the problem.
"""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import locbb
from common import duration, in_fresh_process, ratio, table, timed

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


def solved(case, budget, **options):
    return timed(lambda: locbb.solve(locbb.LinkedProblem(*case, **options)), budget)


def sparse_row(local):
    result, seconds = solved(sparse_case(5000, local), budget=0)
    return "to neighbours" if local else "at random", result.status, duration(seconds)


def dense_row(name):
    options = dict(DENSE[name])
    case = dense_case(100, 1000, options.pop("strength", 1))
    (result, ours), (value, theirs) = solved(case, 3, **options), clarabel(*case, **options)
    apart = f"{abs(result.value / value - 1):.0e}"
    return name, result.status, duration(ours), duration(theirs), ratio(theirs / ours), apart


def main():
    runs = (in_fresh_process(sparse_row, local) for local in (True, False))
    rows = ((*cells, memory) for cells, memory in runs)
    table("Sparse flows, p = 5000, n = 20,000", "Links | Status | Time | Peak memory", rows)
    header = "Problem | Status | locbb | Clarabel | Ratio | Values differ by"
    table("Dense flows, p = 100, n = 1000", header, map(dense_row, DENSE))


if __name__ == "__main__":
    main()
