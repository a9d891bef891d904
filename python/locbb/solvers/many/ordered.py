"""Bounds for ordered medians that weigh the largest distances most, such as the k-centrum.

Let the k-th largest w·d of a choice lie in [a, b]. Then all that pass b are among the k largest,
and the rest of those are at least a. So their sum is at least

    k·a + Σ (w·d − a) over the points with w·d > b,

which is a sum of rising costs. The least of these bounds over all intervals holds for every choice,
and narrow intervals lose little. An ordered median whose λ never falls is a sum of k-centra.
"""

import heapq
import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from locbb.checks import Floats
from locbb.instances.costs import Cost, OrderedCost, SumCost
from locbb.instances.nearest import NearestInstance
from locbb.instances.tracing import trace
from locbb.solvers.general.subproblems import distance_sum
from locbb.solvers.many import tuning
from locbb.solvers.many.budget import Budget
from locbb.solvers.many.following import follow
from locbb.solvers.many.geometry import Geometry
from locbb.solvers.many.subtree import Target
from locbb.solvers.many.tree import Tree

_ROUNDING = 1e-12
_MOST_PARTS = 4


def weighs_the_largest(cost: Cost) -> bool:
    """Whether `cost` is at least some positive multiple of the largest w·d, whatever the rest."""
    return isinstance(cost, OrderedCost) and cost.monotone and cost.sign * cost.lambdas[-1] > 0


def as_centra(cost: OrderedCost) -> dict[int, float]:
    """Factors on a few k-centra, by k, whose sum is at most the minimised `cost`.

    λ is lowered until it never falls. To average it over blocks of ranks then lowers the value too,
    by Chebyshev's sum inequality.
    """
    lambdas = np.minimum.accumulate(cost.sign * cost.lambdas[::-1])
    ends = np.flatnonzero(np.diff(lambdas, append=0)) + 1
    ends = np.unique(ends[np.linspace(0, len(ends) - 1, _MOST_PARTS).round().astype(int)])
    means = [block.mean() for block in np.split(lambdas, ends)[:-1]]
    steps = zip(ends.tolist(), -np.diff(means, append=0), strict=True)
    return {k: float(step) for k, step in steps if step > 0}


def bound_ordered(instance: NearestInstance, geometry: Geometry, budget: Budget) -> None:
    """Refine the k-centrum whose gap weighs most, until the budget is spent."""
    assert isinstance(instance.cost, OrderedCost)
    median = geometry.source(replace(instance, cost=distance_sum(instance.cost))).narrowed()
    tree = Tree(median, budget, Target(1e-3, 0.0))
    n, factors = len(median.floor), as_centra(instance.cost)
    mean = sum(k * factor for k, factor in factors.items()) / n * (1 - _ROUNDING)
    follow(
        tree,
        median.chosen,
        lambda tree: tree.branched or tree.work > tuning.PART,
        lambda b: mean * b,
    )
    if budget.incumbent.locations is None:
        return
    parts = [_Centrum(instance, k, k / n * tree.bound, geometry, budget) for k in factors]
    while not budget.spent:
        part = max(parts, key=lambda part: factors[part.k] * part.gap)
        if sum(factors[each.k] * each.gap for each in parts) < budget.incumbent.tolerance / 2:
            return
        part.refine()
        bound = sum(factors[each.k] * each.bound for each in parts)
        budget.offer(None, bound * (1 - _ROUNDING))


class _Centrum:
    """Intervals for the k-th largest w·d, each with its bound and the work that went into that."""

    def __init__(
        self, instance: NearestInstance, k: int, least: float, geometry: Geometry, budget: Budget
    ) -> None:
        self.instance, self.k, self.geometry, self.budget = instance, k, geometry, budget
        self.value, self.level, self.best = math.inf, 0.0, budget.incumbent.locations
        """The best sum of the k largest, the least of those, and the choice."""
        self._consider(self.best)
        self._descend()
        # The k-th largest is at most the mean of the k largest.
        self._intervals = [(least, 0.0, self.value / k * (1 + _ROUNDING), tuning.PART / 16)]

    @property
    def bound(self) -> float:
        return min(self._intervals[0][0], self.value)

    @property
    def gap(self) -> float:
        return self.value - self.bound

    def refine(self) -> None:
        """Halve the weakest interval, and bound both halves."""
        bound, low, high, work = heapq.heappop(self._intervals)
        for a, b in pairwise([low, (low + high) / 2, high]):
            found = self.k * a + self._search(a, b, work, self.value - self.k * a)
            heapq.heappush(self._intervals, (max(bound, found), a, b, 1.5 * work))

    def _descend(self) -> None:
        """The sum is at most k·t + Σ max(0, w·d − t), and equal to that for t at its level."""
        before = math.inf
        while self.value < (1 - 1e-3) * before:
            before = self.value
            self._search(self.level, self.level, tuning.PART / 8, math.inf)

    def _search(self, low: float, high: float, work: float, cutoff: float) -> float:
        """A bound on Σ (w·d − low) over the points with w·d > high."""
        if self.budget.spent:
            return 0.0
        weights, tolerance = self.instance.weights, self.budget.incumbent.tolerance
        lows, highs = (x / np.where(weights > 0, weights, 1) for x in (low, high * (1 + _ROUNDING)))
        term = trace("phi", lambda d: np.where(d > highs, d - lows, 0.0))
        cost = SumCost(weights, "min", (term,), worsens=True)
        source = self.geometry.source(replace(self.instance, cost=cost))
        start = None if self.best is None else source.places(self.best)
        slack = max(self.k * (high - low) / 200, tolerance / 4)
        tree = Tree(source, self.budget, Target(0.0, slack, cutoff), start)
        # A choice well below the cutoff shows that the interval must be halved again anyway.
        vain = cutoff - 4 * slack if cutoff < math.inf else -math.inf

        def enough(tree: Tree) -> bool:
            return tree.work > work or (tree.value < vain and tree.branched)

        follow(tree, source.chosen, enough, lambda _: -math.inf)
        self._consider(None if tree.best is None else source.locations(tree.best.places))
        self._consider(self.budget.incumbent.locations)
        return tree.bound

    def _consider(self, locations: Floats | None) -> None:
        instance = self.instance
        if locations is None or not instance.is_feasible(locations):
            return
        d, rows = instance.from_nearest(locations), instance.cost.rows
        d = d if instance.standing is None else np.minimum(d, instance.standing)
        largest = np.sort(instance.weights[rows] * d[rows])[-self.k :]
        if largest.sum() < self.value:
            self.value, self.level, self.best = float(largest.sum()), float(largest[0]), locations
