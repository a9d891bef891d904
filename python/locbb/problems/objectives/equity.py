"""Objectives that make the distances alike. A weight counts people here."""

from locbb.instances.costs import Cost, SpreadCost
from locbb.problems.objectives.base import Demand, Objective


class Variance(Objective):
    """Minimise the w-weighted variance of d."""

    def _bind(self, demand: Demand) -> Cost:
        return SpreadCost(self._positive(demand), self.sense, "variance")


class Gini(Objective):
    """Minimise Σᵢⱼ wᵢwⱼ·abs(dᵢ − dⱼ) / (2·Σ w·Σ w·d), which is 0 if all distances are."""

    def _bind(self, demand: Demand) -> Cost:
        return SpreadCost(self._positive(demand), self.sense, "gini")


class MedianCircle(Objective):
    """Minimise the least Σ w·abs(d − R) over the radius R: the facility is the circle's centre."""

    def _bind(self, demand: Demand) -> Cost:
        return SpreadCost(self._positive(demand), self.sense, "circle")
