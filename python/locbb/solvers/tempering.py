"""A few points so heavy that the rounding margin of their distances hides all the others.

Lighter weights are a relaxation, so their bound holds. And a facility that stands on a point stays
there once that outweighs the rest, so the optimum is then the same.
"""

from dataclasses import replace

import numpy as np

from locbb.instances.base import Instance
from locbb.instances.costs import WeberCost
from locbb.instances.nearest import NearestInstance

_HEAVY = 1000.0
"""A heavy point is cut down to so many times all the light ones."""


def tempered(instance: Instance) -> Instance | None:
    """The instance with its heavy points made lighter, if it is a sum of distances that has any."""
    if not (isinstance(instance, NearestInstance) and isinstance(cost := instance.cost, WeberCost)):
        return None
    sizes = np.sort(np.abs(cost.weights[cost.rows]))
    caps = _HEAVY * np.cumsum(sizes)[:-1]
    caps = caps[(sizes[1:] > caps) & (caps > -cost.weights.min())]  # none that repels is heavy
    if len(caps) == 0:
        return None
    return replace(instance, cost=replace(cost, weights=np.minimum(cost.weights, caps[0])))
