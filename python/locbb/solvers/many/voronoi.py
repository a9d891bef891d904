"""The method of Kalczynski and Drezner: the best choice of Voronoi points, polished."""

import math
from dataclasses import replace

import numpy as np

from locbb.checks import Floats
from locbb.instances.listed import CandidateInstance
from locbb.instances.points import PointInstance
from locbb.solvers.exact.listed import Catalogue
from locbb.solvers.exact.search import prepare_points
from locbb.solvers.general.bounds import floor
from locbb.solvers.many import Geometry, is_centre, solve_several
from locbb.solvers.many.budget import Budget
from locbb.solvers.many.centre import Bisection
from locbb.solvers.many.heuristics import Heuristics
from locbb.solvers.many.pockets import voronoi_points
from locbb.solvers.many.sources.candidates import Candidates
from locbb.solvers.many.sources.points import PointRegion
from locbb.solvers.run import Outcome, Run
from locbb.status import Status


def solve_voronoi(instance: PointInstance, run: Run) -> Outcome:
    """Solve a planar Euclidean p-centre, or a sum of rising costs. This proves no bound."""
    chosen = choose_voronoi_points(instance, run)
    if chosen.locations is None:
        return chosen
    budget = Budget(instance, run, known=chosen)
    with budget.spending():
        if not budget.spent:
            budget.offer(_polished(instance, chosen.locations, budget))
    return budget.outcome("voronoi", proving=False)


def choose_voronoi_points(instance: PointInstance, run: Run) -> Outcome:
    """The best choice among the feasible Voronoi points."""
    sites, least = voronoi_points(instance), instance.sign * floor(instance)
    if len(sites) < (instance.p if instance.separation else 1):
        empty = instance.sign * math.inf
        ending = Status.FEASIBLE if len(sites) else Status.INFEASIBLE
        return Outcome("voronoi", None, math.nan, least if len(sites) else empty, 0, ending)
    listed = CandidateInstance(
        cost=instance.cost,
        p=min(instance.p, len(sites)),
        standing=instance.standing,
        separation=instance.separation,
        points=instance.points,
        sites=sites,
        metric=instance.metric,
    )
    stage = replace(run.stage(0, lambda _: least), method="auto", time_limit=0.9 * run.time_limit)
    best = solve_several(listed, stage, Geometry(Candidates, Catalogue(listed).prepare))
    if best.locations is None:
        ending = Status.FEASIBLE if best.ending is Status.INFEASIBLE else best.ending
        return Outcome("voronoi", None, math.nan, least, best.nodes, ending)
    locations = sites[np.resize(best.locations[:, 0].astype(np.intp), instance.p)]
    return Outcome("voronoi", locations, best.value, least, best.nodes)


def _polished(instance: PointInstance, locations: Floats, budget: Budget) -> Floats:
    if is_centre(instance.cost):
        return Bisection(instance, Geometry(PointRegion, prepare_points), budget).polished(
            locations
        )
    source = PointRegion(instance)
    heuristics = Heuristics(source, None, budget.run.rtol, budget.run.seed, budget.meter)
    heuristics.improve([source.places(locations)], locations[:0])
    heuristics.mend()
    return locations if heuristics.best is None else source.locations(heuristics.best.places)
