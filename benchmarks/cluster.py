"""A long pair search on a Dask cluster on loopback: two one-thread workers against one."""

import time
from concurrent.futures import Executor

import numpy as np
from distributed import Client, LocalCluster

import locbb


def cases() -> dict[str, locbb.Problem]:
    """Pair searches that keep one core busy for some seconds."""
    points = np.random.default_rng(0).random((2000, 2))
    return {
        "Power(0.5), n = 2000": locbb.Problem(points, objective=locbb.Power(0.5), p=2),
        "Variance, n = 1000": locbb.Problem(points[:1000], objective=locbb.Variance(), p=2),
    }


def timed(problem: locbb.Problem, executor: Executor | None) -> tuple[float, locbb.Result]:
    """The seconds that a proof takes."""
    start = time.perf_counter()
    result = locbb.solve(problem, method="boxes", threads=1, executor=executor)
    assert result.status == "optimal", result
    return time.perf_counter() - start, result


def main() -> None:
    print("| Pair search | No executor (s) | One worker (s) | Two workers (s) | Speed-up | Nodes |")
    print("|---|--:|--:|--:|--:|--:|")
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as client:
        workers = list(client.run(lambda: locbb.__version__))  # imports are not timed
        for name, problem in cases().items():
            plain, alone = timed(problem, None)
            one, first = timed(problem, client.get_executor(pure=False, workers=workers[:1]))
            two, second = timed(problem, client.get_executor(pure=False))
            assert (first.value, first.bound) == (second.value, second.bound)
            assert second.bound <= alone.value
            print(
                f"| {name} | {plain:.1f} | {one:.1f} | {two:.1f} | {one / two:.2f} "
                f"| {second.stats.nodes / alone.stats.nodes:.2f} times as many |"
            )


if __name__ == "__main__":
    main()
