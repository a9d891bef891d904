"""The core's heuristics for a sum of rising costs, in the user's coordinates."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from locbb import _core
from locbb.checks import Floats, Ints
from locbb.instances.costs import Cost, SumCost
from locbb.instances.expression import IDENTITY
from locbb.instances.nearest import NearestInstance
from locbb.instances.points import PointInstance
from locbb.solvers.many.campaign import Campaign
from locbb.status import Status

WORK = 2e8
"""The unit in which stages are rationed: about as many distances as take a second or two."""


class Effort(NamedTuple):
    """What one call to the core may spend, and the least gain that is worth a move."""

    work: int
    seconds: float
    enough: float
    seed: int


def rises(instance: NearestInstance) -> bool:
    """Whether the objective is a sum of costs that seem never to fall with the nearest distance.

    A formula is only sampled. That picks the method; no bound relies on it.
    """
    cost = instance.cost
    if not isinstance(cost, SumCost) or cost.combine is not None or cost.effect is not None:
        return False
    if cost.monotone:
        return True
    before = np.full(len(cost.weights), -np.inf)[cost.rows]
    for d in instance.diameter * np.r_[np.geomspace(1e-6, 0.02, 12), np.arange(1, 49) / 32]:
        now = point_costs(cost, d)
        if not (np.isfinite(now).all() and (now >= before).all()):
            return False
        before = now
    return True


def point_costs(cost: SumCost, d: Any) -> Floats:
    """What the rows that count add to the minimised objective at distances `d`."""
    with np.errstate(invalid="ignore"):
        return np.asarray(cost.sign * cost.weights * cost.terms[0](d))[cost.rows]  # type: ignore[no-any-return]


def distance_sum(cost: Cost) -> SumCost:
    """Σ abs(w)·d, as a formula."""
    weights = np.abs(cost.weights) if cost.weights.any() else np.ones_like(cost.weights)
    return SumCost(weights, "min", (IDENTITY,), worsens=True)


class Scene:
    """Searches for `campaign` with `cost`. Unless they `roam`, facilities keep to the pool."""

    def __init__(self, campaign: Campaign, cost: SumCost, roam: bool = True) -> None:
        self.campaign, self.cost = campaign, cost
        formula = SumCost(cost.weights, cost.sense, cost.terms, whole=cost.whole)
        search = campaign.prepare(replace(campaign.instance, cost=formula))
        self._core, self._origin = _core.Scene(search.build(), roam), search.origin
        self._rng = np.random.default_rng(campaign.run.seed)
        self._enough = 0.0
        self.pool: Floats = np.empty((0, len(self._origin)))
        """Feasible places."""
        self.members: list[Floats] = []
        """Good choices, the best first."""
        self.used = 0.0
        self.share = 1.0
        """The share of the time limit by which the present stage must end."""

    def _call(self, method: Callable[..., tuple[Any, int]], work: float, *arguments: Any) -> Any:
        seconds, seed = self.campaign.seconds_until(self.share), int(self._rng.integers(2**63))
        effort = Effort(int(max(0, work) * self.campaign.generosity), seconds, self._enough, seed)
        result, used = method(effort, *arguments)
        self.used += used / self.campaign.generosity
        self.campaign.hurried |= self.campaign.seconds_until(self.share) == 0
        return result

    def find_pool(self) -> bool:
        """Fill the pool, as richly as time and memory allow. False if no place is feasible."""
        n, p = max(1, int(np.count_nonzero(self.cost.weights))), self.campaign.instance.p
        count = max(min(100 + 8 * n, 3000 + 20 * p, 4e6 * p / n), 4 * p)
        return self.take_pool(
            self._call(self._core.candidates, 2 * WORK, int(count)) + self._origin
        )

    def take_pool(self, places: Floats) -> bool:
        """Fill the pool with `places`, or else by an exact search. False if that finds none."""
        campaign, instance = self.campaign, self.campaign.instance
        self.pool = distinct(places)
        if len(self.pool) == 0:
            alone = campaign.prepare(replace(instance, p=1, cost=distance_sum(self.cost)))
            outcome = campaign.ask(alone, 20 * WORK, rtol=1.0)
            if outcome.locations is not None:
                self.pool = outcome.locations
            else:
                campaign.ending = outcome.ending
                campaign.bound = math.inf if outcome.ending is Status.INFEASIBLE else campaign.bound
        return len(self.pool) > 0

    def scatter(self) -> Floats | None:
        """A random feasible choice, unless several tries find no room for all facilities."""
        for _ in range(20):
            found: Floats = self._call(self._core.scatter, WORK, self.pool - self._origin)
            if len(found):
                return found + self._origin
        return self._pack()

    def _pack(self) -> Floats | None:
        """Where room is tight: move each facility in turn as far from the others as the pool
        allows, and let the core push apart those that are still too close."""
        campaign, instance, pool = self.campaign, self.campaign.instance, self.pool
        if not (isinstance(instance, PointInstance) and campaign.small):
            return None
        for _ in range(min(30, int(WORK / (40 * instance.p**2 * len(pool))))):
            if campaign.locations is not None or campaign.over:
                break
            chosen = pool[self._rng.integers(len(pool), size=instance.p)]
            away = instance.measure(chosen[:, None], pool)
            for j in np.arange(8 * instance.p) % instance.p:
                away[j] = np.inf
                chosen[j] = pool[away.min(axis=0).argmax()]
                away[j] = instance.measure(chosen[j], pool)
            campaign.mend(chosen)
        return campaign.locations

    def value(self, locations: Floats) -> float:
        """The minimised cost."""
        return float(self._call(self._core.value, 0, locations - self._origin))

    def descend(self, locations: Floats, work: float) -> Floats:
        """Location–allocation from feasible `locations`."""
        value, run = self.value(locations), self.campaign.run
        if math.isfinite(value):
            precision = float(np.clip(run.rtol, 1e-10, 1e-5))
            self._enough = 0.02 * precision * abs(value) / len(locations)
        found: Floats = self._call(self._core.descend, work, locations - self._origin)
        return found + self._origin

    def evolve(self, pool: Floats, size: int, patience: int, work: float) -> Floats:
        """Breed from the members, with swaps for places of `pool`. Returns the best choice."""
        founders = [member - self._origin for member in self.members]
        bred = self._call(self._core.evolve, work, founders, pool - self._origin, size, patience)
        self.members = sorted([self.members[0], *(m + self._origin for m in bred)], key=self.value)
        del self.members[size:]
        return self.members[0]

    def survey(self, locations: Floats) -> list[Floats]:
        """Each point's cost near by, at its first and its second facility, and far off."""
        return list(self._call(self._core.survey, 0, locations - self._origin))

    def tune(
        self, prices: Floats, widths: Floats, pool: Floats, work: float
    ) -> tuple[Floats, Floats, Floats]:
        """Better prices, and places from `pool` and near it with their profits."""
        prices, places, profits = self._call(
            self._core.tune, work, prices, widths, pool - self._origin
        )
        return prices, places + self._origin, profits

    def delegates(self, size: int) -> Ints:
        """For each row that counts, the central one of its group of at most `size` neighbours."""
        return np.asarray(self._call(self._core.delegates, 0, size), np.intp)

    def find_cover(self, sets: list[list[int]], count: int) -> list[int] | None:
        """At most p of `sets` that cover `count` points, if a local search finds some."""
        chosen: list[int] | None = self._call(self._core.find_cover, WORK / 4, sets, count)
        return chosen

    def covers(self, rows: list[int], limit: float, work: float) -> list[tuple[Any, Any]]:
        """Sets of indices into `rows`, each with a place that has w·d ≤ `limit` for them or `None`.

        Whatever a feasible place serves within the limit lies in one of them.
        """
        found = self._call(self._core.covers, work, rows, limit)
        return [(members, place and place + self._origin) for members, place in found]


def distinct(*places: Floats) -> Floats:
    """The rows of all arrays in their order, without repeats."""
    rows = np.vstack(places)
    return rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]
