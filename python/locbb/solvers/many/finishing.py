"""What branching on places cannot settle on a list, such as whole assignments, goes to HiGHS.

It gets only the sites and the pairs that a choice better than the incumbent may use.
"""

from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from locbb.checks import Floats, Ints
from locbb.instances.listed import ListedInstance
from locbb.solvers.many import tuning
from locbb.solvers.many.budget import Budget
from locbb.solvers.many.heuristics import heuristics_of
from locbb.solvers.many.master import Master
from locbb.solvers.many.program import finish
from locbb.solvers.many.relaxation import Relaxation
from locbb.solvers.many.sources.instance import InstanceSource
from locbb.solvers.many.subtree import Target
from locbb.solvers.many.tree import Tree


class Core(NamedTuple):
    """Sites, the points that each may serve as in a `Listing`, and the state of the prices."""

    places: Floats
    members: Any
    ends: Ints
    prices: Floats
    stride: float = 0.1


def finish_tree(instance: ListedInstance, source: InstanceSource, tree: Tree) -> None:
    """Go on from the root's prices."""
    budget, node = tree.budget, tree.root
    if node is None or budget.incumbent.locations is None:
        finish(instance, budget)
        return
    goal = _goal(source, budget)
    node = replace(node, parcels=source.survey(0, budget.meter)[1], bound=-np.inf)
    for _ in range(tuning.PATIENCE):
        master = Master(source, node, budget.meter)
        relaxation = Relaxation(master, goal, budget.incumbent.tolerance)
        node = replace(relaxation.node, softness=master.cooled())
        if len(node.parcels) < max(source.least, 1):
            break
    places, pairs = source.forced(node.parcels).places, None
    if not source.service.split and len(places):
        core = _useful_pairs(source, master, places, goal - relaxation.forced)
        few = len(source.floor) <= tuning.WHOLE_POINTS * source.usual
        core = _ascend_whole(source, tree, core) if few else core
        places, pairs = core.places, _as_mask(instance, core)
    finish(instance, budget, pairs, np.isin(np.arange(instance.count), places))


def _goal(source: InstanceSource, budget: Budget) -> float:
    """The program vouches for all that is left out, so there is no tolerance to spend."""
    return Target(0, 0).goal(source, budget.incumbent.value)


def _useful_pairs(source: InstanceSource, master: Master, places: Floats, spare: Floats) -> Core:
    """To take a point whose cost and rent pass its price, a site gives up that much profit."""
    prices, service, members = master.market.prices, source.service, []
    rents = source.core.scan(places, prices, master.meter)[:, 2]
    for d, rent, room in zip(source.instance.from_locations(places), rents, spare, strict=True):
        reached = d[source.cost.rows] <= service.range
        asked = np.where(reached, source.cost.of_points(d), 0) + rent * service.loads
        cheap = asked - prices - 1e-9 * (np.abs(asked) + np.abs(prices)) < room
        members.append(np.flatnonzero(reached & cheap).astype(np.uint32))
    return Core(places, np.concatenate(members), np.cumsum(list(map(len, members))), prices)


def _ascend_whole(source: InstanceSource, tree: Tree, core: Core) -> Core:
    """Raise the bound with 0–1 knapsacks, and try the choices that their prices favour."""
    budget, meter, tried = tree.budget, tree.budget.meter, set()
    heuristics = heuristics_of(source, tree.best, tree.target.rtol, budget.run.seed, meter)
    until = meter.work + max(2 * tree.work, tuning.WHOLE_WORK)
    while core.stride > tuning.LEAST_STRIDE and meter.work < until and not budget.spent:
        goal = _goal(source, budget)
        bound, favoured, left = source.core.ascend_whole(core, goal, tuning.WHOLE_STEPS, meter)
        core, before = Core(*left), heuristics.best
        budget.incumbent.nodes += 1
        budget.offer(None, min(source.sharpened(bound), budget.incumbent.value))
        novel = Counter(sites for sites in map(tuple, favoured) if sites not in tried)
        starts = [sites for sites, _ in novel.most_common(tuning.POPULATION)]
        tried.update(starts)
        for places in (np.array(sites).reshape(-1, 1) for sites in starts):
            heuristics.consider(places if source.apart(places) else None)
        if (best := heuristics.best) is not None and best is not before:
            locations, allocation = source.chosen(best.places, best.shares)
            budget.offer(locations, allocation=allocation)
    return core


def _as_mask(instance: ListedInstance, core: Core) -> Any:
    from scipy.sparse import csr_array

    n = len(instance.weights)
    sites = core.places[:, 0].astype(np.intp).repeat(np.diff(core.ends, prepend=0))
    points = np.arange(n)[instance.cost.rows][core.members]
    return csr_array((np.ones(len(sites), bool), (sites, points)), (instance.count, n))
