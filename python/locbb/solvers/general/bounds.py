"""Bounds on the minimised objective that follow from the direction in which distances act."""

import math

import numpy as np

from locbb.instances.listed import ListedInstance
from locbb.instances.nearest import NearestInstance
from locbb.solvers.general import effort
from locbb.solvers.general.searches import Searches
from locbb.solvers.general.subproblems import one_more
from locbb.status import Status

ROUNDING = 1e-12
"""The share of a value that covers its rounding in NumPy, whose sums are pairwise."""


def floor(instance: NearestInstance) -> float:
    """If no longer distance is ever better, nothing beats a facility as near as may be to each."""
    cost = instance.cost
    if not cost.weights.any():
        return cost.sign * cost.of_nearest(np.ones(len(cost.weights)))
    if not cost.monotone:
        return cost.floor
    if cost.together:  # a share is at most the whole
        return -instance.scale * (1 + ROUNDING)
    d = instance.closest() * (1 - ROUNDING)
    d = d if instance.standing is None else np.fmin(d, instance.standing)
    least = cost.sign * cost.of_nearest(np.where(np.isinf(d) & cost.must_reach, 0.0, d))
    return least - ROUNDING * abs(least) if math.isfinite(least) else -math.inf


def bound_repelling(searches: Searches) -> None:
    """If no longer distance is ever worse, a choice is no better than any one of its facilities."""
    instance, incumbent = searches.instance, searches.incumbent
    if not instance.cost.repels or instance.cost.together or searches.halted:
        return
    if isinstance(instance, ListedInstance):
        _bound_by_sites(searches, instance)
        return
    alone = searches.prepare(one_more(instance, np.empty(0)))
    run = searches.run
    best = searches.ask(alone, effort.ALTERNATION, rtol=run.rtol / 4, atol=run.atol / 4)
    if best.ending is not Status.INFEASIBLE:  # as on a network in pieces
        stacked = None
        if best.locations is not None and not instance.separation:
            stacked = best.locations.repeat(instance.p, axis=0)
        incumbent.offer(stacked, instance.sign * best.bound)


def _bound_by_sites(searches: Searches, instance: ListedInstance) -> None:
    """One of p different sites is no better alone than the p-th best is.

    A point that must reach a facility is no further from it than its longest finite distance.
    """
    cost, p = instance.cost, instance.p
    if instance.count * (len(cost.weights) + effort.CALL / 10) > 2 * effort.WORK:
        return
    standing = math.inf if instance.standing is None else instance.standing
    longest, values = np.where(cost.must_reach, instance.reach(True)[1], np.inf), []
    for batch in instance.batches():
        if searches.halted:
            return
        nearest = np.minimum(batch, standing)
        values += [
            cost.sign * cost.of_nearest(d) for d in np.where(nearest < np.inf, nearest, longest)
        ]
    best = np.argsort(values, kind="stable")[:p]
    chosen, bound = best[:, None].astype(np.float64), values[best[-1]]
    bound = bound - ROUNDING * abs(bound) if math.isfinite(bound) else -math.inf
    searches.incumbent.offer(chosen if instance.is_feasible(chosen) else None, bound)
