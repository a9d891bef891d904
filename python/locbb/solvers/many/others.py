"""Objectives without a method of their own: alternation, and whatever bound holds."""

import math

import numpy as np

from locbb.instances.costs import OrderedCost, SumCost, WeberCost
from locbb.problems.nearest import NearestProblem
from locbb.problems.objectives.sums import MinCover, Nuisance, Power
from locbb.problems.points import Problem
from locbb.reporting.solution import Status
from locbb.solvers.many.alternate import Alternation, one_more
from locbb.solvers.many.campaign import Campaign
from locbb.solvers.many.scene import WORK, Scene, distance_sum
from locbb.solvers.many.sums import locate_and_allocate, solve_sum

_ROUNDING = 1e-12
"""The share of a value that covers its rounding in NumPy, whose sums are pairwise."""


def least_possible(problem: NearestProblem) -> float:
    """If no longer distance is ever better, nothing beats a facility as near as may be to each."""
    cost = problem._cost
    if not cost.monotone:
        return -math.inf
    if isinstance(cost, SumCost) and cost.effect is not None:  # a share is at most the whole
        return -problem.scale * (1 + _ROUNDING)
    d = np.zeros(len(problem.weights))
    if isinstance(problem, Problem) and problem.protected is problem.points:
        d = problem._radii * (1 - _ROUNDING)
    least = cost.sign * cost.of_nearest(
        d if problem._served is None else np.fmin(d, problem._served)
    )
    return least - _ROUNDING * abs(least)


def alternate_from(scene: Scene, starts: int, work: float) -> None:
    """Alternate from a greedy choice, and from others that `scene` makes."""
    campaign, problem = scene.campaign, scene.campaign.problem
    if (start := scene.scatter()) is not None:
        campaign.offer(start)
    alternation = Alternation(campaign, work)
    first = alternation.place(scene.pool[:0])
    if _repels(problem) and first.ending is not Status.INFEASIBLE:  # as on a network in pieces
        # Further facilities only shorten distances, so one alone does at least as well.
        campaign.offer(None, campaign.sign * first.bound)
    if first.locations is not None:
        if not campaign.separation:
            campaign.offer(first.locations.repeat(problem.p, axis=0))
        if problem.p * len(problem.weights) * problem.p < work / 50:
            greedy = alternation.build(first.locations)
            if greedy is not None:
                alternation.improve(greedy)
    for attempt in range(starts):
        if alternation.spent or (start := scene.scatter()) is None:
            break
        central = problem._cost.monotone or attempt % 2
        alternation.improve(scene.descend(start, WORK) if central else start)
    if campaign.locations is not None and not campaign.over:
        campaign.mend(campaign.locations)


def _repels(problem: NearestProblem) -> bool:
    """Whether it is certain that no distance worsens the value by growing."""
    cost, objective = problem._cost, problem.objective
    if isinstance(cost, OrderedCost):
        return bool((cost.sign * cost.lambdas).max() <= 0)
    if isinstance(cost, WeberCost):
        return bool(cost.weights.max() <= 0)
    fades = isinstance(objective, Nuisance | MinCover) or (
        isinstance(objective, Power) and objective.exponent < 0
    )
    return fades and bool(cost.weights.min() >= 0)


def bound_by_mean(campaign: Campaign) -> None:
    """Ranks with λ that never falls weigh at least mean(λ)·Σ w·d, by Chebyshev's sum inequality."""
    problem, cost = campaign.problem, campaign.problem._cost
    if not isinstance(cost, OrderedCost) or campaign.over:
        return
    # The greatest λ below the given one that never falls.
    lambdas = np.minimum.accumulate(cost.sign * cost.lambdas[::-1])
    if lambdas.min() < 0 or not lambdas.any():
        return
    total = distance_sum(cost)
    median = campaign.aside(problem._but(_cost=total, objective=Power(1)), 0.4, 1e-3)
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
    problem, cost, known = campaign.problem, campaign.problem._cost, campaign.locations
    together = cost.together and cost.monotone
    if not together or known is None or campaign.over:
        return
    extra = campaign.ask(campaign.prepare(one_more(problem, known, 0.0)), 2 * WORK)
    gain = campaign.value - campaign.sign * extra.bound + _ROUNDING * problem.scale
    if math.isfinite(gain):
        campaign.offer(None, campaign.value - problem.p * gain)
