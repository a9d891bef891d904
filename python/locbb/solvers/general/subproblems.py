"""Instances of one facility, derived from one of many."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from locbb.checks import Floats
from locbb.instances.costs import Cost, SumCost, WeberCost
from locbb.instances.listed import ListedInstance
from locbb.instances.nearest import NearestInstance


def one_more(instance: NearestInstance, fixed: Floats) -> NearestInstance:
    """The problem of adding one facility to those at `fixed`. Its value is that of them all,
    and it must keep the limits that they leave unmet."""
    cost = instance.cost
    changes: dict[str, Any] = {"p": 1}
    if len(fixed) == 0:
        return replace(instance, **changes)
    if isinstance(cost, SumCost) and cost.together:
        changes["cost"] = cost.beside(instance.from_locations(fixed))
    if not cost.together or instance.max_distance is not None:
        standing = math.inf if instance.standing is None else instance.standing
        changes["standing"] = np.minimum(instance.from_nearest(fixed), standing)
    if isinstance(instance, ListedInstance):
        changes["taken"] = fixed[:, 0].astype(np.intp).tolist()
    elif instance.separation:
        changes["protected"] = np.vstack([instance.protected, fixed])
        changes["min_distance"] = np.r_[instance.radii, np.full(len(fixed), instance.separation)]
    return replace(instance, **changes)


def distance_sum(cost: Cost) -> WeberCost:
    """Σ abs(w)·d, which draws facilities to the demand whatever `cost` does."""
    return WeberCost(np.abs(cost.weights), "min", kept=cost.kept)
