"""Which solver takes listed sites, and why none does where that is plain."""

import math
from dataclasses import replace

import numpy as np

from locbb.errors import UnsupportedError
from locbb.instances.costs import SumCost, WeberCost
from locbb.instances.listed import ListedInstance, MatrixInstance
from locbb.solvers.counts import solve_counts
from locbb.solvers.exact.listed import Catalogue, prepare_listed
from locbb.solvers.limited import solve_limited
from locbb.solvers.many import Geometry, solve_several
from locbb.solvers.many.sources.candidates import Candidates
from locbb.solvers.many.sources.matrix import Matrix
from locbb.solvers.options import by_counts, by_rule, check_options
from locbb.solvers.run import Outcome, Run
from locbb.status import Status


def solve_listed(instance: ListedInstance, run: Run) -> Outcome:
    """Solve `instance` by `run.method`."""
    if run.method not in ("auto", "alternate"):
        raise UnsupportedError(
            f"method={run.method!r} does not apply to listed sites; use 'auto' or 'alternate'"
        )
    check_options(instance, run.method)
    if obstacle := _obstacle(instance):
        worst = instance.sign * math.inf
        return Outcome("groups", None, math.nan, worst, 0, Status.INFEASIBLE, obstacle)
    if by_counts(instance, run.method):
        return solve_counts(instance, run, solve_listed)
    if by_rule(instance, run.method):
        return solve_limited(instance, run, Catalogue(instance).prepare, solve_listed)
    source = Matrix if isinstance(instance, MatrixInstance) else Candidates
    outcome = solve_several(instance, run, Geometry(source, Catalogue(instance).prepare))
    unexplained = outcome.ending is Status.INFEASIBLE and instance.plain
    return _explain(instance, run, outcome) if unexplained else outcome


def _obstacle(instance: ListedInstance) -> str:
    """Why no choice is feasible, if that takes no search."""
    p, count, wording = instance.fewest, instance.count, instance.wording
    if p > count:
        there = {0: "there is none", 1: "there is only one"}.get(count, f"there are only {count:,}")
        cure = "add sites or lower p" if count else "add sites, or relax what struck them out"
        said = f"Each facility needs a site of its own, and {there}; {cure}."
        return f"{said} {wording.struck}".strip()
    stranded = np.flatnonzero(instance.stranded(instance.closest()))
    if len(stranded):
        return (
            f"No site reaches the demand in {wording.call(stranded)}; "
            f"add a site that does, or give it the weight 0. {wording.struck}"
        ).strip()
    return ""


def _explain(instance: ListedInstance, run: Run, outcome: Outcome) -> Outcome:
    """No choice has a value. Say which rule cannot be met, unless the objective is the cause."""
    cost, p = instance.cost, instance.p
    if isinstance(cost, SumCost) and not (isinstance(cost, WeberCost) or cost.together):
        plain = replace(instance, cost=WeberCost(1.0 * cost.must_reach, "min"))
        if prepare_listed(plain).solve(run.quietly(atol=1e300)).ending is not Status.INFEASIBLE:
            message = "The objective is infinite or undefined at every feasible choice of sites."
            return replace(outcome, ending=Status.UNKNOWN, message=message)
    if p > 1 and instance.separation:
        message = f"No {p} of the sites are far enough apart; lower separation or p."
    else:
        choice = f"No {p} sites together reach" if p > 1 else "No single site reaches"
        message = f"{choice} all the demand; raise p, or give remote demand the weight 0."
    return replace(outcome, message=message)
