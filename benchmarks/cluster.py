"""A long pair search on a Dask cluster on loopback: two one-thread workers against one."""

from functools import partial

from distributed import Client, LocalCluster

import locbb
from common import duration, paper_tolerance, prove, ratio, signed, table

CASES = {
    "`Weber`, signed, n = 10,000": (10_000, locbb.Weber(), lambda w: w),
    "`Power(0.5)`, n = 2000": (2000, locbb.Power(0.5), abs),
}


def row(client, workers, name):
    n, objective, change = CASES[name]
    points, weights = signed(n, 2)
    solve = partial(prove, points, change(weights), objective=objective, p=2)
    executors = None, *(client.get_executor(pure=False, workers=workers[:k]) for k in (1, 2))
    options = paper_tolerance(weights) | {"threads": 1}
    (alone, plain), (first, one), (second, two) = (
        solve(options=options | {"executor": executor}) for executor in executors
    )
    assert (first.value, first.bound) == (second.value, second.bound)
    assert second.bound <= alone.value
    nodes = ratio(second.stats.nodes / alone.stats.nodes)
    return name, *map(duration, (plain, one, two)), f"{one / two:.2f}×", nodes


def main():
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as client:
        workers = list(client.run(lambda: locbb.__version__))  # imports are not timed
        header = "Pair search | No executor | One worker | Two workers | Speed-up | Nodes"
        table("A cluster (the aim is 1.5×)", header, (row(client, workers, name) for name in CASES))


if __name__ == "__main__":
    main()
