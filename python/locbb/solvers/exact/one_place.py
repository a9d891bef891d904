"""All demand at one place, which facilities must keep their distance from.

Every point of a whole sphere is then optimal, and a search would have to bound all of it. But no
facility is nearer than the rule allows, which settles it at once.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from locbb.instances.points import PointInstance
from locbb.solvers.run import Outcome, Run

_BRIEF = 2000
"""The nodes of the search for a choice that meets the bound."""

_ROUNDING = 1e-12
"""The share of a distance, and of a value, that covers its rounding."""


def settle_one_place(
    instance: PointInstance, run: Run, solver: Callable[[PointInstance, Run], Outcome]
) -> Outcome | None:
    """The proven optimum, if the least distance that the rule allows proves it."""
    cost, (lower, upper) = instance.cost, instance.area.point_corners
    if not instance.keeps_away or (lower != upper).any() or not cost.monotone or cost.together:
        return None
    apart = instance.measure(instance.protected, lower)
    least = max(0.0, float((instance.radii * (1 - _ROUNDING) - apart * (1 + _ROUNDING)).max()))
    best = cost.value([np.full(len(cost.weights), least)], instance.standing)
    bound = best - cost.sign * _ROUNDING * abs(best)
    outcome = solver(instance, run.quietly(node_limit=min(_BRIEF, run.node_limit or _BRIEF)))
    return replace(outcome, bound=bound) if run.closed(outcome.value, bound) else None
