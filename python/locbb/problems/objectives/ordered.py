"""Ordered medians: Σ λⱼ·sⱼ, where s₁ ≤ … ≤ sₙ are the products w·d.

A weight scales a distance and does not count people. Rows of weight 0 take no rank.
"""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from locbb import checks
from locbb.checks import Floats
from locbb.errors import InputError
from locbb.instances.base import Sense
from locbb.instances.costs import Cost, OrderedCost
from locbb.problems.objectives.base import Demand, Objective


class _Ordered(Objective):
    @abstractmethod
    def _lambdas(self, n: int) -> Floats:
        """λ for `n` ranks."""

    def _bind(self, demand: Demand) -> Cost:
        weights = self._positive(demand)
        return OrderedCost(weights, self.sense, self._lambdas(int(np.count_nonzero(weights))))

    def _ranks(self, n: int, start: int, end: int) -> Floats:
        """1 from rank `start` to before rank `end`, counted from 0."""
        if not 0 <= start < end <= n:
            raise InputError(
                f"{self!r} needs more than the {n} points of positive weight; lower it"
            )
        lambdas = np.zeros(n)
        lambdas[start:end] = 1
        return lambdas

    def _quantile(self, n: int, share: float) -> Floats:
        """The λ of a quantile, interpolated as by `numpy.quantile`."""
        return np.asarray(np.maximum(0.0, 1 - np.abs(np.arange(n) - share * (n - 1))))


class OrderedMedian(_Ordered):
    """Minimise or maximise Σ λⱼ·sⱼ, where s holds the products w·d in ascending order."""

    lambdas: Floats

    def __init__(self, lambdas: ArrayLike, *, sense: Sense = "min") -> None:
        sense_checked = checks.choice("sense", sense, ("min", "max"))
        self._set(lambdas=checks.floats("lambdas", lambdas), sense=sense_checked)

    def _lambdas(self, n: int) -> Floats:
        return checks.one_each("lambdas", self.lambdas, n, "points of positive weight")


class Center(_Ordered):
    """Minimise the largest w·d."""

    def _lambdas(self, n: int) -> Floats:
        return self._ranks(n, n - 1, n)


class Maximin(_Ordered):
    """Maximise the smallest w·d. The places to protect most need the *smallest* weights."""

    sense = "max"

    def _lambdas(self, n: int) -> Floats:
        return self._ranks(n, 0, 1)


class KCentrum(_Ordered):
    """Minimise the sum of the `k` largest w·d."""

    k: int

    def __init__(self, k: int) -> None:
        self._set(k=checks.integer("k", k, least=1))

    def _lambdas(self, n: int) -> Floats:
        return self._ranks(n, n - self.k, n)


class AntiKCentrum(_Ordered):
    """Maximise the sum of the `k` smallest w·d."""

    sense = "max"
    k: int

    def __init__(self, k: int) -> None:
        self._set(k=checks.integer("k", k, least=1))

    def _lambdas(self, n: int) -> Floats:
        return self._ranks(n, 0, self.k)


class Median(_Ordered):
    """Minimise the median of w·d."""

    def _lambdas(self, n: int) -> Floats:
        return self._quantile(n, 0.5)


class TrimmedMean(_Ordered):
    """Minimise the mean of w·d without the `low` smallest and the `high` largest."""

    low: int
    high: int

    def __init__(self, low: int, high: int) -> None:
        self._set(
            low=checks.integer("low", low, least=0), high=checks.integer("high", high, least=0)
        )

    def _lambdas(self, n: int) -> Floats:
        return self._ranks(n, self.low, n - self.high) / (n - self.low - self.high)


class Range(_Ordered):
    """Minimise the largest w·d less the smallest."""

    def _lambdas(self, n: int) -> Floats:
        return self._quantile(n, 1) - self._quantile(n, 0)


class InterquartileRange(_Ordered):
    """Minimise the upper quartile of w·d less the lower, as `numpy.quantile` has them."""

    def _lambdas(self, n: int) -> Floats:
        return self._quantile(n, 0.75) - self._quantile(n, 0.25)


class MeanDifference(_Ordered):
    """Minimise the mean of abs(sᵢ − sⱼ) over all pairs of products w·d."""

    def _lambdas(self, n: int) -> Floats:
        return (2.0 * np.arange(n) - (n - 1)) / max(1, n * (n - 1) // 2)


class Expropriation(_Ordered):
    """Maximise the smallest w·d that is left once the `k` smallest are bought out."""

    sense = "max"
    k: int

    def __init__(self, k: int) -> None:
        self._set(k=checks.integer("k", k, least=0))

    def _lambdas(self, n: int) -> Floats:
        return self._ranks(n, self.k, self.k + 1)
