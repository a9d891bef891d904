"""A few whole points with capacities in a region: the best way to part them among facilities.

Each group that fits a facility gets the exact search for its place. Without a separation the groups
do not affect each other, so the least sum of their bounds holds for every choice.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from locbb.checks import Floats, Ints
from locbb.solvers.many import tuning
from locbb.solvers.many.budget import Budget
from locbb.solvers.many.geometry import Geometry
from locbb.solvers.many.sources.base import lowered
from locbb.solvers.many.sources.instance import InstanceSource
from locbb.solvers.run import Outcome


def search_partitions(source: InstanceSource, geometry: Geometry, budget: Budget) -> None:
    """A group is a number, with a bit for each point."""
    service, n = source.service, len(source.floor)
    members = (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(bool)
    loads = members @ service.loads
    values, bounds = np.full((2, 2**n), math.inf)
    places: dict[int, Floats] = {}
    for group in np.flatnonzero(loads <= service.capacity[0]).tolist():
        if budget.spent:
            return
        outcome, others = _alone(source, geometry, budget, members[group])
        bounds[group] = lowered(np.r_[source.cost.sign * outcome.bound, others, service.opening])
        if outcome.locations is not None:
            values[group] = source.cost.sign * outcome.value + others.sum() + service.opening[0]
            places[group] = source.places(outcome.locations)
    bounds[np.isnan(bounds)] = math.inf

    standing = [(service.fallback, math.inf), *service.existing]
    given = [
        np.where(loads <= most, np.where(members, c, 0).sum(1), np.inf) for c, most in standing
    ]
    counts = source.least, min(source.p, max(n, source.least))
    least, groups = _best(given, bounds, counts)[0], _best(given, values, counts)[1]
    if groups is not None:
        depots, points = np.nonzero(members[groups])
        chosen = np.vstack([places[0][:0], *(places[group] for group in groups[len(given) :])])
        locations, allocation = source.chosen(chosen, (np.ones(n), points, depots))
        budget.offer(locations, allocation=allocation)
    budget.offer(None, source.sharpened(lowered(np.array([least]))) if least < math.inf else least)


def _alone(
    source: InstanceSource, geometry: Geometry, budget: Budget, group: Any
) -> tuple[Outcome, Floats]:
    """The search for one group, and what to add for the others, which it takes to be served."""
    instance, cost, run = source.instance, source.cost, budget.run
    served = np.zeros(len(cost.weights), bool)
    served[cost.rows] = group
    limits = (
        None if instance.max_distance is None else np.where(served, instance.max_distance, np.inf)
    )
    far = 2 * np.max(replace(instance, standing=None).reach(exact=False)[1])
    beyond = far + (0 if limits is None else 2 * limits.max(where=limits < np.inf, initial=0))
    alone = replace(instance.bare(cost), p=1, standing=served * beyond, max_distance=limits)
    close = {"rtol": run.rtol / 4 / source.p, "atol": run.atol / 4 / source.p}
    outcome = geometry.prepare(alone).solve(run.quietly(node_limit=20_000, threads=1, **close))
    budget.meter.add(tuning.ROUND + 3000 * outcome.nodes)
    budget.incumbent.nodes += 1
    return outcome, -cost.of_points(0.0)[~group]


def _best(given: list[Floats], new: Floats, counts: tuple[int, int]) -> tuple[float, Ints | None]:
    """The least cost of all points, and each depot's group: the `given` ones, then some `new`."""
    groups = np.arange(len(new))
    whole, part = np.nonzero((groups[:, None] & groups) == groups)
    starts = np.searchsorted(whole, groups)
    costs, tables = [*given, *[new] * counts[1]], [np.where(groups == 0, 0.0, np.inf)]
    for cost in costs:
        tables.append(np.minimum.reduceat(tables[-1][whole - part] + cost[part], starts))
    first = len(given) + counts[0]
    used = first + int(np.argmin([table[-1] for table in tables[first:]]))
    if (least := float(tables[used][-1])) == math.inf:
        return least, None
    left, chosen = len(new) - 1, []
    for cost, before in zip(costs[used - 1 :: -1], tables[used - 1 :: -1], strict=True):
        parts = part[whole == left]
        chosen.append(parts[np.argmin(before[left - parts] + cost[parts])])
        left -= chosen[-1]
    return least, np.array(chosen[::-1])
