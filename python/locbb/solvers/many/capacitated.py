"""Sums under capacities: how far the tree goes, and what follows it."""

import math
from contextlib import suppress

import numpy as np

from locbb.instances.costs import CoverCost
from locbb.instances.listed import ListedInstance
from locbb.instances.nearest import NearestInstance
from locbb.solvers.many import tuning
from locbb.solvers.many.budget import Budget
from locbb.solvers.many.covering import on_sites, search_cover
from locbb.solvers.many.finishing import finish_tree
from locbb.solvers.many.following import follow
from locbb.solvers.many.geometry import Geometry
from locbb.solvers.many.heuristics import Heuristics
from locbb.solvers.many.partitions import search_partitions
from locbb.solvers.many.program import TooLargeError, finish
from locbb.solvers.many.sources.instance import InstanceSource
from locbb.solvers.many.tree import Tree

_UNSPLIT = (
    "The bound is that of points which may be shared among facilities, and whole points cost more. "
    "Give candidates for a proof, or raise rtol to accept the gap."
)


def search_with_capacities(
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

    few = not (listed or split or cover) and len(source.floor) <= tuning.FEW_POINTS
    enough = tuning.SHORTEST_TASK if few else enough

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
            elif few:
                search_partitions(source, geometry, budget)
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
