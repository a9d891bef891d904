"""The p-centre: bisect on the limit, and ask whether p facilities can keep a few points within it.

If they cannot, the limit is a bound. If they can, either all points are within it, or those that
are worst off join the few (Chen and Chen, 2009). The core lists every set of the few that one
feasible place can serve, so the question is one of set covering, which branch and price decides.
"""

import math
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from locbb.checks import Floats, Ints
from locbb.instances.costs import Cost, OrderedCost, SumCost
from locbb.instances.nearest import NearestInstance
from locbb.instances.tracing import trace
from locbb.solvers.general.subproblems import distance_sum
from locbb.solvers.many import tuning
from locbb.solvers.many.budget import Budget
from locbb.solvers.many.covering import CoverSearch, centre_of
from locbb.solvers.many.following import follow
from locbb.solvers.many.geometry import Geometry
from locbb.solvers.many.heuristics import Heuristics
from locbb.solvers.many.sources.covers import Listing
from locbb.solvers.many.subtree import Target
from locbb.solvers.many.tree import Tree

_ROUNDING = 1e-12


class Verdict(Enum):
    """Why a search has no choice to show."""

    REFUTED = auto()
    UNDECIDED = auto()
    """More work may tell."""
    UNCLEAR = auto()
    """Floats cannot tell."""


def is_centre(cost: Cost) -> bool:
    """Whether `cost` is the largest w·d, to be minimised."""
    if not isinstance(cost, OrderedCost) or cost.sense != "min":
        return False
    return cost.lambdas[-1] == 1 and not cost.lambdas[:-1].any()


def _if_infinite(bound: float) -> float:
    return bound if bound == math.inf else 0.0


