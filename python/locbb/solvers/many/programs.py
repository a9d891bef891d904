"""Binary programs that choose p of some places, solved by HiGHS."""

from typing import Any

import numpy as np

from locbb.checks import Floats, Ints
from locbb.solvers.many.scene import Scene

_INFEASIBLE = 2
"""The status of `scipy.optimize.milp`."""


def fractional_cover(sets: list[Any], count: int) -> float:
    """A lower bound on how many of `sets` it takes to cover `count` points.

    With any weights on the points, it takes their total over that of the heaviest set.
    """
    from scipy.optimize import linprog

    table = _incidence(sets, count).T
    if len(np.unique(table.indices)) < count:
        return np.inf
    weights = linprog(-np.ones(count), table, np.ones(len(sets))).x
    weights = np.ones(count) if weights is None else np.maximum(weights, 0)
    return float(weights.sum() / (table @ weights).max() * (1 - 1e-10))


def covering(
    scene: Scene, sets: list[Any], count: int, clashes: Ints | None = None
) -> tuple[bool, list[int] | None]:
    """Whether p of `sets` may cover `count` points, and some that do if they are found."""
    rules = [(_incidence(sets, count), 1, np.inf)]
    options = {"node_limit": 200, "mip_rel_gap": 1.0}  # any cover will do
    result = _choose(scene, len(sets), np.ones(len(sets)), rules, clashes, options)
    return result.status != _INFEASIBLE, _chosen(result, len(sets))


def _incidence(sets: list[Any], count: int) -> Any:
    """A row for each point and a column for each set."""
    from scipy.sparse import csc_array

    starts = np.cumsum([0, *(len(members) for members in sets)])
    points = np.concatenate([[], *sets]).astype(int)
    return csc_array((np.ones(len(points)), points, starts), (count, len(sets)))


def cheapest(
    scene: Scene, costs: Floats, standing: Floats | None, clashes: Ints | None
) -> list[int] | None:
    """The p-median: `costs` has a row a place, with inf for the points that it may not serve.

    `standing` is what each point pays if no place serves it.
    """
    from scipy.sparse import coo_array

    count = len(costs)
    costs = costs if standing is None else np.vstack([costs, standing])
    order = np.argsort(costs, axis=0, kind="stable").T
    ranked = np.take_along_axis(costs.T, order, axis=1)
    points, ranks = np.nonzero(np.isfinite(ranked))
    places, rows = order[points, ranks], np.arange(len(points))
    # A row for each point and rank k: z(k) ≥ z(k − 1) − y(its kth place), where z(k) says that
    # the point must look beyond that place, z(−1) is 1, and the last z is 0 (Elloumi, 2010).
    later, new = np.flatnonzero(ranks > 0), places < count
    beyond = count + np.arange(len(later))
    values = np.repeat([1.0, 1.0, -1.0], [new.sum(), len(later), len(later)])
    entries = values, (np.r_[rows[new], later - 1, later], np.r_[places[new], beyond, beyond])
    table = coo_array(entries, (len(rows), count + len(later)))
    rules = [(table, (ranks == 0) - 1.0 * ~new, np.inf)]
    steps = np.diff(ranked[points, ranks])[later - 1]
    objective = np.r_[np.zeros(count), steps / (steps.max(initial=0) or 1)]
    options = {"node_limit": 1000, "mip_rel_gap": 0.0}
    return _chosen(_choose(scene, count, objective, rules, clashes, options), count)


def _choose(
    scene: Scene,
    count: int,
    objective: Floats,
    rules: list[Any],
    clashes: Ints | None,
    options: Any,
) -> Any:
    """Minimise with at most p of the first `count` variables at 1.

    With `clashes` it is exactly p, and never both of a pair.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import coo_array

    campaign, binary = scene.campaign, np.arange(len(objective)) < count
    p = campaign.problem.p
    rules = [*rules, (binary[None] * 1.0, 0 if clashes is None else p, p)]
    if clashes is not None:
        entries = np.ones(clashes.size), (np.arange(clashes.size) // 2, clashes.ravel())
        rules.append((coo_array(entries, (len(clashes), len(objective))), 0, 1))
    options = {**options, "time_limit": campaign.seconds_until(scene.share)}
    result = milp(
        objective,
        integrality=binary.astype(int),
        bounds=Bounds(0, 1),
        constraints=[LinearConstraint(*rule) for rule in rules],
        options=options,
    )
    campaign.nodes += max(1, result.get("mip_node_count") or 0)
    campaign.hurried |= campaign.seconds_until(scene.share) == 0
    campaign.offer(None)
    return result


def _chosen(result: Any, count: int) -> list[int] | None:
    return None if result.x is None else np.flatnonzero(result.x[:count] > 0.5).tolist()
