"""Fix all facilities but one, place that one globally, and repeat. On a list that is a swap."""

import math
from dataclasses import replace

import numpy as np

from locbb.checks import Floats
from locbb.instances.nearest import NearestInstance
from locbb.solvers.general import effort
from locbb.solvers.general.searches import Searches
from locbb.solvers.general.starts import Starts
from locbb.solvers.general.subproblems import distance_sum, one_more
from locbb.solvers.run import Outcome


class Alternation:
    """It offers the incumbent what it finds, until its `work` is used up."""

    def __init__(self, searches: Searches, starts: Starts, work: float) -> None:
        self.searches, self.starts = searches, starts
        self.instance, self.incumbent = searches.instance, searches.incumbent
        self._left, self._each = work, work / (2 * self.instance.p)

    @property
    def _spent(self) -> bool:
        return self._left <= 0 or self.searches.halted

    def from_greedy(self) -> None:
        """Improve a given start, and a choice that is built one facility at a time."""
        p, fixed = self.instance.p, self.starts.pool[:0]
        unlimited = replace(self.instance, max_distance=None)
        affordable = p * p * len(self.instance.weights) < self._left / 50
        while affordable and len(fixed) < p and not self._spent:
            instance = self.instance if len(fixed) == p - 1 else unlimited
            if (place := self._place(instance, fixed).locations) is None:
                break
            fixed = np.vstack([fixed, place])
        if len(fixed) == p:
            self.incumbent.offer(fixed)
        known = self.incumbent.locations
        if known is not None:
            self._improve(self.instance, known)
        if len(fixed) == p and known is not fixed:
            self._improve(self.instance, fixed)

    def from_random(self, count: int) -> None:
        """Improve so many random choices, and polish the best of all."""
        cost = self.instance.cost
        for attempt in range(count):
            if self._spent or (start := self.starts.draw()) is None:
                break
            limited = self.instance.max_distance is not None
            if (limited or not (cost.together or cost.repels)) and attempt % 3 != 2:
                # Ranks and covers leave most facilities on plateaus. The sum of distances has none,
                # and leaves few points far.
                start = self._improve(self.instance.bare(distance_sum(cost)), start, 1e-2)
            self._improve(self.instance, start)
        if self.incumbent.locations is not None and not self.searches.halted:
            self.incumbent.offer(self.searches.polish(self.incumbent.locations))

    def _improve(self, instance: NearestInstance, locations: Floats, rtol: float = 0.0) -> Floats:
        """Move the facilities in turn, until none gains for `instance`. A choice that misses
        `max_distance` takes the first move that mends that."""
        p, sign, run = instance.p, instance.sign, self.searches.run
        value, calm = sign * instance.evaluate(locations), 0
        unfit = not self.searches.offer(locations) and instance.max_distance is not None
        value = math.inf if unfit or math.isnan(value) else value
        for turn in range(effort.PASSES * p):
            if calm == p or self._spent:
                break
            j = turn % p
            moved = self._place(instance, np.delete(locations, j, 0), locations[j : j + 1], rtol)
            gain = value - sign * moved.value
            enough = max(run.tolerance(moved.value), rtol * abs(moved.value)) / 4
            calm = 1 if gain > enough else calm + 1
            if moved.locations is not None and gain >= 0:
                locations = np.vstack([locations[:j], moved.locations, locations[j + 1 :]])
                value = sign * moved.value
            better = instance is self.instance and value < self.incumbent.value
            self.incumbent.offer(locations if better else None)
        return locations

    def _place(
        self, instance: NearestInstance, fixed: Floats, start: Floats | None = None, rtol: float = 0
    ) -> Outcome:
        """The best place for one more facility."""
        searches, run, before = self.searches, self.searches.run, self.searches.work
        search = searches.prepare(one_more(instance, fixed))
        tight = {"rtol": max(run.rtol, rtol) / 4, "atol": 0.0 if rtol else run.atol / 4}
        outcome = searches.ask(search, self._each, start, **tight)
        self._left -= searches.work - before + 20 * len(fixed) * len(instance.weights)
        return outcome
