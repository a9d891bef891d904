"""Points that come in opposite pairs, for which every place on the globe is about a median.

A search would have to bound the whole globe to the tolerance. But the distances to two points add
up to at least the distance between them, wherever the facility is, which settles it at once.
"""

from dataclasses import replace

import numpy as np

from locbb.checks import Floats
from locbb.geometry import metrics
from locbb.instances.costs import WeberCost
from locbb.instances.points import PointInstance
from locbb.solvers.exact.search import search_points
from locbb.solvers.run import Outcome, Run

_BRIEF = 2000
"""The nodes of the search for a place that meets the bound."""


def settle_antipodes(instance: PointInstance, run: Run) -> Outcome | None:
    """The proven optimum, if pairs of opposite points prove it."""
    alone = instance.p == 1 and instance.standing is None
    if not (alone and instance.metric == "sphere" and run.method in ("auto", "boxes", "triangles")):
        return None
    if not (isinstance(instance.cost, WeberCost) and instance.cost.monotone):
        return None
    bound = paired_bound(instance.points[instance.cost.rows], instance.weights[instance.cost.rows])
    if bound == 0:
        return None
    brief = run.quietly(node_limit=min(_BRIEF, run.node_limit or _BRIEF), executor=None)
    method = "boxes" if run.method == "auto" else run.method
    heaviest = instance.points[[instance.weights.argmax()]]
    outcome = search_points(instance, brief, method, heaviest)
    return replace(outcome, bound=bound) if run.closed(outcome.value, bound) else None


def paired_bound(points: Floats, weights: Floats) -> float:
    """A bound on Σ w·d from points nearest each other's antipodes; 0 if they all lean one way."""
    units = metrics.unit_vectors(points)
    if np.linalg.norm(weights @ units) >= 0.02 * weights.sum():
        return 0.0
    from scipy.spatial import KDTree

    points, first, twins = np.unique(points, return_index=True, return_inverse=True, axis=0)
    units, weights = units[first], np.bincount(twins.ravel(), weights).astype(float)
    partner = np.asarray(KDTree(units).query(-units)[1])
    mutual = partner[partner] == np.arange(len(points))
    lengths = metrics.distances("sphere", points, points[partner])
    twice = (np.minimum(weights, weights[partner]) * lengths)[mutual].sum()
    return float(twice / 2 * (1 - (len(twins) + 32) * 2**-51))
