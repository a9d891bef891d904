"""Feasible places, and random feasible choices among them."""

import math
from dataclasses import replace

import numpy as np

from locbb.checks import Floats, Ints
from locbb.geometry import metrics
from locbb.instances.costs import SumCost
from locbb.instances.listed import CandidateInstance, ListedInstance
from locbb.instances.points import PointInstance
from locbb.instances.tracing import trace
from locbb.solvers.general import effort
from locbb.solvers.general.searches import Searches
from locbb.solvers.general.subproblems import distance_sum, one_more
from locbb.status import Status

_REACHED = 1e90
"""Every finite distance is below this, and the core's stand-in for out of reach above."""


class Starts:
    """Seeded choices. The first is made even when time has run out."""

    def __init__(self, searches: Searches) -> None:
        self.searches, self.instance = searches, searches.instance
        self._rng = np.random.default_rng(searches.run.seed + searches.incumbent.nodes)
        self.pool = self._find_pool()
        """Places for one facility: on a list, all. If it is empty, the incumbent says why."""

    def _find_pool(self) -> Floats:
        searches, instance = self.searches, self.instance
        if isinstance(instance, ListedInstance):
            return np.arange(instance.count, dtype=np.float64)[:, None]
        count = int(np.clip(effort.POOL_TABLE / (8 * len(instance.weights)), 30, 500))
        count += 16 * instance.p if instance.separation else 0
        alone = searches.prepare(replace(instance.bare(distance_sum(instance.cost)), p=1))
        pool = np.unique(alone.build().sample(count) + alone.origin, axis=0)
        if len(pool):
            return pool
        outcome = searches.ask(alone, 20 * effort.WORK, rtol=1.0)
        if outcome.locations is not None:
            return outcome.locations
        searches.incumbent.ending = outcome.ending
        if outcome.ending is Status.INFEASIBLE:
            searches.incumbent.bound = math.inf
        return pool

    def draw(self) -> Floats | None:
        """A choice that is feasible but for `max_distance`, unless several tries find none."""
        instance = self.instance
        if isinstance(instance, PointInstance) and instance.separation:
            return self._spaced(self.pool, instance.metric)
        if isinstance(instance, CandidateInstance) and instance.separation:
            return self._spaced(instance.sites, instance.metric)
        for _ in range(5):
            if (chosen := self._reaching()) is not None:
                rest, lacking = self._rng.permutation(self.pool), instance.p - len(chosen)
                if isinstance(instance, ListedInstance):
                    rest = _fitting(instance, chosen, rest, lacking)
                    if len(rest) < lacking:
                        continue
                return np.vstack([chosen, np.resize(rest, (lacking, rest.shape[1]))])
        return None

    def _reaching(self) -> Floats | None:
        """At most p places that leave no point stranded, each for as many as it can."""
        instance, chosen = self.instance, self.pool[:0]
        if isinstance(instance, PointInstance | CandidateInstance):
            return chosen
        needy = instance.cost.must_reach
        if instance.standing is not None:
            needy = needy & np.isinf(instance.standing)
        while needy.any():
            if len(chosen) == instance.p:
                return None
            place = self._reaching_most(needy * self._rng.uniform(0.2, 1, len(needy)), chosen)
            if place is None:
                return None
            chosen = np.vstack([chosen, place])
            needy = needy & np.isinf(instance.from_nearest(place))
        return chosen

    def _reaching_most(self, worth: Floats, fixed: Floats) -> Floats | None:
        """A place beside `fixed` that reaches points of much `worth`."""
        reached = trace("phi", lambda d: worth * (d < _REACHED))
        own = self.instance.cost
        cost = SumCost(1.0 * (own.weights != 0), "max", (reached,), kept=own.kept)
        search = self.searches.prepare(one_more(self.instance.bare(cost), fixed))
        found = self.searches.ask(
            search, 0, rtol=0.05, atol=0.0, time_limit=math.inf, node_limit=10_000
        )
        return found.locations

    def _spaced(self, coordinates: Floats, metric: metrics.Metric) -> Floats | None:
        """A choice that keeps the separation, by ever tighter ways of packing."""
        rng, p = self._rng, self.instance.p
        orders = [rng.permutation(len(coordinates)) for _ in range(3)]
        # A sweep leaves smaller gaps than a random order does.
        sweeps = [np.argsort(coordinates @ rng.normal(size=coordinates.shape[1])) for _ in range(8)]
        for order in (*orders, *sweeps):
            chosen: list[int] = []
            while len(order) and len(chosen) < p:
                chosen.append(order[0])
                away = metrics.distances(metric, coordinates[order[1:]], coordinates[order[0]])
                order = order[1:][away >= self.instance.separation]
            if len(chosen) == p:
                return self.pool[chosen]
        for _ in range(min(30, int(effort.WORK / (40 * p**2 * len(coordinates))))):
            packed = self.searches.polish(self.pool[self._dispersed(coordinates, metric)])
            if packed is not None or self.searches.halted:
                return packed
        return None

    def _dispersed(self, coordinates: Floats, metric: metrics.Metric) -> Ints:
        """Move each facility in turn as far from the others as the pool allows."""
        p = self.instance.p
        chosen = self._rng.integers(len(coordinates), size=p)
        away = metrics.distances(metric, coordinates[chosen, None], coordinates)
        for j in np.arange(8 * p) % p:
            away[j] = np.inf
            chosen[j] = away.min(axis=0).argmax()
            away[j] = metrics.distances(metric, coordinates[chosen[j]], coordinates)
        return chosen


def _fitting(instance: ListedInstance, chosen: Floats, rest: Floats, count: int) -> Floats:
    """The first `count` of the sites `rest` that keep the rules with `chosen` and each other."""
    rest = rest[~np.isin(rest[:, 0], chosen)]
    if not instance.separation:
        return rest[:count]
    kept: list[int] = []
    sites = rest[:, 0].astype(np.intp)
    sites = sites[~instance.clash(chosen.astype(np.intp), sites).any(axis=0)]
    while len(sites) and len(kept) < count:
        kept.append(sites[0])
        sites = sites[1:][~instance.clash(sites[0], sites[1:])]
    return np.array(kept, dtype=np.float64)[:, None]
