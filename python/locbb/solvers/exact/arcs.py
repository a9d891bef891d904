"""Big Arc Small Arc: one facility, a convex objective, and circles to keep out of.

Let x₀ be the best place without the circles. If it is not feasible, the way from any feasible y
toward x₀ leaves the feasible set at a point of its border, and by convexity that point is no worse
than the worse of y and x₀. So if the border's bound is above x₀'s value, it bounds y as well.
"""

import math
from dataclasses import replace
from typing import Any

from locbb.instances.points import PointInstance
from locbb.solvers.exact.search import search_points
from locbb.solvers.run import Outcome, Run
from locbb.status import Status

_ROUNDING = 1e-12
"""The share of x₀'s value that covers its rounding."""


def solve_arcs(instance: PointInstance, run: Run) -> Outcome:
    """Search without the circles and then, if that was in vain, along the border."""
    # Where only x₀'s bound holds, the gaps of both searches add up.
    halved: dict[str, Any] = {"rtol": run.rtol / 2, "atol": run.atol / 2}
    relaxed = replace(instance, min_distance=0.0)
    free = search_points(relaxed, run.quietly(node_limit=run.node_limit, **halved), "boxes")
    if free.locations is None or instance.is_feasible(free.locations):
        run.report(free.value, free.bound, free.nodes)
        return replace(free, method="arcs")

    def bound(border: float) -> float:
        return border if border > free.value * (1 + _ROUNDING) else free.bound

    outcome = search_points(instance, replace(run.stage(free.nodes, bound), **halved), "arcs")
    limited = free.ending is not Status.FEASIBLE and math.isfinite(outcome.bound)
    return replace(
        outcome,
        bound=bound(outcome.bound),
        nodes=free.nodes + outcome.nodes,
        ending=free.ending if limited else outcome.ending,
    )
