"""The sphere against the plane on the same points, and a network against SciPy's shortest paths.

Run `python benchmarks/globe_and_roads.py`. Everything uses one thread, and locbb's times include
building the problem.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import locbb
from common import duration, prove, ratio, table, timed

OBJECTIVES = {"Weber": locbb.Weber(), "Center": locbb.Center()}


PLACES = {"a continent": ((-125, 25), (-67, 49)), "the world": ((-180, -60), (180, 70))}


def sphere_row(place, name, p, n=1000, seeds=3):
    def seconds(seed, metric):
        rng = np.random.default_rng(seed)
        demand = rng.uniform(*PLACES[place], (n, 2)), rng.uniform(0.5, 1.5, n)
        model = {"objective": OBJECTIVES[name], "p": p, "metric": metric}
        return prove(*demand, options={"threads": 1}, **model)[1]

    times = [[seconds(seed, metric) for metric in ("euclidean", "sphere")] for seed in range(seeds)]
    plane, sphere = np.exp(np.log(times).mean(axis=0))
    return place, name, p, duration(plane), duration(sphere), ratio(sphere / plane)


def network_row(name, side=317, demand=1000):
    rng = np.random.default_rng(0)
    node = np.arange(side * side).reshape(side, side)
    edges = np.vstack([np.c_[rows[:-1].ravel(), rows[1:].ravel()] for rows in (node, node.T)])
    lengths, weights = rng.uniform(1, 2, len(edges)), np.zeros(node.size)
    sources = rng.choice(node.size, demand, replace=False)
    weights[sources] = rng.uniform(0.5, 1.5, demand)

    def solve():
        problem = locbb.NetworkProblem(edges, lengths, weights, objective=OBJECTIVES[name])
        return locbb.solve(problem, threads=1)

    def best_node():
        graph = csr_array((lengths, tuple(edges.T)), shape=(node.size, node.size))
        distances, seconds = timed(lambda: dijkstra(graph, directed=False, indices=sources))
        distances *= weights[sources, None]
        return (distances.sum(axis=0) if name == "Weber" else distances.max(axis=0)).min(), seconds

    (result, ours), (value, theirs) = timed(solve), best_node()
    assert result.status == "optimal", result
    assert result.value <= value * (1 + 1e-6), (result, value)
    return name, duration(theirs), duration(ours), ratio(ours / theirs)


def main():
    table(
        "The sphere against the plane, 1000 points (the aim is at most 4×)",
        "Points | Objective | p | Plane | Sphere | Sphere / plane",
        (sphere_row(place, name, p) for place in PLACES for name in OBJECTIVES for p in (1, 2)),
    )
    table(
        "One facility on a grid of 10⁵ nodes, 1000 with demand (the aim is at most 2×)",
        "Objective | SciPy's shortest paths | locbb's proof | locbb / SciPy",
        map(network_row, OBJECTIVES),
    )


if __name__ == "__main__":
    main()
