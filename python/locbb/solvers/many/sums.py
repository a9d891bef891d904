"""Sums of costs that never fall with the distance to the nearest facility."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from locbb.checks import Floats
from locbb.instances.costs import CoverCost, SumCost
from locbb.instances.nearest import NearestInstance
from locbb.solvers.general.subproblems import distance_sum
from locbb.solvers.many import tuning
from locbb.solvers.many.budget import Budget
from locbb.solvers.many.geometry import Geometry
from locbb.solvers.many.sources.base import InstanceSource
from locbb.solvers.many.sources.covers import Covers, Listing
from locbb.solvers.many.subtree import Target
from locbb.solvers.many.tree import Hint, Tree


def rises(instance: NearestInstance) -> bool:
    """Whether the objective is a sum of costs that seem never to fall with the nearest distance.

    A formula is only sampled. That picks the method; no bound relies on it.
    """
    cost = instance.cost
    if not isinstance(cost, SumCost) or cost.combine is not None or cost.together:
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        ends = np.array([cost.of_points(d) for d in instance.reach(exact=False)])
        if not np.abs(ends).sum() < 1e90:
            return False
    if cost.monotone:
        return True
    before = ends[0]
    for d in instance.diameter * np.r_[np.geomspace(1e-6, 0.02, 12), np.arange(1, 49) / 32]:
        now = cost.of_points(np.maximum(d, instance.reach(exact=False)[0]))
        if not (np.isfinite(now).all() and (now >= before).all()):
            return False
        before = now
    return True


def search_sum(instance: NearestInstance, geometry: Geometry, budget: Budget) -> None:
    """Improve and bound the incumbent until the budget is spent."""
    source = geometry.source(instance).narrowed()
    target = Target(budget.run.rtol, budget.run.atol)
    if isinstance(source.cost, CoverCost) and not (source.listed or source.separates):
        follow(Tree(source, budget, target), source.locations, until=lambda tree: bool(tree.root))
        _search_covers(source, geometry, budget, target)
    hint = _ask_delegates(source, geometry, budget)
    if not budget.spent or budget.incumbent.locations is None:
        known = budget.incumbent.locations
        start = None if known is None else source.places(known)
        follow(Tree(source, budget, target, start, hint), source.locations)


def follow(
    tree: Tree,
    locations: Callable[[Floats], Floats],
    until: Callable[[Tree], bool] = lambda tree: False,
    bound: Callable[[float], float] = float,
) -> None:
    """Search, and hand the incumbent each better choice and each `bound` as they come."""
    offered = None
    for _ in tree.search():
        best, offered = None if tree.best is offered else tree.best, tree.best
        tree.budget.offer(None if best is None else locations(best.places), bound(tree.bound))
        if until(tree):
            return


def _search_covers(
    source: InstanceSource, geometry: Geometry, budget: Budget, target: Target
) -> None:
    """In a region, finitely many places cover all that any can. If they are few enough to list,
    that is faster than to search the region for each set of prices."""
    instance, cost, meter = source.instance, source.cost, budget.meter
    needy = np.flatnonzero(source.floor < source.fallback)
    if budget.spent or not isinstance(cost, CoverCost) or not len(needy):
        return
    unweighted = distance_sum(replace(cost, weights=np.sign(cost.weights)))
    began, lengths = meter.work, geometry.source(replace(instance, cost=unweighted))
    listing = Listing(
        *lengths.covers(needy.astype(np.uint32), float(cost.radius), tuning.LISTING, meter)[0]
    )
    if meter.work - began >= tuning.LISTING or not len(listing.ends):
        return
    listing = listing._replace(members=needy[listing.members].astype(np.uint32))
    covers = Covers(source, listing, source.floor, source.fallback)

    def locations(chosen: Floats) -> Floats:
        return source.locations(listing.places[np.resize(chosen[:, 0], source.p).astype(np.intp)])

    follow(Tree(covers, budget, target), locations)


def _ask_delegates(source: InstanceSource, geometry: Geometry, budget: Budget) -> Hint | None:
    """Very many points first solve the root for a few, each with the weight of its neighbours.

    Any prices give a true bound, so each point may start from its delegate's, weight for weight.
    """
    cost = source.cost
    size = len(source.floor) // max(tuning.DELEGATES, 30 * source.p)
    alike = source.merges and not cost.terms[0].columns and cost.weights.min() >= 0
    if size < 4 or not alike or budget.incumbent.over:
        return None
    rows = np.arange(len(cost.weights))[cost.rows]
    delegates = rows[source.core.delegates(size)]
    totals = np.bincount(delegates, cost.weights[rows], len(cost.weights)).astype(float)
    coarse = geometry.source(replace(source.instance, cost=replace(cost, weights=totals)))
    tree = Tree(coarse, budget, Target(max(1e-3, budget.run.rtol / 4), 0.0))
    follow(tree, coarse.locations, lambda tree: tree.branched, lambda _: source.least_value)
    if (root := tree.root) is None:
        return None
    rates = np.zeros(len(totals))
    rates[coarse.cost.rows] = root.duals[: len(coarse.floor)] / totals[coarse.cost.rows]
    prices = np.clip(cost.weights[rows] * rates[delegates], source.floor, source.fallback)
    return Hint(prices, root.pool, max(root.softness, tuning.FIRST_SOFTNESS / 5))
