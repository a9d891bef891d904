"""The p-centre: bisect on the limit, and ask whether p facilities can keep a few points within it.

If they cannot, the limit is a bound. If they can, either all points are within it, or those that
are worst off join the few (Chen and Chen, 2009). The core lists every set of the few that one
feasible place can serve, so the question is one of set covering.
"""

import numpy as np

from locbb.checks import Floats
from locbb.instances.costs import Cost, OrderedCost, SumCost
from locbb.instances.tracing import trace
from locbb.solvers.many.alternate import Alternation
from locbb.solvers.many.programs import covering, fractional_cover
from locbb.solvers.many.scene import WORK, Scene

_BUDGET = 8 * WORK


def is_centre(cost: Cost) -> bool:
    """Whether `cost` is the largest w·d, to be minimised."""
    if not isinstance(cost, OrderedCost) or cost.sense != "min":
        return False
    return cost.lambdas[-1] == 1 and not cost.lambdas[:-1].any()


def solve_centre(scene: Scene) -> None:
    """Improve and bound the campaign's choice. `scene` has the sum of the distances."""
    campaign = scene.campaign
    _breed_on_powers(scene)
    scene.share = 0.9
    _Bisection(scene).run()
    if campaign.locations is not None and campaign.small and not campaign.over:
        Alternation(campaign, WORK).improve(campaign.locations)


def _breed_on_powers(scene: Scene) -> None:
    """A sum of high powers is nearly the largest of its terms."""
    campaign, weights = scene.campaign, scene.cost.weights
    for exponent in (4, 16):
        if campaign.over or campaign.locations is None or not campaign.value > 0:
            return
        rates = weights / campaign.value
        term = trace("phi", lambda d: (d * rates) ** exponent)  # noqa: B023, for it is called at once
        powers = Scene(campaign, SumCost(np.sign(weights), "min", (term,)))
        powers.share, powers.pool = 0.3, scene.pool
        powers.members = [powers.descend(m, WORK) for m in (campaign.locations, *scene.members)]
        campaign.offer(powers.evolve(scene.pool[:1000], 6, 3 * campaign.instance.p, WORK / 2))
        scene.members = powers.members


class _Bisection:
    def __init__(self, scene: Scene) -> None:
        self.scene, self.campaign, self.instance = scene, scene.campaign, scene.campaign.instance
        self.rows = scene.cost.rows
        self.weights = scene.cost.weights[self.rows]
        served = self.instance.standing
        self.standing = self.weights * (np.inf if served is None else served[self.rows])
        self.few: list[int] = []
        self.budget = scene.used + _BUDGET

    @property
    def spent(self) -> bool:
        scene, campaign = self.scene, self.campaign
        return campaign.over or scene.used >= self.budget or not campaign.seconds_until(scene.share)

    def run(self) -> None:
        """Limits that cannot be decided part the gap in two, and the wider side is halved."""
        campaign = self.campaign
        if campaign.locations is None:
            return
        self._recruit(campaign.locations, 0.0)
        undecided: list[float] = []
        while not self.spent:
            low, high = max(campaign.bound, 0.0), campaign.value
            marks = [low, *sorted(mark for mark in undecided if low < mark < high), high]
            below, above = marks[1] - low, high - marks[-2]
            if max(below, above) <= max(0.02 * (high - low), 1e-12 * high):
                return
            limit = low + below / 2 if below >= above else high - above / 2
            if self._refute(limit):
                campaign.offer(None, limit)
            elif campaign.value > limit:
                undecided.append(limit)

    def _refute(self, limit: float) -> bool:
        """Whether no choice keeps all within `limit`. If one is found that does, it is offered."""
        campaign, scene = self.campaign, self.scene
        while not self.spent and campaign.locations is not None:
            rows = [row for row in self.few if self.standing[row] > limit * (1 + 1e-12)]
            covers = scene.covers(rows, limit, min(WORK, self.budget - scene.used))
            real = [cover for cover in covers if cover[1] is not None]
            campaign.nodes += 1
            chosen = scene.find_cover([members for members, _ in real], len(rows))
            if chosen is None:
                return self._uncoverable([members for members, _ in covers], len(rows))
            places = [real[j][1] for j in chosen]
            locations = np.vstack([*places, campaign.locations[len(places) :]])
            campaign.offer(None if campaign.separation else locations)
            if not self._recruit(locations, limit):
                if campaign.separation:
                    campaign.mend(locations)
                return False
        return False

    def _uncoverable(self, sets: list[list[int]], count: int) -> bool:
        """Whether it can be shown, within the budget, that no p of `sets` cover the points."""
        scene, entries = self.scene, sum(map(len, sets))
        scene.used += 500_000 + 4 * count * entries
        if fractional_cover(sets, count) > self.instance.p:
            return True
        work = 1_000_000 + 60 * entries**2
        if work > (self.budget - scene.used) / 3:
            return False
        scene.used += work
        return not covering(scene, sets, count)[0]

    def _recruit(self, locations: Floats, limit: float) -> bool:
        """Add each facility's worst-off point beyond `limit` to the few. False if there is none."""
        costs, owners = self.standing.copy(), np.full(len(self.weights), -1)
        for j, d in enumerate(self.instance.from_locations(locations)):
            asked = self.weights * d[self.rows]
            owners[asked < costs] = j
            np.minimum(costs, asked, out=costs)
        costs[self.few] = 0
        beyond = np.flatnonzero(costs > limit * (1 + 1e-12))
        beyond = beyond[np.argsort(-costs[beyond], kind="stable")]
        self.few += beyond[np.unique(owners[beyond], return_index=True)[1]].tolist()
        self.scene.used += 10 * len(locations) * len(costs)
        return len(beyond) > 0
