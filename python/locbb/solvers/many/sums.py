"""Sums of rising costs: breed good choices and tune the bound, each with the other's help."""

import math

import numpy as np

from locbb.checks import Floats
from locbb.solvers.many.alternate import Alternation
from locbb.solvers.many.lagrange import Prices, certify
from locbb.solvers.many.scene import WORK, Scene, distinct

_STARTS = 8
"""How often location–allocation starts, if it is all that runs."""

_MOST_ROUNDS = 40


def locate_and_allocate(scene: Scene, starts: int = _STARTS) -> None:
    """Descend from random choices."""
    campaign, budget = scene.campaign, scene.used + 3 * WORK
    for _ in range(starts):
        if (start := scene.scatter()) is None:
            return
        scene.members = [*scene.members, scene.descend(start, 3 * WORK)]
        scene.members.sort(key=scene.value)
        campaign.nodes += 1
        campaign.offer(scene.members[0])
        if campaign.over or scene.used > budget:
            return


def breed(scene: Scene, pool: Floats, size: int, patience: int, work: float) -> bool:
    """Offer the best that evolution finds. True if that is a gain worth the name."""
    campaign, before = scene.campaign, scene.campaign.value
    if not campaign.over:
        campaign.offer(scene.evolve(pool, size, patience, work))
    return campaign.value < before - campaign.tolerance


def solve_sum(scene: Scene, guess: Floats | None = None) -> Floats | None:
    """Improve and bound the first member of `scene`. Returns the prices, if it needed any.

    `guess` holds prices that are nearly right.
    """
    campaign, p = scene.campaign, scene.campaign.instance.p
    breed(scene, scene.pool, 4, 10 + p, 0.5 * WORK + scene.used)
    _try_saturation(scene)
    if campaign.over or not math.isfinite(campaign.value):
        return None
    prices = Prices(scene, scene.members[0], guess)

    # A rough bound comes first, since it tells the good places from the rest.
    scene.share = 0.5
    tune(prices, 2e-3, 3 * WORK)
    if not campaign.over:
        prices.certify(_slack(prices, 0.5))
    scene.share = 0.6
    breed(scene, shortlist(prices), 8, 3 * p, 0.5 * WORK)
    _sharpen(scene)

    scene.share = 0.8
    budget, stalls = scene.used + 8 * WORK, 0
    for attempt in range(8):
        if campaign.over:
            break
        tune(prices, 0.0, budget - scene.used)
        hopeful = attempt == 0 and campaign.value - prices.estimate > campaign.tolerance
        if hopeful and breed(scene, shortlist(prices), 16, 20 * p, 2.5 * WORK):
            _sharpen(scene)
            tune(prices, 0.0, WORK)
        slack, before = _slack(prices, 0.1), campaign.value - campaign.bound
        if prices.certify(slack) < 2 * slack or scene.used >= budget:
            break
        stalls += campaign.value - campaign.bound > 0.8 * before
        if stalls == 2:
            break
        prices.softness *= 10  # a place was missed, so prices must move again
    scene.share = 1.0
    if campaign.hurried:
        breed(scene, shortlist(prices), 16, 20 * p, 2 * WORK)
    return prices.proven


def _try_saturation(scene: Scene) -> None:
    """Where facilities are to spare, nobody may be able to do better: then costs are the prices."""
    campaign = scene.campaign
    if campaign.over:
        return
    _, first, second, _ = scene.survey(scene.members[0])
    spare = len(distinct(scene.members[0])) < campaign.instance.p or (first == second).all()
    if spare or campaign.instance.p >= len(first):
        _sharpen(scene)
        best = scene.members[0]
        certify(scene, scene.survey(best)[1], campaign.tolerance / 2, WORK, best[:1])


def tune(prices: Prices, coarsest: float, work: float) -> None:
    """Tune until smoothing costs less than `coarsest` of the value, or little of the gap."""
    scene, campaign = prices.scene, prices.campaign
    budget, idle = scene.used + work, 0
    for _ in range(_MOST_ROUNDS):
        if campaign.over or scene.used >= budget or campaign.seconds_until(scene.share) == 0:
            return
        before = prices.estimate
        prices.tune(budget - scene.used)
        campaign.nodes += 1
        campaign.offer(None)
        gap = campaign.value - prices.estimate
        idle = idle + 1 if prices.estimate - before < 0.05 * gap else 0
        if gap < 0.5 * campaign.tolerance or prices.blur < coarsest * abs(campaign.value):
            return
        if prices.blur < 0.05 * gap and idle >= 2:
            return


def _slack(prices: Prices, share: float) -> float:
    """How much of the estimate the proof may give away."""
    campaign = prices.campaign
    gap, tolerance = max(0.0, campaign.value - prices.estimate), campaign.tolerance
    return (
        0.9 * (tolerance - gap) if gap < 0.9 * tolerance else share * min(gap, abs(campaign.value))
    )


def shortlist(prices: Prices) -> Floats:
    """The places that can be part of a better choice, or a sample of them."""
    campaign = prices.campaign
    p, gap = campaign.instance.p, campaign.value - prices.estimate
    places = prices.promising(max(gap, 0.0) + prices.blur / p)
    most = 200 + 30 * p
    if len(places) > most:
        # The very best are near copies of a few places, so ever fewer are taken down the list.
        places = places[np.unique((np.linspace(0, 1, most) ** 1.5 * (len(places) - 1)).astype(int))]
    return distinct(*prices.scene.members, places)


def _sharpen(scene: Scene) -> None:
    """Finish the best choice with exact searches, which also serve creases and steps."""
    campaign = scene.campaign
    if campaign.locations is None or campaign.over or not campaign.small:
        return
    if campaign.separation:
        campaign.mend(campaign.locations)
    Alternation(campaign, WORK).improve(campaign.locations)
    scene.members[0] = campaign.locations
