"""Sums of costs that never fall with the distance to the nearest facility."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from locbb.checks import Floats
from locbb.instances.costs import CoverCost, SumCost
from locbb.instances.listed import ListedInstance
from locbb.instances.nearest import NearestInstance
from locbb.instances.service import Allocation
from locbb.solvers.many import tuning
from locbb.solvers.many.budget import Budget
from locbb.solvers.many.covering import Reaches, on_sites, search_cover
from locbb.solvers.many.finishing import finish_tree
from locbb.solvers.many.geometry import Geometry
from locbb.solvers.many.heuristics import Heuristics
from locbb.solvers.many.program import TooLargeError, finish
from locbb.solvers.many.sources.base import InstanceSource
from locbb.solvers.many.sources.covers import Covers
from locbb.solvers.many.sources.service import without_existing
from locbb.solvers.many.subtree import Target
from locbb.solvers.many.tree import Hint, Tree

_UNSPLIT = (
    "The bound is that of points which may be shared among facilities, and whole points cost more. "
    "Give candidates for a proof, or raise rtol to accept the gap."
)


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
    hint = None if source.limited else _ask_delegates(source, geometry, budget)
    if budget.spent and budget.incumbent.locations is not None:
        return
    known = budget.incumbent.locations
    tree = Tree(source, budget, target, None if known is None else source.places(known), hint)
    if source.limited:
        _search_with_capacities(instance, source, geometry, tree)
    else:
        follow(tree, source.chosen)


def follow(
    tree: Tree,
    chosen: Callable[[Floats, Any], tuple[Floats, Allocation]],
    until: Callable[[Tree], bool] = lambda tree: False,
    bound: Callable[[float], float] = float,
) -> None:
    """Search on, and hand the incumbent each better choice and each `bound` as they come."""
    offered = None
    for _ in tree.steps:
        best, offered = None if tree.best is offered else tree.best, tree.best
        locations, allocation = (None, None) if best is None else chosen(best.places, best.shares)
        tree.budget.offer(locations, bound(tree.bound), allocation)
        if until(tree):
            return


def _search_with_capacities(
    instance: NearestInstance, source: InstanceSource, geometry: Geometry, tree: Tree
) -> None:
    """The tree bounds as if points could be shared. If they cannot, or if a region has few covers
    that matter, a 0–1 program goes on from it."""
    budget, split = tree.budget, source.service.split
    listed, cover = isinstance(instance, ListedInstance), isinstance(source.cost, CoverCost)
    sites = instance.count if isinstance(instance, ListedInstance) else 100
    enough = tuning.BEFORE_PROGRAM * len(source.floor) * sites
    enough = enough if (listed and not split) or (cover and not listed) else math.inf
    timed = budget.run.time_limit

    def handing_over(tree: Tree) -> bool:
        return (
            tree.stuck
            or tree.work > enough
            or (enough < math.inf and budget.run.seconds > timed / 2)
        )

    follow(tree, source.chosen, handing_over)
    if not budget.spent:
        with suppress(TooLargeError):
            if isinstance(instance, ListedInstance):
                finish_tree(instance, source, tree)
            elif cover:
                search_cover(instance, geometry, budget)
            elif budget.incumbent.locations is None and not split:
                _pack(instance, source, budget)
    if not split:
        budget.excuse = _UNSPLIT
    if not budget.spent:
        most = 3 * tree.work if timed == math.inf else math.inf
        follow(tree, source.chosen, lambda tree: tree.stuck and tree.work > most)


def _pack(instance: NearestInstance, source: InstanceSource, budget: Budget) -> None:
    """Whether whole points fit does not depend on where the facilities stand, if all reach all."""
    pool = source.survey(0, budget.meter)[0].places
    places = Heuristics(source, None, 0, 0, budget.meter).scatter(pool, source.p)
    if places is None:
        return
    locations = source.locations(places)
    sites = on_sites(instance, np.array(list(instance.from_locations(locations))))
    with budget.aside(sites, 0.5) as side:
        finish(sites, side)
    if (found := side.incumbent.locations) is not None:
        budget.offer(locations[found[:, 0].astype(np.intp)], allocation=side.incumbent.allocation)
    elif (
        side.incumbent.bound == math.inf
        and instance.max_distance is None
        and np.isfinite(sites.table).all()
    ):
        budget.incumbent.caveat = side.incumbent.caveat
        budget.offer(None, math.inf)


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


def _ask_delegates(source: InstanceSource, geometry: Geometry, budget: Budget) -> Hint | None:
    """Very many points first solve the root for a few, each with the weight of its neighbours.

    Any prices give a true bound, so each point may start from its delegate's, weight for weight.
    """
    cost = source.cost
    size = len(source.floor) // max(tuning.DELEGATES, 30 * source.usual)
    alike = (
        source.merges
        and not cost.terms[0].columns
        and cost.weights.min() >= 0
        and source.instance.max_distance is None
    )
    if size < 4 or not alike or budget.incumbent.over:
        return None
    rows = np.arange(len(cost.weights))[cost.rows]
    delegates = rows[source.core.delegates(size)]
    totals = np.bincount(delegates, cost.weights[rows], len(cost.weights)).astype(float)
    coarse = geometry.source(replace(source.instance, cost=replace(cost, weights=totals)))
    tree = Tree(coarse, budget, Target(max(1e-3, budget.run.rtol / 4), 0.0))
    follow(tree, coarse.chosen, lambda tree: tree.branched, lambda _: source.least_value)
    if (root := tree.root) is None:
        return None
    rates = np.zeros(len(totals))
    rates[coarse.cost.rows] = root.duals[: len(coarse.floor)] / totals[coarse.cost.rows]
    prices = np.clip(cost.weights[rows] * rates[delegates], source.floor, source.fallback)
    return Hint(prices, root.pool, max(root.softness, tuning.FIRST_SOFTNESS / 5))
