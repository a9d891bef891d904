"""Fix all facilities but one, place that one globally, and repeat. It serves every objective."""

import math
from typing import Any

import numpy as np

from locbb.checks import Floats
from locbb.instances.costs import SumCost
from locbb.problems.nearest import NearestProblem
from locbb.reporting.solution import Status
from locbb.solvers.many.campaign import Campaign, node_work
from locbb.solvers.run import Outcome

_MOST_PASSES = 30


def one_more(problem: NearestProblem, fixed: Floats, separation: float) -> NearestProblem:
    """The problem of adding one facility to those at `fixed`. Its value is that of them all."""
    cost = problem._cost
    if len(fixed) == 0:
        return problem._but(p=1, _cost=cost)
    changes: dict[str, Any] = {"p": 1, "_cost": cost}
    if isinstance(cost, SumCost) and cost.effect is not None:
        changes["_cost"] = cost.beside(problem._from_locations(fixed))
    else:
        standing = math.inf if problem._served is None else problem._served
        changes["_served"] = np.minimum(problem._from_nearest(fixed), standing)
    if separation:
        changes["protected"] = np.vstack([problem.protected, fixed])
        changes["min_distance"] = np.r_[problem._radii, np.full(len(fixed), separation)]
    return problem._but(**changes)


class Alternation:
    """Single-facility searches for `campaign`, until `work` is used up."""

    def __init__(self, campaign: Campaign, work: float) -> None:
        self.campaign, self.work = campaign, work
        self._each = work / (2 * campaign.problem.p)

    @property
    def spent(self) -> bool:
        """Whether to stop."""
        return self.work <= 0 or self.campaign.over

    def place(self, fixed: Floats, start: Floats | None = None) -> Outcome:
        """The best place for one more facility."""
        campaign, problem = self.campaign, self.campaign.problem
        search = campaign.prepare(one_more(problem, fixed, campaign.separation))
        tight = {"rtol": campaign.run.rtol / 4, "atol": campaign.run.atol / 4}
        outcome = campaign.ask(search, self._each, start, **tight)
        self.work -= outcome.nodes * node_work(search)
        self.work -= 3e5 + (100 + 20 * len(fixed)) * len(problem.weights)
        if outcome.ending is Status.TIME_LIMIT:
            campaign.offer(None)
        return outcome

    def build(self, fixed: Floats) -> Floats | None:
        """Add facilities to `fixed` one by one, each where it does most good."""
        while len(fixed) < self.campaign.problem.p:
            if self.spent or (place := self.place(fixed).locations) is None:
                return None
            fixed = np.vstack([fixed, place])
        return fixed

    def improve(self, locations: Floats) -> None:
        """Move the facilities of a feasible choice in turn, until none gains. Offers the result."""
        campaign, p = self.campaign, len(locations)
        value, calm = campaign.sign * campaign.problem.evaluate(locations), 0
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
