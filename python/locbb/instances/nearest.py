"""What instances share in which a cost weighs each point's distances to the facilities."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import chain
from typing import Any, Self

import numpy as np

from locbb.checks import Floats, Ints
from locbb.instances.base import LEEWAY, Instance, Sense
from locbb.instances.costs import Cost, CoverCost, OrderedCost, SumCost
from locbb.instances.service import SPILL, Allocation, Capacities, Trips


@dataclass(frozen=True, eq=False, kw_only=True)
class NearestInstance(Instance):
    """Subclasses say what a location and a fixed place are, and how far they lie from demand."""

    cost: Cost
    p: int
    """The number of new facilities; with `least`, the most."""
    least: int | None = None
    """The fewest new facilities, which may be 0, if the solver chooses their number."""
    opening: float | Floats = 0.0
    """What a new facility adds to the minimised value: one number, or on a list one a site."""
    max_distance: Floats | None = None
    """Each point is served from within this distance. It is inf for rows of weight 0."""
    capacities: Capacities | None = None
    standing: Floats | None = None
    """Each point's distance to the nearest facility that already stands."""
    protected: Any
    """The places that new facilities keep away from."""
    min_distance: float | Floats = 0.0
    separation: float = 0.0

    @property
    @abstractmethod
    def diameter(self) -> float:
        """About the largest distance between demand points; never 0."""

    @property
    @abstractmethod
    def nowhere(self) -> Floats:
        """The locations of no facility."""

    @abstractmethod
    def from_places(self, places: Any) -> Iterator[Floats]:
        """For each fixed place, its distances to the demand points."""

    @abstractmethod
    def from_locations(self, locations: Floats) -> Iterator[Floats]:
        """For each location, its distances to the demand points."""

    @abstractmethod
    def reach(self, exact: bool) -> tuple[Any, Any]:
        """The least and the greatest distance from each point to a facility: `exact`, or wider."""

    @abstractmethod
    def _as_demand(self, places: Any, weights: Floats) -> tuple[Self, Floats]:
        """The instance whose demand is at fixed `places`, and the weights of its rows."""

    @property
    def sense(self) -> Sense:
        return self.cost.sense

    @property
    def scale(self) -> float:
        return self.cost.scale(self.diameter) + self._typical_opening

    @cached_property
    def _typical_opening(self) -> float:
        """The least that is not 0. The greatest may be a user's stand-in for a barred site."""
        costs = np.atleast_1d(self.opening)
        return float(costs[costs > 0].min()) if costs.any() else 0.0

    @property
    def weights(self) -> Floats:
        """One a demand point."""
        return self.cost.weights

    @property
    def fewest(self) -> int:
        """The fewest new facilities."""
        return self.p if self.least is None else self.least

    @cached_property
    def plain(self) -> bool:
        """Whether `p` free facilities without limits serve the points that are nearest."""
        ruled = self.least is not None or self.max_distance is not None or np.any(self.opening)
        return not ruled and self.capacities is None and self.cost.plain

    @cached_property
    def must_serve(self) -> Any:
        """Under capacities, whether each point must be served in full.

        Where service is optional, those must that have a `max_distance`.
        """
        cost = self.cost
        if not (isinstance(cost, SumCost) and cost.optional):
            return cost.weights != 0 if cost.kept is None else (cost.weights != 0) | cost.kept
        limits = self.max_distance
        return np.zeros(len(cost.weights), bool) if limits is None else limits < np.inf

    @cached_property
    def radii(self) -> Floats:
        """The least distance from each protected place."""
        return np.broadcast_to(self.min_distance, len(self.protected))

    @property
    def keeps_away(self) -> bool:
        """Whether any place has a least distance."""
        radii = self.min_distance
        return len(self.protected) > 0 and (
            radii > 0 if isinstance(radii, float) else bool(radii.any())
        )

    @property
    def summarised(self) -> bool:
        """Whether the core bounds a few facilities without touching every point."""
        return False

    def closest(self) -> Floats:
        """For each point, a distance within which no new facility stands."""
        return np.zeros(len(self.weights))

    def from_nearest(self, locations: Floats) -> Floats:
        """Each point's distance to the nearest of `locations`."""
        if not len(locations):
            return np.full(len(self.weights), np.inf)
        return reduce(np.minimum, self.from_locations(locations))

    def to_facility(self, d: Floats) -> Floats:
        """Each point's distance to its nearest facility, new or existing, with new ones at `d`."""
        return d if self.standing is None else np.minimum(d, self.standing)

    def stranded(self, d: Floats) -> Any:
        """For each point, whether it must reach a facility and does not, with new ones at `d`."""
        far = np.isinf(self.to_facility(d))
        return far & self.cost.must_reach if far.any() else far

    def each_of(self, values: float | Floats, locations: Floats) -> Floats:
        """For each of `locations`, its entry of something that is one number or one a site.

        Off a list, the sites are the locations themselves.
        """
        return np.full(len(locations), values)

    def trips(self, locations: Floats, allocation: Allocation) -> Trips:
        """The shares of `allocation`, each with its distance."""
        assert self.capacities is not None
        return Trips.of(
            allocation, chain(self.from_locations(locations), self.capacities.distances)
        )

    def cover_radii(self, locations: Floats, existing: int) -> Floats:
        """For a `CoverCost`, how far each of `locations` covers, and then so many existing ones."""
        cost = self.cost
        assert isinstance(cost, CoverCost)
        slack = 0.0 if cost.share is None else self.overshoot(locations)
        theirs = np.full(existing, np.max(cost.radius, initial=0))
        return np.append(self.each_of(cost.radius, locations) + slack, theirs)

    def covered(self, locations: Floats, allocation: Allocation = None) -> Floats:
        """For a `CoverCost`, the share of each point that is covered."""
        cost = self.cost
        assert isinstance(cost, CoverCost)
        if self.capacities is None:
            each = zip(self.from_locations(locations), self.cover_radii(locations, 0), strict=True)
            return np.asarray(1.0 * (sum(d <= radius for d, radius in each) >= cost.lacking))
        trips = self.trips(locations, allocation)
        radii = self.cover_radii(locations, len(self.capacities.existing))
        return trips.served(len(self.weights), trips.distances <= radii[trips.facilities])

    def evaluate(self, locations: Floats, allocation: Allocation = None) -> float:
        """It is infinitely bad if a point that must reach a facility does not."""
        cost = self.cost
        if isinstance(cost, CoverCost) and not cost.plain:
            value = cost.of_covered(self.covered(locations, allocation))
        elif self.capacities is not None:
            value = cost.of_trips(self.trips(locations, allocation))
        else:
            value = self._of_distances(locations)
        return value if self.plain else value + self.sign * self.paid(locations)

    def _of_distances(self, locations: Floats) -> float:
        if self._strands(locations):
            return self.sign * np.inf
        return self.cost.value(self._acting(locations), self.standing)

    def paid(self, locations: Floats) -> float:
        """The opening costs of `locations`."""
        return float(self.each_of(self.opening, locations).sum())

    def is_feasible(self, locations: Floats, allocation: Allocation = None) -> bool:
        if not (self.fewest <= len(locations) <= self.p and self.may_stand(locations)):
            return False
        return not self._strands(locations) and (self.plain or self._serves(locations, allocation))

    @abstractmethod
    def may_stand(self, locations: Floats) -> bool:
        """Whether facilities may stand at `locations` together, whomever they serve."""

    def _strands(self, locations: Floats) -> bool:
        """Whether a point that must reach a facility reaches none."""
        return not len(locations) and bool(self.stranded(self.from_nearest(locations)).any())

    def _serves(self, locations: Floats, allocation: Allocation) -> bool:
        """Whether capacities, `max_distance` and the share to be covered hold."""
        cost = self.cost
        if self.capacities is None:
            d, served = self.to_facility(self.from_nearest(locations)), np.arange(len(self.weights))
        else:
            trips = self.trips(locations, allocation)
            new = self.each_of(self.capacities.new, locations)
            if not self.capacities.hold(trips, new, self.must_serve):
                return False
            d, served = trips.distances, trips.points
        limits = self.max_distance
        if limits is not None and (d > limits[served] + self.overshoot(locations)).any():
            return False
        if isinstance(cost, CoverCost) and cost.share is not None:
            return cost.is_met(self.covered(locations, allocation))
        return True

    def _acting(self, locations: Floats) -> Iterable[Floats]:
        """The distances from new facilities that the cost needs."""
        apart = self.cost.together and len(locations)
        return self.from_locations(locations) if apart else [self.from_nearest(locations)]

    def overshoot(self, locations: Floats) -> float:
        """How far `locations` may be beyond a distance within which they must serve."""
        return self.leeway_at(locations)

    def leeway_at(self, locations: Floats) -> float:
        """How far `locations` may miss a distance that they must keep."""
        return LEEWAY * self.diameter

    def sensitivity(self, locations: Floats) -> float:
        """Distances change in several patterns, since the changes may cancel in any one."""
        step, value = 100 * self.leeway_at(locations), self._moved(locations, 0.0)
        rows = np.arange(len(self.weights))
        patterns = [np.sign(self.weights), (-1.0) ** rows, np.cos(2.4 * rows)]
        moves = (sign * step * pattern for pattern in patterns for sign in (1, -1))
        changes = (abs(self._moved(locations, move) - value) for move in moves)
        spilt = 0.0 if self.capacities is None else 100 * SPILL * self.scale
        return max((each for each in changes if each < np.inf), default=0.0) + spilt

    def magnitude(self, locations: Floats) -> float:
        size = self._magnitude(locations) + self.paid(locations)
        return size if size or self.plain else self.scale

    def _magnitude(self, locations: Floats) -> float:
        cost = self.cost
        if not cost.plain:
            return cost.scale(self.diameter)
        if cost.monotone or cost.repels:  # no terms cancel
            served = cost.monotone and cost.sense == "min"
            if served and self._moved(locations, -self.leeway_at(locations)) == 0:
                return self.scale
            return abs(self._moved(locations, 0.0))
        if cost.together:
            return self.scale
        return cost.magnitude(self.to_facility(self.from_nearest(locations)), self.diameter)

    def _moved(self, locations: Floats, change: Floats | float) -> float:
        """The value if the distances to `locations` changed by so much."""
        each = self._acting(locations)
        return self.cost.value((np.maximum(d + change, 0) for d in each), self.standing)

    @property
    def useful(self) -> int:
        """If the cost never improves with distance, no optimum needs more facilities anywhere.

        Each point needs `times` of them. Among the optimal ways to split loads is a forest, with
        all facilities but one of each tree full.
        """
        cost, capacities = self.cost, self.capacities
        each = np.ones(len(self.weights)) * (cost.times if isinstance(cost, CoverCost) else 1)
        if capacities is not None and capacities.split and (size := np.max(capacities.new)) > 0:
            each = np.maximum(np.ceil(np.minimum(capacities.loads / size, 1e18)), 1)
        return int(each[cost.rows].sum())

    @property
    def by_site(self) -> bool:
        """Whether opening costs, capacities or radii are one a site."""
        radius = self.cost.radius if isinstance(self.cost, CoverCost) else 0.0
        size = 0.0 if self.capacities is None else self.capacities.new
        return any(map(np.ndim, (self.opening, size, radius)))

    def of_sites(self, rows: Ints) -> Self:
        """The same, with these `rows` of all that is one a site."""

        def some(values: Any) -> Any:
            return values[rows] if np.ndim(values) else values

        cost, capacities = self.cost, self.capacities
        if isinstance(cost, CoverCost):
            cost = replace(cost, radius=some(cost.radius))
        if capacities is not None:
            capacities = replace(capacities, new=some(capacities.new))
        return replace(self, cost=cost, opening=some(self.opening), capacities=capacities)

    def on_list(self, sites: Ints, rows: Any = None) -> dict[str, Any]:
        """The fields that an instance takes over which has only these `sites`, and `rows`."""
        own = self.of_sites(sites) if self.by_site else self
        p = self.p if self.least is None else max(self.least, 1, min(self.p, len(sites)))
        fields = {"p": p, "least": None if self.least == p else self.least, "opening": own.opening}
        for name in ("cost", "capacities"):
            part = getattr(own, name)
            fields[name] = part if part is None or rows is None else part.of_rows(rows)
        for name in ("standing", "max_distance"):
            part = getattr(own, name)
            fields[name] = part if part is None or rows is None else part[rows]
        return fields

    def bare(self, cost: Cost) -> Self:
        """The instance of `cost` with `p` facilities that are free, and serve without limits."""
        return replace(self, cost=cost, least=None, opening=0.0, max_distance=None, capacities=None)

    def clearance(self) -> Self:
        """The instance of the greatest distance that a facility can keep from protected places.

        With one `min_distance` a place, it is the greatest factor on those.
        """
        uniform = isinstance(self.min_distance, float)
        radii = np.ones(len(self.protected)) if uniform else self.radii
        other, weights = self._as_demand(self.protected[radii > 0], 1 / radii[radii > 0])
        smallest = OrderedCost(weights, "max", np.eye(1, int(np.count_nonzero(weights)))[0])
        return replace(other.bare(smallest), p=1, min_distance=0.0, standing=None)
