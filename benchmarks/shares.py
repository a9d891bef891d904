"""The gaps of `Huff` and `Detection` with default options: `python benchmarks/shares.py`."""

import numpy as np

import locbb
from common import duration, table


def row(name, n, listed):
    rng = np.random.default_rng(n)
    points, weights, rivals = rng.random((n, 2)), rng.uniform(0.5, 2, n), rng.random((8, 2))
    objective = locbb.Huff(rivals) if name == "Huff" else locbb.Detection(0.15)
    where = {"candidates": rng.random((n // 2, 2))} if listed else {}
    cells = [f"`{name}`", f"{n:,}", f"{n // 2} sites" if listed else "The plane"]
    for p in (5, 10, 20):
        result = locbb.solve(locbb.Problem(points, weights, p=p, objective=objective, **where))
        gap = "proven" if result.status == "optimal" else f"{result.gap:.1%}"
        cells.append(f"{gap}, {duration(result.stats.seconds)}")
    return cells


if __name__ == "__main__":
    rows = (
        row(name, n, listed)
        for listed in (True, False)
        for name in ("Huff", "Detection")
        for n in (200, 1000)
    )
    table("Shares of the demand", "Objective | Points | Where | p = 5 | p = 10 | p = 20", rows)
