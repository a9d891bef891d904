"""The p-centre with capacities: bisect on the limit, with a 0–1 program for each."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from locbb.checks import Floats
from locbb.instances.costs import WeberCost
from locbb.instances.listed import ListedInstance
from locbb.instances.nearest import NearestInstance
from locbb.instances.network import NetworkInstance
from locbb.instances.service import Allocation
from locbb.solvers.general.subproblems import distance_sum
from locbb.solvers.many.budget import Budget
from locbb.solvers.many.centre import Bisection
from locbb.solvers.many.covering import Reaches, centre_of
from locbb.solvers.many.geometry import Geometry
from locbb.solvers.many.heuristics import heuristics_of
from locbb.solvers.many.program import TooLargeError, finish


def search_crowded_centre(instance: NearestInstance, geometry: Geometry, budget: Budget) -> None:
    """Improve and bound the incumbent. Too many points for the program keep a first answer."""
    incumbent = budget.incumbent
    _begin(instance, geometry, budget)
    if isinstance(instance, ListedInstance):
        with suppress(*[TooLargeError] * (incumbent.locations is not None)):
            finish(instance, budget)
        return
    weights = np.where(instance.weights > 0, instance.weights, 1e-300)
    top = 2 * float(np.max(instance.weights * replace(instance, standing=None).reach(False)[1]))
    limit, refuted = math.nan, False
    while not budget.spent:
        low, high = max(incumbent.bound, 0), incumbent.value - 0.9 * incumbent.tolerance
        near = high - low < (0.1 if refuted else 1e-3) * high
        before, limit = limit, top if high == math.inf else high if near else (low + high) / 2
        if limit == before:
            return
        with np.errstate(over="ignore"):
            radii = np.where(instance.must_serve, np.minimum(limit / weights, 1e290), np.inf)
        radii = radii if instance.max_distance is None else np.minimum(radii, instance.max_distance)
        try:
            refuted = _refute(instance, geometry, budget, radii)
        except TooLargeError:
            if incumbent.locations is None:
                raise
            return
        if refuted:
            budget.offer(None, math.inf if high == math.inf else limit)


def _begin(instance: NearestInstance, geometry: Geometry, budget: Budget) -> None:
    """A choice that suits the sum of the distances, and the bound without capacities."""
    run, source = budget.run, geometry.source(replace(instance, cost=distance_sum(instance.cost)))
    if source.least > source.p:
        budget.offer(None, math.inf)
        return
    pool = source.survey(run.seed % 2**63, budget.meter)[0].places
    heuristics = heuristics_of(source, None, 1e-3, run.seed, budget.meter)
    heuristics.improve([heuristics.begin(pool)], pool)
    if (best := heuristics.best) is not None:
        locations, allocation = source.chosen(best.places, best.shares)
        budget.offer(locations, 0.0, allocation)
        if not source.listed:
            budget.offer(
                _centred(instance, geometry, budget, locations, allocation), 0.0, allocation
            )
    # A network's shortest paths are held for the rows that count, so none can be dropped.
    if not budget.spent and (
        instance.cost.kept is None or not isinstance(instance, NetworkInstance)
    ):
        cost = replace(instance.cost, kept=None)
        free = replace(instance, cost=cost, capacities=None, least=None, separation=0.0)
        with budget.aside(free, 0.2) as side:
            Bisection(free, geometry, side).run()
        budget.offer(None, side.incumbent.bound)


def _refute(instance: NearestInstance, geometry: Geometry, budget: Budget, radii: Floats) -> bool:
    """Whether no choice serves all within their `radii`. One that does is offered."""
    sites, places = Reaches(instance, geometry, budget, radii[None]).as_sites()
    assert sites.capacities is not None

    def reach(table: Floats) -> Floats:
        return np.where(table <= radii, 0.0, np.inf)

    question = replace(
        sites,
        cost=WeberCost(instance.weights, "min", kept=instance.cost.kept),
        table=reach(sites.table),
        standing=None if sites.standing is None else reach(sites.standing),
        max_distance=None,
        capacities=replace(sites.capacities, distances=reach(sites.capacities.distances)),
    )
    with budget.aside(question, 1.0) as side:
        finish(question, side)
    answer = side.incumbent
    if answer.locations is not None:
        locations = places[answer.locations[:, 0].astype(np.intp)]
        budget.offer(locations, allocation=answer.allocation)
        centred = _centred(instance, geometry, budget, locations, answer.allocation)
        budget.offer(centred, allocation=answer.allocation)
    if answer.bound == math.inf:
        budget.incumbent.caveat = answer.caveat
    return answer.bound == math.inf


def _centred(
    instance: NearestInstance,
    geometry: Geometry,
    budget: Budget,
    locations: Floats,
    allocation: Allocation,
) -> Floats:
    """Each facility moves to the centre of its points."""
    moved, served = locations.copy(), allocation.tocsc()
    for j in range(len(moved)):
        clients = served.indices[served.indptr[j] : served.indptr[j + 1]]
        radii = np.full(len(instance.weights), np.inf)
        clients = clients[instance.weights[clients] > 0]
        radii[clients] = 1 / instance.weights[clients]
        if len(clients) and not budget.spent:
            centre = centre_of(instance, geometry, budget, radii, np.delete(moved, j, axis=0))
            moved[j] = moved[j] if centre is None else centre[0]
    return moved
