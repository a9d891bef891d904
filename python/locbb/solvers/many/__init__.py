"""Any number of facilities, by branch and price.

`tree` hands nodes to `subtree`, where each round goes from `master` through `heuristics` and
`relaxation` to `branching`. They see a problem as one of the `sources`. `sums` asks them for its
optimum, while `centre`, `covering` and `ordered` ask them a series of questions. What branching on
places cannot settle goes to a 0–1 `program`.
"""

from dataclasses import replace

import numpy as np

from locbb.instances.listed import ListedInstance
from locbb.instances.nearest import NearestInstance
from locbb.solvers.general import effort, solve_general
from locbb.solvers.many import tuning
from locbb.solvers.many.budget import Budget
from locbb.solvers.many.centre import Bisection, is_centre
from locbb.solvers.many.covering import search_cover
from locbb.solvers.many.crowded_centre import search_crowded_centre
from locbb.solvers.many.geometry import Geometry
from locbb.solvers.many.local import locate_and_allocate
from locbb.solvers.many.ordered import bound_ordered, weighs_the_largest
from locbb.solvers.many.program import finish
from locbb.solvers.many.sums import is_moderate, rises, search_sum
from locbb.solvers.run import Outcome, Run
from locbb.status import Status

__all__ = ["Geometry", "is_centre", "is_exact", "rises", "solve_several"]


def solve_several(instance: NearestInstance, run: Run, geometry: Geometry) -> Outcome:
    """Solve by "auto", "alternate" or "local". The last needs an objective that `rises`.

    An instance that is not plain needs "auto", and must be one that `is_exact`.
    """
    counted, listed = int(np.count_nonzero(instance.weights)), isinstance(instance, ListedInstance)
    if not instance.plain:
        return branch_and_price(instance, run, geometry)
    if instance.p == 2 and run.method == "auto" and not listed:
        return _solve_pair(instance, run, geometry)
    if run.method == "alternate" or not counted:
        return solve_general(instance, run, geometry.prepare)
    if instance.p > counted and not (listed or instance.separation or instance.cost.together):
        # No more facilities than points can be the nearest, so the rest stand with the first.
        fewer = solve_several(replace(instance, p=counted), run, geometry)
        rows = np.r_[:counted, np.zeros(instance.p - counted, int)]
        return replace(fewer, locations=None if (x := fewer.locations) is None else x[rows])
    if run.method == "local":
        return locate_and_allocate(instance, run, geometry)

    few, exact = effort.few_choices(instance), is_exact(instance)
    if exact and (listed or not few):
        return branch_and_price(instance, run, geometry)
    if not exact and (few or not weighs_the_largest(instance.cost)):
        return solve_general(instance, run, geometry.prepare)
    # The search of all facilities together is left a share of the effort.
    share = tuning.BEFORE_SEPARATED if few and instance.separation else tuning.BEFORE_SEARCH
    known = branch_and_price(instance, run, geometry, share)
    if known.ending is not Status.FEASIBLE or run.closed(known.value, known.bound):
        return known
    later, bound = run.stage(known.nodes, float), instance.sign * known.bound
    later.effort *= 1 - tuning.BEFORE_SEARCH
    searched = solve_general(instance, later, geometry.prepare, known.locations, bound)
    return searched.joined(known, instance.sign)


def branch_and_price(
    instance: NearestInstance,
    run: Run,
    geometry: Geometry,
    share: float = 1.0,
    known: Outcome | None = None,
) -> Outcome:
    """Take a `share` of the effort, for a sum that `rises` or a cost that `weighs_the_largest`."""
    budget, cost = Budget(instance, run, share, known), instance.cost
    with budget.spending():
        if isinstance(instance, ListedInstance) and not instance.count:
            finish(instance, budget)  # only existing facilities serve
        elif not cost.plain:
            search_cover(instance, geometry, budget)
        elif not is_centre(cost):
            (bound_ordered if weighs_the_largest(cost) else search_sum)(instance, geometry, budget)
        elif instance.capacities is None:
            Bisection(instance, geometry, budget).run()
        else:
            search_crowded_centre(instance, geometry, budget)
    method = "covering" if is_centre(cost) or not cost.plain else "lagrangian"
    return budget.outcome("program" if budget.incumbent.caveat else method)


def is_exact(instance: NearestInstance) -> bool:
    """Whether branch and price closes the gap by itself."""
    return is_centre(instance.cost) or (rises(instance) and is_moderate(instance))


def _solve_pair(instance: NearestInstance, run: Run, geometry: Geometry) -> Outcome:
    """The exact search of both is mostly fastest, but is lost where one has much leeway."""
    search = geometry.prepare(instance)
    limited = run.node_limit is not None and run.node_limit <= tuning.PAIR_NODES
    if limited or instance.summarised or instance.separation or not is_exact(instance):
        return search.solve(run)
    known = search.solve(replace(run.stage(0, float), node_limit=tuning.PAIR_NODES, executor=None))
    if known.ending is not Status.NODE_LIMIT:
        return known
    return branch_and_price(instance, run, geometry, known=known)
