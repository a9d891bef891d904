"""Fix all facilities but one, place that one globally, and repeat. It serves every objective."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from locbb.checks import Floats
from locbb.instances.costs import SumCost
from locbb.instances.nearest import NearestInstance
from locbb.solvers.many.campaign import Campaign, node_work
from locbb.solvers.run import Outcome
from locbb.status import Status

_MOST_PASSES = 30


def one_more(instance: NearestInstance, fixed: Floats, separation: float) -> NearestInstance:
    """The problem of adding one facility to those at `fixed`. Its value is that of them all."""
    cost = instance.cost
    if len(fixed) == 0:
        return replace(instance, p=1, cost=cost)
    changes: dict[str, Any] = {"p": 1, "cost": cost}
    if isinstance(cost, SumCost) and cost.effect is not None:
        changes["cost"] = cost.beside(instance.from_locations(fixed))
    else:
        standing = math.inf if instance.standing is None else instance.standing
        changes["standing"] = np.minimum(instance.from_nearest(fixed), standing)
    if separation:
        changes["protected"] = np.vstack([instance.protected, fixed])
        changes["min_distance"] = np.r_[instance.radii, np.full(len(fixed), separation)]
    return replace(instance, **changes)


class Alternation:
    """Single-facility searches for `campaign`, until `work` is used up."""

    def __init__(self, campaign: Campaign, work: float) -> None:
        self.campaign, self.work = campaign, work
        self._each = work / (2 * campaign.instance.p)

    @property
    def spent(self) -> bool:
        """Whether to stop."""
        return self.work <= 0 or self.campaign.over

    def place(self, fixed: Floats, start: Floats | None = None) -> Outcome:
        """The best place for one more facility."""
        campaign, instance = self.campaign, self.campaign.instance
        search = campaign.prepare(one_more(instance, fixed, campaign.separation))
        tight = {"rtol": campaign.run.rtol / 4, "atol": campaign.run.atol / 4}
        outcome = campaign.ask(search, self._each, start, **tight)
        self.work -= outcome.nodes * node_work(search)
        self.work -= 3e5 + (100 + 20 * len(fixed)) * len(instance.weights)
        if outcome.ending is Status.TIME_LIMIT:
            campaign.offer(None)
        return outcome

    def build(self, fixed: Floats) -> Floats | None:
        """Add facilities to `fixed` one by one, each where it does most good."""
        while len(fixed) < self.campaign.instance.p:
            if self.spent or (place := self.place(fixed).locations) is None:
                return None
            fixed = np.vstack([fixed, place])
        return fixed

    def improve(self, locations: Floats) -> None:
        """Move the facilities of a feasible choice in turn, until none gains. Offers the result."""
        campaign, p = self.campaign, len(locations)
        value, calm = campaign.sign * campaign.instance.evaluate(locations), 0
        campaign.offer(locations)
        for turn in range(_MOST_PASSES * p):
            if calm == p or self.spent:
                return
            j = turn % p
            outcome = self.place(np.delete(locations, j, axis=0), locations[j : j + 1])
            gain = value - campaign.sign * outcome.value
            calm = 1 if gain > campaign.run.tolerance(outcome.value) / 4 else calm + 1
            if outcome.locations is not None and gain >= 0:
                locations = np.vstack([locations[:j], outcome.locations, locations[j + 1 :]])
                value = campaign.sign * outcome.value
            campaign.offer(locations if value < campaign.value else None)
