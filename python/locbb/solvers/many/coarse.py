"""Very many points: solve for a few thousand delegates, and carry locations and prices over."""

from dataclasses import replace

import numpy as np

from locbb.solvers.many.lagrange import certify
from locbb.solvers.many.scene import WORK, Scene
from locbb.solvers.many.sums import locate_and_allocate, solve_sum

_MOST_REFINED = 20_000
"""Up to so many points, the search goes on with them all."""


def group_size(scene: Scene) -> int:
    """How many points a delegate stands for, or 1 if the points had better speak for themselves."""
    cost = scene.cost
    alike = not cost.terms[0].columns and cost.weights.min() >= 0
    size = np.count_nonzero(cost.weights) // max(2000, 30 * scene.campaign.instance.p)
    return int(size) if alike and size >= 4 else 1


def solve_coarsely(scene: Scene) -> None:
    """Any prices give a true bound, so each point may take its delegate's, weight for weight."""
    campaign, cost = scene.campaign, scene.cost
    rows = np.arange(len(cost.weights))[cost.rows]
    delegates = rows[scene.delegates(group_size(scene))]
    totals = np.bincount(delegates, cost.weights[rows], len(cost.weights))
    merged = replace(cost, weights=totals.astype(float))
    instance = replace(campaign.instance, cost=merged)
    coarse = Scene(campaign.aside(instance, 0.35, max(5e-3, campaign.run.rtol / 4)), merged)
    coarse.share = 0.3
    if coarse.find_pool():
        locate_and_allocate(coarse, 1)
    prices = solve_sum(coarse) if coarse.members else None
    campaign.adopt(coarse.campaign)
    if campaign.locations is None:
        return
    if prices is not None and not campaign.over:
        rates = np.zeros(len(cost.weights))
        rates[merged.rows] = prices / merged.weights[merged.rows]
        prices = cost.weights[rows] * rates[delegates]
        open_gap = min(coarse.campaign.value - coarse.campaign.bound, abs(campaign.value))
        slack = max(campaign.tolerance / 4, open_gap / 3, 1e-3 * abs(campaign.value))
        work = 5000 * (len(rows) + WORK / 1e4) * (4 + instance.p) ** 0.5
        certify(scene, prices, slack, work, campaign.locations[:1])
    if campaign.over:
        return
    refine = len(rows) <= _MOST_REFINED
    scene.share = 0.5 if refine else 1.0
    campaign.offer(scene.descend(campaign.locations, WORK / 4 + 200 * len(rows)))
    if refine:
        scene.members = [campaign.locations, *coarse.members]
        solve_sum(scene, prices)