class Bisection:
    """Points are counted among the rows that count."""

    def __init__(self, instance: NearestInstance, geometry: Geometry, budget: Budget) -> None:
        self.instance, self.geometry, self.budget = instance, geometry, budget
        self.incumbent, self.meter = budget.incumbent, budget.meter
        self.source = geometry.source(replace(instance, cost=distance_sum(instance.cost)))
        self.rows = np.arange(len(instance.weights))[instance.cost.rows]
        self.weights = instance.weights[self.rows]
        standing = np.inf if instance.standing is None else instance.standing[self.rows]
        self.ranges = np.inf if instance.max_distance is None else instance.max_distance[self.rows]
        self.standing = self._costs(np.broadcast_to(standing, len(self.rows)))
        self.few: Ints = np.zeros(0, np.intp)
        self.patience = tuning.FIRST_DECISION
        self._heuristics = Heuristics(self.source, None, 1e-3, budget.run.seed, self.meter)
        self._pool = self.source.survey(budget.run.seed % 2**63, self.meter)[0].places

    def run(self) -> None:
        """Limits that are not decided in time part the gap in two, and the wider side is halved."""
        self._begin()
        marks: dict[float, Verdict] = {}
        refuted = False
        while not self.budget.spent:
            limit = self._next_limit(list(marks), refuted)
            if limit is None and Verdict.UNDECIDED not in marks.values():
                return
            if limit is None:
                marks, self.patience = {}, 4 * self.patience
                continue
            verdict = self._decide(limit)
            refuted = verdict is Verdict.REFUTED
            if verdict is not None and not refuted:
                marks[limit] = verdict

    def _begin(self) -> None:
        source, heuristics = self.source, self._heuristics
        floor = float(source.floor.max()) * (1 - _ROUNDING)
        if not len(self._pool):  # only a search can tell whether there is any room
            tree = Tree(source, self.budget, Target(1.0, 0.0))
            follow(tree, source.chosen, lambda tree: tree.best is not None, _if_infinite)
            self._pool = self._pool if tree.best is None else tree.best.places
        if (start := heuristics.begin(self._pool)) is None:
            self.budget.offer(None, floor)
            return
        self.budget.offer(source.chosen(start)[0], floor)
        if not self.budget.spent:
            start = heuristics.improve([start], self._pool)[0]
            self.budget.offer(self.polished(source.chosen(start)[0]))
            self._recruit(source.locations(start), 0.0)

    def _next_limit(self, marks: list[float], refuted: bool) -> float | None:
        """A proof's last limit is just below the incumbent, which is tried once it is near."""
        low, value = self.incumbent.bound, self.incumbent.value
        high = value - 0.9 * self.incumbent.tolerance - _ROUNDING * value
        if value == math.inf:
            high = float(self.source.top.max()) * (1 + _ROUNDING)
            return None if high in marks else high
        inner = sorted(mark for mark in marks if low <= mark <= high)
        if not inner:
            near = high - low < (0.05 if refuted else 1e-3) * value
            return None if low >= high else high if near else (low + high) / 2
        below, above = inner[0] - low, high - inner[-1]
        if max(below, above) <= max(0.15 * (high - low), _ROUNDING * value):
            return None if high in marks or self.patience < tuning.LONGEST_TASK else high
        return low + below / 2 if below >= above else high - above / 2

    def _decide(self, limit: float) -> Verdict | None:
        """`None` if a choice keeps all within `limit`."""
        while not self.budget.spent:
            rows = self.few[self.standing[self.few] > limit]
            began, most = self.meter.work, max(10 * self.patience, 3 * len(rows) ** 3)
            listing, beyond = self.source.covers(rows.astype(np.uint32), limit, most, self.meter)
            self.patience = max(self.patience, self.meter.work - began)
            found = self._cover(Listing(*listing), rows)
            if self.source.separates and not isinstance(found, Verdict):
                found = (
                    found if self.instance.is_feasible(found) else self._cover_apart(rows, limit)
                )
                beyond = limit
            if found is Verdict.REFUTED:
                # Below this, the same points need a new facility and have the same covers.
                beyond = min(beyond, self.standing[rows].min(initial=np.inf)) * (1 - _ROUNDING)
                beyond = math.inf if limit > self.source.top.max() else max(beyond, limit)
                self.budget.offer(None, beyond)
            if isinstance(found, Verdict):
                return found
            recruited = self._recruit(found, limit)
            self.budget.offer(found if recruited else self.polished(found))
            if self.incumbent.value <= limit * (1 + _ROUNDING):
                return None
            if not recruited:
                return Verdict.UNCLEAR if all(listing[3]) else Verdict.UNDECIDED
        return Verdict.UNDECIDED

    def _cover(self, listing: Listing, rows: Ints) -> Floats | Verdict:
        """Locations that cover `rows`, and may be too close together."""
        search = CoverSearch(self.source, listing, len(rows), self.instance.p, self.budget)
        for work in search.steps():
            if search.chosen is not None or work > self.patience:
                break
            self.budget.offer()
        if search.chosen is not None:
            return self._placed(listing, search.chosen, rows)
        return Verdict.REFUTED if search.bound > self.instance.p else Verdict.UNDECIDED

    def _placed(self, listing: Listing, chosen: list[int], rows: Ints) -> Floats:
        """Facilities that are not needed go to points that are badly off."""
        source, places = self.source, listing.places[chosen]
        for j, cover in enumerate(chosen):
            if not listing.sure[cover]:
                centre = self._centred(rows[listing.of(cover)], places[:0])
                places[j] = places[j] if centre is None else source.places(centre)
        count = max(len(places), source.least)
        filled = None if source.separates else self._heuristics.scatter(self._pool, count, places)
        if filled is None:
            filled = np.resize(np.vstack([places, self._pool]), (count, places.shape[1]))
        return source.chosen(filled)[0]

    def _cover_apart(self, rows: Ints, limit: float) -> Floats | Verdict:
        """With a separation, the place within a cover matters. So count the points left out."""
        counted = np.zeros(len(self.instance.weights))
        counted[self.rows[rows] if len(rows) else self.rows[:1]] = 1
        radii = np.full(len(counted), 1e300)
        radii[self.rows[rows]] = np.minimum(
            limit / self.weights * (1 + _ROUNDING / 2), self.ranges
        )[rows]
        cost = SumCost(
            counted, "min", (trace("phi", lambda d: d > radii),), worsens=True, whole=True
        )
        source = self.geometry.source(
            replace(self.instance.bare(cost), standing=None, least=self.instance.least)
        )
        tree = Tree(source, self.budget, Target(0, 0, cutoff=1))
        for _ in tree.steps:
            self.budget.offer()
            if tree.best is not None and tree.value == 0:
                return source.chosen(tree.best.places)[0]
            if tree.work > self.patience:
                return Verdict.UNDECIDED
        return Verdict.REFUTED if tree.bound > 0 else Verdict.UNCLEAR

    def _costs(self, d: Floats) -> Floats:
        return np.where(d <= self.ranges * (1 + _ROUNDING), self.weights * d, np.inf)

    def _served(self, locations: Floats) -> tuple[Floats, Ints]:
        """What each point pays, and to which new facility; −1 for none."""
        costs, owners = self.standing.copy(), np.full(len(self.weights), -1)
        for j, d in enumerate(self.instance.from_locations(locations)):
            asked = self._costs(d[self.rows])
            owners[asked < costs] = j
            np.minimum(costs, asked, out=costs)
        self.meter.add(len(locations) * (20_000 + 20 * len(costs)))
        return costs, owners

    def _recruit(self, locations: Floats, limit: float) -> bool:
        """Add each facility's worst-off point beyond `limit` to the few. False if there is none."""
        costs, owners = self._served(locations)
        costs[self.few] = 0
        beyond = np.flatnonzero(costs > limit * (1 + _ROUNDING))
        beyond = beyond[np.argsort(-costs[beyond], kind="stable")]
        self.few = np.r_[self.few, beyond[np.unique(owners[beyond], return_index=True)[1]]]
        # In a region, one list for all points then costs less than the many for a few more each.
        if len(self.few) > len(costs) / 3 and not self.source.listed and len(beyond):
            self.few = np.arange(len(costs))
        return len(beyond) > 0

    def polished(self, locations: Floats) -> Floats:
        """Move the worst-off point's facility to the centre of its points, while that helps."""
        for _ in range(0 if self.source.listed else 3 * len(locations)):
            costs, owners = self._served(locations)
            if (j := owners[costs.argmax()]) < 0 or self.budget.spent:
                break
            others = np.delete(locations, j, axis=0)
            centre = self._centred(np.flatnonzero(owners == j), others)
            moved = locations if centre is None else np.vstack([others, centre])
            if not self._served(moved)[0].max() < costs.max():
                break
            locations = moved
        return locations

    def _centred(self, clients: Ints, others: Floats) -> Floats | None:
        """The best location for `clients` that keeps away from `others`."""
        radii = np.full(len(self.instance.weights), np.inf)
        radii[self.rows[clients]] = 1 / self.weights[clients]
        return centre_of(self.instance, self.geometry, self.budget, radii, others)
