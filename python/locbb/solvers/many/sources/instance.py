"""What the sources of a whole instance share."""

from abc import abstractmethod
from typing import Any

import numpy as np

from locbb import _core
from locbb.checks import Floats, Ints
from locbb.errors import UnsupportedError
from locbb.instances.costs import SumCost, WeberCost
from locbb.instances.nearest import NearestInstance
from locbb.instances.service import Allocation
from locbb.solvers.many import tuning
from locbb.solvers.many.sources.base import ROUNDING, Source
from locbb.solvers.many.sources.service import service_of, without_existing


class InstanceSource(Source):
    """The source of an instance whose cost is a sum over the nearest distances."""

    merges = False
    """Whether the core can group the demand, and a copy may have weights of 0 in other rows."""

    def __init__(self, instance: NearestInstance) -> None:
        cost = instance.cost
        assert isinstance(cost, SumCost)
        self.instance, self.cost, self.p = instance, cost, instance.p
        self.certain, self.separates = cost.monotone, instance.separation > 0
        service = service_of(instance)
        if len(service.loads) * min(service.counts) > tuning.LARGEST_TABLE:
            raise UnsupportedError(
                f"with capacities, the points times the facilities may be at most "
                f"{tuning.LARGEST_TABLE:,.0f}; merge points that lie close together"
            )
        self.usual = max(service.counts[0], min(self.p, 10))
        shared = service.split and len(service.loads) > 0
        self.whole = not (shared or (service.opening % 1).any()) and self._has_whole_costs()

        floor, top = self._extremes()
        for costs, _ in service.existing:
            floor, top = np.fmin(floor, costs), np.fmax(top, np.where(costs < np.inf, costs, top))
        needy = ~np.isfinite(service.fallback)
        self.top = np.where(needy, top, service.fallback)
        self.floor = np.fmin(floor, self.top)
        opening = float(np.resize(np.sort(service.opening)[::-1], self.p).sum())
        spread = float((self.top - self.floor).sum() + 1e-6 * np.abs(self.top).sum()) + opening
        spread = (spread or 1.0) + self.whole
        self.ceiling = float(self.top.sum()) + opening + spread
        self.whole &= abs(self.ceiling) < 2**50
        # With this for one point, or a small share of one, the sum passes the ceiling.
        penalty = spread * (1e4 if len(service.loads) else 4)
        self.service = service._replace(fallback=np.where(needy, self.top + penalty, self.top))

    def _has_whole_costs(self) -> bool:
        return self.cost.is_whole

    def _extremes(self) -> tuple[Floats, Floats]:
        """What each point pays a new facility at least and at most."""
        instance = without_existing(self.instance)
        least, most = instance.reach(exact=False)
        least = np.maximum(least, instance.closest()) * (1 - ROUNDING)
        return self.cost.of_points(least), self.cost.of_points(most)

    def chosen(self, places: Floats, shares: Any = None) -> tuple[Floats, Allocation]:
        """The instance's locations and allocation for a choice. Sites come in ascending order."""
        order = np.argsort(places[:, 0]) if self.listed else np.arange(len(places))
        return self.locations(places[order]), self._allocation(np.argsort(order), shares)

    def _allocation(self, ranks: Ints, shares: Any) -> Allocation:
        """The core's depots are the fallback, the existing facilities with a capacity, and the new
        ones, which have these `ranks` among the locations."""
        if (rules := self.instance.capacities) is None:
            return None
        from scipy.sparse import csr_array

        count = len(ranks)
        sizes, points, depots = shares
        n, limited = len(self.cost.weights), np.isfinite(rules.existing)
        points = np.arange(n)[self.cost.rows][points]
        facilities = np.r_[-1, count + np.flatnonzero(limited), ranks][depots]
        if not limited.all():
            away = np.where(limited[:, None], np.inf, rules.distances)
            limits = np.inf if self.instance.max_distance is None else self.instance.max_distance
            reached = np.isfinite(away.min(axis=0)) & (away.min(axis=0) <= limits)
            nearest = np.where(reached, count + away.argmin(axis=0), -1)
            facilities = np.where(depots == 0, nearest[points], facilities)
        used = (facilities >= 0) & (sizes > 1e-13)
        return csr_array((sizes[used], (points[used], facilities[used])), (n, count + len(limited)))

    def narrowed(self) -> "InstanceSource":
        """A source with fewer places, among which an optimal choice lies."""
        return self

    @abstractmethod
    def locations(self, places: Floats) -> Floats:
        """The instance's locations for a choice of places."""

    @abstractmethod
    def places(self, locations: Floats) -> Floats:
        """The reverse."""

    @abstractmethod
    def features(self, places: Floats) -> Floats:
        """A few numbers for each place, which are alike for places whose costs are."""

    @abstractmethod
    def covers(self, rows: Any, limit: float, work: float, meter: _core.Meter) -> tuple[Any, float]:
        """For a sum of distances: the sets of `rows` that one facility can serve at a cost of at
        most `limit` each, as the core lists them, and a limit below which there are no others."""

    def checked(self, places: Floats, value: float) -> float:
        """Where a cost has steps, the instance says on which side a point lies."""
        if isinstance(self.cost, WeberCost) or value >= self.ceiling:
            return value
        return self.cost.sign * self.instance.evaluate(self.locations(places))
