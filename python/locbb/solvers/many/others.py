"""Objectives without a method of their own: alternation, and whatever bound holds."""

import math
from dataclasses import replace

import numpy as np

from locbb.instances.costs import OrderedCost, SumCost
from locbb.instances.nearest import NearestInstance
from locbb.solvers.many.alternate import Alternation, one_more
from locbb.solvers.many.campaign import Campaign
from locbb.solvers.many.scene import WORK, Scene, distance_sum
from locbb.solvers.many.sums import locate_and_allocate, solve_sum
from locbb.status import Status

_ROUNDING = 1e-12
"""The share of a value that covers its rounding in NumPy, whose sums are pairwise."""


def least_possible(instance: NearestInstance) -> float:
    """If no longer distance is ever better, nothing beats a facility as near as may be to each."""
    cost = instance.cost
    if not cost.monotone:
        return -math.inf
    if isinstance(cost, SumCost) and cost.effect is not None:  # a share is at most the whole
        return -instance.scale * (1 + _ROUNDING)
    d = instance.closest() * (1 - _ROUNDING)
    least = cost.sign * cost.of_nearest(
        d if instance.standing is None else np.fmin(d, instance.standing)
    )
    return least - _ROUNDING * abs(least)


def alternate_from(scene: Scene, starts: int, work: float) -> None:
    """Alternate from a greedy choice, and from others that `scene` makes."""
    campaign, instance = scene.campaign, scene.campaign.instance
    if (start := scene.scatter()) is not None:
        campaign.offer(start)
    alternation = Alternation(campaign, work)
    first = alternation.place(scene.pool[:0])
    if instance.cost.repels and first.ending is not Status.INFEASIBLE:  # as on a network in pieces
        # Further facilities only shorten distances, so one alone does at least as well.
        campaign.offer(None, campaign.sign * first.bound)
    if first.locations is not None:
        if not campaign.separation:
            campaign.offer(first.locations.repeat(instance.p, axis=0))
        if instance.p * len(instance.weights) * instance.p < work / 50:
            greedy = alternation.build(first.locations)
            if greedy is not None:
                alternation.improve(greedy)
    for attempt in range(starts):
        if alternation.spent or (start := scene.scatter()) is None:
            break
        central = instance.cost.monotone or attempt % 2
        alternation.improve(scene.descend(start, WORK) if central else start)
    if campaign.locations is not None and not campaign.over:
        campaign.mend(campaign.locations)


def bound_by_mean(campaign: Campaign) -> None:
    """Ranks with λ that never falls weigh at least mean(λ)·Σ w·d, by Chebyshev's sum inequality."""
    instance, cost = campaign.instance, campaign.instance.cost
    if not isinstance(cost, OrderedCost) or campaign.over:
        return
    # The greatest λ below the given one that never falls.
    lambdas = np.minimum.accumulate(cost.sign * cost.lambdas[::-1])
    if lambdas.min() < 0 or not lambdas.any():
        return
    total = distance_sum(cost)
    median = campaign.aside(replace(instance, cost=total), 0.4, 1e-3)
    scene = Scene(median, total)
    if scene.find_pool():
        locate_and_allocate(scene, 1)
    if scene.members:
        solve_sum(scene)
    campaign.adopt(median)
    campaign.offer(None, float(lambdas.mean()) * median.bound * (1 - _ROUNDING))


def bound_by_margin(campaign: Campaign) -> None:
    """Facilities that act together have diminishing returns. So the optimum, even when added to
    the best known choice, gains at most p times as much as the best single addition."""
    instance, cost, known = campaign.instance, campaign.instance.cost, campaign.locations
    together = cost.together and cost.monotone
    if not together or known is None or campaign.over:
        return
    extra = campaign.ask(campaign.prepare(one_more(instance, known, 0.0)), 2 * WORK)
    gain = campaign.value - campaign.sign * extra.bound + _ROUNDING * instance.scale
    if math.isfinite(gain):
        campaign.offer(None, campaign.value - instance.p * gain)
