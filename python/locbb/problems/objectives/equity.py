"""Objectives that make the distances alike. A weight counts people here."""

import numpy as np

from locbb.problems.costs import Cost, SpreadCost, SumCost
from locbb.problems.expression import IDENTITY
from locbb.problems.objectives.base import Demand, Objective
from locbb.problems.tracing import trace


class Variance(Objective):
    """Minimise the w-weighted variance of d."""

    def _bind(self, demand: Demand) -> Cost:
        weights = self._positive(demand)
        return SumCost(
            weights / weights.sum(),
            self.sense,
            (IDENTITY, trace("phi", np.square)),
            trace("combine", lambda mean, square: np.maximum(square - mean**2, 0), 2),
            size=demand._diameter**2,
        )


class Gini(Objective):
    """Minimise Σᵢⱼ wᵢwⱼ·abs(dᵢ − dⱼ) / (2·Σ w·Σ w·d), which is 0 if all distances are."""

    def _bind(self, demand: Demand) -> Cost:
        return SpreadCost(self._positive(demand), self.sense, "gini")


class MedianCircle(Objective):
    """Minimise the least Σ w·abs(d − R) over the radius R: the facility is the circle's centre."""

    def _bind(self, demand: Demand) -> Cost:
        return SpreadCost(self._positive(demand), self.sense, "circle")
