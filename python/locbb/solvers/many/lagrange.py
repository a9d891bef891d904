"""A bound for any number of facilities, from one search for a single one.

Let cᵢ(x) be what a facility at x asks of point i, and λᵢ any price that is at most the point's
cost at existing facilities. The point pays at least λᵢ + Σⱼ min(0, cᵢ(xⱼ) − λᵢ): if its nearest
facility is a new one, one term alone brings that down to its cost. So the optimum is at least

    Σ λᵢ − p·(the greatest profit Σ max(0, λᵢ − cᵢ(x)) of any feasible x).

Prices are tuned on a pool of places, which gives only an estimate. The proof is the exact search's
bound on the profit.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from locbb.checks import Floats
from locbb.instances.costs import SumCost
from locbb.instances.nearest import NearestInstance
from locbb.instances.tracing import trace
from locbb.solvers.many.scene import WORK, Scene, distinct, point_costs

_ROUNDING = 2.0**-46
"""The share of Σ abs(λ) that covers the rounding of the prices, their limits and their sum."""


class Prices:
    """The prices of the rows that count."""

    def __init__(self, scene: Scene, locations: Floats, guess: Floats | None = None) -> None:
        self.scene, self.campaign = scene, scene.campaign
        near, first, second, far = scene.survey(locations)
        ranges = np.maximum(far - near, 0.0)
        self._ranges = np.maximum(ranges, 1e-6 * ranges.mean() + 1e-300)
        self.prices = (first + second) / 2 if guess is None else guess
        self.proven = self.prices
        """The prices that have given the best bound."""
        self.softness = 0.03 if guess is None else 0.005
        """The share of each point's range of costs over which the next round is smoothed."""
        self.places, self.profits = locations, np.zeros(len(locations))
        self.estimate = -math.inf
        """What the bound would be if no place were more profitable than those known."""

    @property
    def blur(self) -> float:
        """About how much the next round's smoothing can take off the bound."""
        return 0.3 * self.softness * float(self._ranges.sum())

    def tune(self, work: float) -> None:
        """One round. Its successor is sharper, unless prices are still on their way."""
        scene, before = self.scene, self.prices
        known = self.promising(math.inf)[: len(scene.pool) + 2000]
        pool = distinct(scene.members[0], known, scene.pool)
        widths = self.softness * self._ranges
        self.prices, places, profits = scene.tune(before, widths, pool, work)
        if len(places):
            self.places, self.profits = places, profits
            self.estimate = float(self.prices.sum() - self.campaign.instance.p * profits.max())
        travel = np.abs(self.prices - before).sum() / widths.sum()
        self.softness *= 0.35 if travel < 1.5 else 0.7 if travel < 3 else 1.0

    def promising(self, shortfall: float) -> Floats:
        """The known places whose profit is within `shortfall` of the greatest, the best first.

        A choice exceeds the estimate by at least the sum of its places' shortfalls.
        """
        order = np.argsort(-self.profits, kind="stable")
        return np.asarray(self.places[order[self.profits[order] >= self.profits.max() - shortfall]])

    def certify(self, slack: float) -> float:
        """Prove the bound of these prices to within `slack`. Returns the estimate's fall."""
        p, start = self.campaign.instance.p, self.promising(0)[:1]
        before = self.campaign.bound
        place, reached = certify(self.scene, self.prices, slack, 5 * WORK, start)
        if self.campaign.bound > before:
            self.proven = self.prices
        fall = self.estimate - reached
        if place is not None and fall > 0:
            self.places = np.vstack([place, self.places])
            self.profits = np.r_[(self.prices.sum() - reached) / p, self.profits]
            self.estimate = reached
        return fall


def certify(
    scene: Scene, prices: Floats, slack: float, work: float, start: Floats
) -> tuple[Floats | None, float]:
    """Offer the bound of `prices`. Returns the best place found, and the estimate from it."""
    campaign, cost = scene.campaign, scene.cost
    instance, rows = campaign.instance, cost.rows
    if instance.standing is not None:
        prices = np.fmin(prices, point_costs(cost, instance.standing))
    # The term is abs(w)·min(0, ±φ − ρ), so the price that counts is exactly abs(w)·ρ.
    weights, rates = np.abs(cost.weights), np.zeros(len(cost.weights))
    if not (np.isfinite(prices).all() and weights.any()):
        return None, -math.inf
    rates[rows] = prices / weights[rows]
    if instance.summarised and cost.weights.min() >= 0:
        # min(0, d − ρ) is min(d, ρ) less ρ: a Weber problem with a facility ρ away from each point.
        prices = np.maximum(prices, 0.0)
        single = replace(instance, p=1, standing=np.maximum(rates, 0.0))
        copies = 1 - instance.p
    else:
        single, copies = _loss_problem(instance, cost, rates), 1
    outcome = campaign.ask(campaign.prepare(single), work, start, rtol=0.0, atol=slack / instance.p)
    total = copies * math.fsum(prices)
    bound = total + instance.p * outcome.bound
    bound -= _ROUNDING * (max(1, -copies) * float(np.abs(prices).sum()) + abs(bound))
    whole = cost.whole and (weights == np.round(weights)).all()
    campaign.offer(None, float(np.ceil(bound)) if whole else bound)
    return outcome.locations, total + instance.p * outcome.value


def _loss_problem(instance: NearestInstance, cost: SumCost, rates: Floats) -> NearestInstance:
    """Minimise Σ abs(w)·min(0, ±φ − ρ) with one facility."""
    signs = cost.sign * np.sign(cost.weights)

    def loss(d: Any) -> Any:
        phi = cost.terms[0](d)
        signed = phi if (signs >= 0).all() else -phi if (signs <= 0).all() else signs * phi
        return np.minimum(signed - rates, 0.0)

    losses = SumCost(np.abs(cost.weights), "min", (trace("phi", loss),))
    return replace(instance, p=1, cost=losses, standing=None)
