"""Sums of costs that never fall with the distance to the nearest facility."""

from typing import Any

import numpy as np

from locbb.checks import Floats
from locbb.instances.costs import CoverCost, SumCost
from locbb.instances.nearest import NearestInstance
from locbb.instances.service import Allocation
from locbb.solvers.many.budget import Budget
from locbb.solvers.many.capacitated import search_with_capacities
from locbb.solvers.many.coarse import ask_delegates
from locbb.solvers.many.covering import Reaches
from locbb.solvers.many.following import follow
from locbb.solvers.many.geometry import Geometry
from locbb.solvers.many.sources.covers import Covers
from locbb.solvers.many.sources.instance import InstanceSource
from locbb.solvers.many.sources.service import without_existing
from locbb.solvers.many.subtree import Target
from locbb.solvers.many.tree import Tree


def rises(instance: NearestInstance) -> bool:
    """Whether the objective is a sum of costs that seem never to fall with the nearest distance.

    A formula is only sampled. That picks the method; no bound relies on it.
    """
    cost = instance.cost
    if not isinstance(cost, SumCost) or cost.combine is not None or cost.together:
        return False
    if cost.monotone:
        return True
    before = np.full(len(cost.weights), -np.inf)[cost.rows]
    for d in instance.diameter * np.r_[np.geomspace(1e-6, 0.02, 12), np.arange(1, 49) / 32]:
        now = cost.of_points(d)
        if not (np.isfinite(now).all() and (now >= before).all()):
            return False
        before = now
    return True


def is_moderate(instance: NearestInstance) -> bool:
    """Whether the costs of a sum that `rises` can be multiplied without overflow."""
    assert isinstance(instance.cost, SumCost)
    with np.errstate(over="ignore", invalid="ignore"):
        ends = [instance.cost.of_points(d) for d in without_existing(instance).reach(exact=False)]
        return bool(np.abs(ends).sum() < 1e130)


def search_sum(instance: NearestInstance, geometry: Geometry, budget: Budget) -> None:
    """Improve and bound the incumbent until the budget is spent."""
    source = geometry.source(instance).narrowed()
    target, ruled = Target(budget.run.rtol, budget.run.atol), len(source.service.range) > 0
    covers = isinstance(source.cost, CoverCost) and not source.listed
    if covers and not (source.separates or ruled):
        follow(Tree(source, budget, target), source.chosen, until=lambda tree: bool(tree.root))
        _search_covers(source, geometry, budget, target)
    hint = None if source.limited else ask_delegates(source, geometry, budget)
    if budget.spent and budget.incumbent.locations is not None:
        return
    known = budget.incumbent.locations
    tree = Tree(source, budget, target, None if known is None else source.places(known), hint)
    if source.limited:
        search_with_capacities(instance, source, geometry, tree)
    else:
        follow(tree, source.chosen)


def _search_covers(
    source: InstanceSource, geometry: Geometry, budget: Budget, target: Target
) -> None:
    """In a region, finitely many places cover all that any can. If they are few enough to list,
    that is faster than to search the region for each set of prices."""
    instance, cost = source.instance, source.cost
    needy = source.floor < source.fallback
    if budget.spent or not isinstance(cost, CoverCost) or not needy.any():
        return
    radii = np.full(len(cost.weights), np.inf)
    radii[cost.rows] = np.where(needy, cost.radius, np.inf)
    reaches = Reaches(instance, geometry, budget, radii[None])
    listing = reaches.listing
    if not reaches.complete or not len(listing.ends):
        return
    listing = listing._replace(members=np.flatnonzero(needy)[listing.members].astype(np.uint32))

    def chosen(covers: Floats, _: Any) -> tuple[Floats, Allocation]:
        numbers = np.resize(covers[:, 0], max(len(covers), source.least)).astype(np.intp)
        return reaches.locations(numbers), None

    follow(Tree(Covers(source, listing, source.floor, source.service), budget, target), chosen)
