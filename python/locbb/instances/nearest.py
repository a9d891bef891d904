"""What instances share in which a cost weighs each point's distances to the facilities."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from locbb.checks import Floats
from locbb.instances.base import LEEWAY, Instance, Sense
from locbb.instances.costs import Cost, OrderedCost


@dataclass(frozen=True, eq=False, kw_only=True)
class NearestInstance(Instance):
    """Subclasses say what a location and a fixed place are, and how far they lie from demand."""

    cost: Cost
    p: int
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
        return self.cost.scale(self.diameter)

    @property
    def weights(self) -> Floats:
        """One a demand point."""
        return self.cost.weights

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
        return reduce(np.minimum, self.from_locations(locations))

    def evaluate(self, locations: Floats) -> float:
        return self.cost.value(self.from_locations(locations), self.standing)

    def leeway_at(self, locations: Floats) -> float:
        """How far `locations` may miss a distance that they must keep."""
        return LEEWAY * self.diameter

    def sensitivity(self, locations: Floats) -> float:
        """Distances change in several patterns, since the changes may cancel in any one."""
        step, value = 100 * self.leeway_at(locations), self.evaluate(locations)
        rows = np.arange(len(self.weights))
        patterns = [np.sign(self.weights), (-1.0) ** rows, np.cos(2.4 * rows)]
        moves = (sign * step * pattern for pattern in patterns for sign in (1, -1))
        changes = (abs(self._moved(locations, move) - value) for move in moves)
        return max((each for each in changes if each < np.inf), default=0.0)

    def magnitude(self, locations: Floats) -> float:
        cost = self.cost
        if cost.monotone or cost.repels:  # no terms cancel
            served = cost.monotone and cost.sense == "min"
            if served and self._moved(locations, -self.leeway_at(locations)) == 0:
                return self.scale
            return abs(self.evaluate(locations))
        if cost.together:
            return self.scale
        d = self.from_nearest(locations)
        d = d if self.standing is None else np.minimum(d, self.standing)
        return cost.magnitude(d, self.diameter)

    def _moved(self, locations: Floats, change: Floats | float) -> float:
        """The value if the distances to `locations` changed by so much."""
        apart = self.cost.together
        each = self.from_locations(locations) if apart else [self.from_nearest(locations)]
        return self.cost.value((np.maximum(d + change, 0) for d in each), self.standing)

    def clearance(self) -> Self:
        """The instance of the greatest distance that a facility can keep from protected places.

        With one `min_distance` a place, it is the greatest factor on those.
        """
        uniform = isinstance(self.min_distance, float)
        radii = np.ones(len(self.protected)) if uniform else self.radii
        other, weights = self._as_demand(self.protected[radii > 0], 1 / radii[radii > 0])
        smallest = OrderedCost(weights, "max", np.eye(1, int(np.count_nonzero(weights)))[0])
        return replace(other, cost=smallest, p=1, min_distance=0.0, standing=None)
