"""A head start for very many points."""

from dataclasses import replace

import numpy as np

from locbb.solvers.many import tuning
from locbb.solvers.many.budget import Budget
from locbb.solvers.many.following import follow
from locbb.solvers.many.geometry import Geometry
from locbb.solvers.many.sources.instance import InstanceSource
from locbb.solvers.many.subtree import Target
from locbb.solvers.many.tree import Hint, Tree


def ask_delegates(source: InstanceSource, geometry: Geometry, budget: Budget) -> Hint | None:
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
