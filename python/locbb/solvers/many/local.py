"""Location–allocation from random starts, which proves nothing."""

from dataclasses import replace

from locbb.instances.nearest import NearestInstance
from locbb.solvers.general import solve_general
from locbb.solvers.many import tuning
from locbb.solvers.many.budget import Budget
from locbb.solvers.many.geometry import Geometry
from locbb.solvers.many.heuristics import heuristics_of
from locbb.solvers.run import Outcome, Run


def locate_and_allocate(instance: NearestInstance, run: Run, geometry: Geometry) -> Outcome:
    """The best of the local optima that slopes lead to."""
    budget, source = Budget(instance, run), geometry.source(instance)
    pool = source.survey(run.seed % 2**63, budget.meter)[0].places
    heuristics = heuristics_of(source, None, run.rtol / 100, run.seed, budget.meter)
    for _ in range(tuning.LOCAL_STARTS):
        start = heuristics.scatter(pool, source.p)
        heuristics.improve([heuristics.begin(pool) if start is None else start], pool[:0])
        budget.incumbent.nodes += 1
        best = None if heuristics.best is None else source.locations(heuristics.best.places)
        budget.offer(best, source.least_value)
        if budget.spent:
            break
    if not len(pool) and not budget.spent:  # only a search can tell whether there is any room
        return replace(
            solve_general(instance, replace(run, method="alternate"), geometry.prepare),
            method="local",
        )
    return budget.outcome("local", proving=False)
