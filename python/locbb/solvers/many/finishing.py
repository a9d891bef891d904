"""What branching on places cannot settle on a list, such as whole assignments, goes to HiGHS."""

from dataclasses import replace
from typing import Any

import numpy as np

from locbb.instances.listed import ListedInstance
from locbb.solvers.many import tuning
from locbb.solvers.many.master import Master
from locbb.solvers.many.program import finish
from locbb.solvers.many.relaxation import Relaxation
from locbb.solvers.many.sources.base import InstanceSource
from locbb.solvers.many.subtree import Target
from locbb.solvers.many.tree import Tree


def finish_tree(instance: ListedInstance, source: InstanceSource, tree: Tree) -> None:
    """Hand over the sites and the assignments that the root's prices do not rule out."""
    budget, node = tree.budget, tree.root
    if node is None or budget.incumbent.locations is None:
        finish(instance, budget)
        return
    # The program vouches for all that is left out, so that must be no better than the incumbent.
    goal = Target(0, 0).goal(source, budget.incumbent.value)
    node = replace(node, parcels=source.survey(0, budget.meter)[1], bound=-np.inf)
    for _ in range(tuning.PATIENCE):
        master = Master(source, node, budget.meter)
        relaxation = Relaxation(master, goal, budget.incumbent.tolerance)
        node = replace(relaxation.node, softness=master.cooled())
        if len(node.parcels) < max(source.least, 1):
            break
    places = source.forced(node.parcels).places
    numbers, sites = places[:, 0].astype(np.intp), np.zeros(instance.count, bool)
    sites[numbers] = True
    pairs = None
    if source.limited and not source.service.split:
        pairs = _useful_pairs(instance, source, master, places, goal - relaxation.forced)
    finish(instance, budget, pairs, sites)


def _useful_pairs(
    instance: ListedInstance, source: InstanceSource, master: Master, places: Any, spare: Any
) -> Any:
    """To take a point whose cost and rent pass its price, a site gives up that much profit."""
    from scipy.sparse import lil_array

    prices, cost = master.market.prices, source.cost
    rents = source.core.scan(places, prices, master.meter)[:, 2]
    rows = np.arange(len(cost.weights))[cost.rows]
    pairs = lil_array((instance.count, len(cost.weights)), dtype=bool)
    for site, d, rent, room in zip(
        places[:, 0], instance.from_locations(places), rents, spare, strict=True
    ):
        asked = cost.of_points(d) + rent * source.service.loads
        with np.errstate(invalid="ignore"):  # out of reach
            useful = ~(asked - prices - 1e-9 * (np.abs(asked) + np.abs(prices)) >= room)
        pairs[int(site), rows[useful]] = True
    return pairs.tocsr()
