"""Facilities among points with coordinates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from locbb.checks import Floats
from locbb.geometry import metrics
from locbb.geometry.area import Area
from locbb.geometry.box import Box
from locbb.geometry.metrics import Metric
from locbb.instances.base import LEEWAY
from locbb.instances.costs import WeberCost
from locbb.instances.nearest import NearestInstance


@dataclass(frozen=True, eq=False, kw_only=True)
class PointInstance(NearestInstance):
    """Locations and fixed places are rows of coordinates."""

    points: Floats
    metric: Metric
    area: Area

    @cached_property
    def diameter(self) -> float:
        """Where all demand is at one place, it is the shortest length that the problem has."""
        area = self.area
        if area.spherical:
            return metrics.width_on_sphere(self.points) or 1.0
        if width := metrics.width(area.point_corners):
            return width
        lengths = [area.miss(self.points[0]) if area.chosen else 0.0, *self._rule_lengths]
        lengths += [] if self.standing is None else [self.standing[0]]
        shortest = min((length for length in lengths if length > 0), default=1.0)
        return float(min(shortest, metrics.width(area.outer_corners) or shortest))

    @cached_property
    def leeway(self) -> float:
        """How far locations may miss the feasible set, besides their own rounding.

        It does not grow with the region, and is small beside every distance that must be kept.
        """
        size = max([self.diameter, *self._rule_lengths])
        return min(LEEWAY * size, max(1e-7 * min(self._rule_lengths, default=size), 4e-15 * size))

    @cached_property
    def _rule_lengths(self) -> list[float]:
        radii = self.radii[self.radii > 0] if self.keeps_away else np.zeros(1)
        return [float(x) for x in (radii.min(), radii.max(), self.separation) if x]

    @property
    def summarised(self) -> bool:
        planar = self.metric in ("euclidean", "sphere") and self.points.shape[1] == 2
        return planar and isinstance(self.cost, WeberCost)

    def measure(self, a: Floats, b: Floats) -> Floats:
        """The distances between `a` and `b`, which broadcast."""
        return metrics.distances(self.metric, a, b)

    @property
    def nowhere(self) -> Floats:
        return self.points[:0]

    def from_places(self, places: Floats) -> Iterator[Floats]:
        return (self.measure(self.points, place) for place in places)

    def from_locations(self, locations: Floats) -> Iterator[Floats]:
        return self.from_places(locations)

    def closest(self) -> Floats:
        return self.radii if self.protected is self.points else super().closest()

    def leeway_at(self, locations: Floats) -> float:
        return self._leeway_among(np.r_[locations, self.area.point_corners])

    def _leeway_among(self, coordinates: Floats) -> float:
        rounding = 2 * self.points.shape[1] * np.spacing(np.abs(coordinates).max())
        return self.leeway + self._degree * float(rounding)

    @property
    def _degree(self) -> float:
        """The greatest length of a unit of the coordinates."""
        return math.radians(metrics.EARTH_RADIUS) if self.metric == "sphere" else 1.0

    def room_at(self, locations: Floats) -> float:
        """How far `locations` may lie outside the area, in coordinates."""
        area = self.area
        # A slanted edge is only as exact as its ends, while a box's far corners do not matter.
        boxed = isinstance(area.region, Box) and not area.spherical
        ends = area.point_corners if boxed else area.outer_corners
        ends = (
            ends if area.exclude is None else np.r_[ends, np.reshape(area.exclude.bounds, (2, 2))]
        )
        return self._leeway_among(np.r_[locations, ends]) / self._degree

    def may_stand(self, locations: Floats) -> bool:
        if not self.area.contains(locations, self.room_at(locations)):
            return False
        for j, location in enumerate(locations):
            slack = self.leeway_at(location[None])
            kept = [(self.protected, self.radii)] * self.keeps_away
            kept += [(locations[:j], np.array(self.separation))] * (self.separation > 0)
            if any((self.measure(far, location) < least - slack).any() for far, least in kept):
                return False
        return True

    def reach(self, exact: bool) -> tuple[Any, Any]:
        area = self.area
        lo: Any = 0.0
        hi: Any = math.pi * metrics.EARTH_RADIUS
        if not area.spherical:
            hi = float(self.measure(*area.outer_corners)) * (8 if area.unlimited else 1)
        if not exact:
            return lo, hi
        if not area.unlimited:
            lo, hi = area.reach(self.metric)
        lo = np.maximum(lo, self.closest())
        if self.standing is not None:
            lo, hi = np.minimum(lo, self.standing), np.minimum(hi, self.standing)
        return lo, hi

    def _as_demand(self, places: Floats, weights: Floats) -> tuple[Self, Floats]:
        return replace(self, points=places), weights
