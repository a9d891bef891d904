"""Any objective and any number of facilities: in a region, on a network or on listed sites.

Alternation finds a choice, the objective's form gives a bound, and the exact search of all
facilities together closes the gap where choices are few. A geometry is seen through `Prepare`.
"""

import math
from dataclasses import replace

import numpy as np

from locbb.checks import Floats
from locbb.instances.listed import ListedInstance
from locbb.instances.nearest import NearestInstance
from locbb.solvers.exact.search import POLE
from locbb.solvers.general import bounds, effort, shares
from locbb.solvers.general.alternation import Alternation
from locbb.solvers.general.searches import Prepare, Searches
from locbb.solvers.general.share_tree import ShareTree
from locbb.solvers.general.starts import Starts
from locbb.solvers.run import Outcome, Run
from locbb.status import Status

_OPEN = (
    "The search ended with the gap open: the optimum lies between the bound and the value. "
    "Give a time_limit to search on, or raise rtol to accept that."
)


def solve_general(
    instance: NearestInstance,
    run: Run,
    prepare: Prepare,
    start: Floats | None = None,
    bound: float = -math.inf,
) -> Outcome:
    """Solve by "auto" or "alternate", perhaps from a feasible `start` and a proven `bound` on the
    minimised objective."""
    counted = max(1, int(np.count_nonzero(instance.weights)))
    stackable = not (isinstance(instance, ListedInstance) or instance.separation)
    if instance.p > counted and stackable and not instance.cost.together:
        # No more facilities than points can be the nearest, so the rest stand with the first.
        fewer = solve_general(replace(instance, p=counted), run, prepare, bound=bound)
        rows = np.r_[:counted, np.zeros(instance.p - counted, int)]
        return replace(fewer, locations=None if (x := fewer.locations) is None else x[rows])

    searches = Searches(instance, run, prepare)
    incumbent = searches.incumbent
    incumbent.offer(start, max(bound, bounds.floor(instance)))
    starts = Starts(searches)
    if incumbent.locations is None and len(starts.pool):
        searches.offer(starts.draw())
    method = _run_stages(searches, starts) if len(starts.pool) else "alternate"
    outcome = incumbent.outcome(method, _OPEN if run.method == "auto" else "")
    if incumbent.value == -math.inf:
        return replace(outcome, bound=outcome.value, ending=Status.UNBOUNDED, message=POLE)
    return replace(outcome, message=searches.verdict or outcome.message)


def _run_stages(searches: Searches, starts: Starts) -> str:
    """Returns the name of the method that did most."""
    instance, run, incumbent = searches.instance, searches.run, searches.incumbent
    unlimited = instance.max_distance is None  # otherwise the caller has these bounds
    if unlimited:
        bounds.bound_repelling(searches)
    if run.method == "alternate":
        alternation = Alternation(searches, starts, effort.ALTERNATION_ALONE)
        alternation.from_greedy()
        alternation.from_random(effort.FEW_STARTS)
        return "alternate"

    few = effort.few_choices(instance)
    alternation = Alternation(searches, starts, effort.ALTERNATION)
    with searches.within(effort.FIRST_CHOICE_TIME):
        alternation.from_greedy()
    with searches.within(effort.BOUND_TIME):
        sharing = shares.bound_shares(searches, starts.pool) if unlimited else None
    with searches.within(effort.STARTS_TIME):
        alternation.from_random(0 if few and incumbent.locations is not None else effort.STARTS)
    method = "alternate"
    if isinstance(sharing, shares.SharePool) and not few:
        sharing.use_time()
    if isinstance(sharing, ShareTree):
        method = sharing.search()
    elif searches.small or few:
        method = searches.search_all() or method
    else:
        while searches.timed and not searches.halted:
            Alternation(searches, starts, effort.ALTERNATION).from_random(effort.STARTS)
    incumbent.offer()
    return method
