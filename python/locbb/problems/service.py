"""Whom the facilities of a choice serve, and what a reader should know of that."""

from collections.abc import Iterator
from itertools import chain
from typing import Any, Protocol

import numpy as np

from locbb.checks import Floats, Ints
from locbb.errors import InputError
from locbb.instances.costs import CoverCost, SumCost
from locbb.instances.nearest import NearestInstance
from locbb.instances.service import SPILL, Allocation, Trips
from locbb.problems import allocating
from locbb.problems.base import Choice
from locbb.problems.objectives.base import Objective
from locbb.remarks import some


class Serving(Protocol):
    """The side of a problem that knows its demand."""

    weights: Floats
    existing: Any
    objective: Objective
    opening_cost: float | Floats | None

    @property
    def _solved_rows(self) -> Ints: ...
    @property
    def _is_demand(self) -> Any: ...
    def _measuring(self, choice: Choice) -> NearestInstance: ...
    def _call(self, rows: Ints) -> str: ...


def assignment(problem: Serving, choice: Choice) -> Ints:
    """Each point's facility, or −1. Without capacities, the nearest; first of those that cover."""
    if choice.allocation is not None:
        return allocating.largest(choice.allocation)
    count, cost = len(problem.weights), problem._measuring(choice).cost
    rows = allocating.nearest(_distances(problem, choice), count)
    if isinstance(cost, CoverCost) and np.ndim(cost.radius):
        each = zip(_distances(problem, choice), _radii(problem, choice), strict=True)
        covering = allocating.nearest((np.where(d <= r, d, np.inf) for d, r in each), count)
        return np.where(covering < 0, rows, covering)
    return rows


def allocation(problem: Serving, choice: Choice) -> Allocation:
    """The shares, which without capacities follow from the assignment."""
    if choice.allocation is not None:
        return choice.allocation
    facilities = len(choice.placed) + len(problem.existing)
    return allocating.of_assignment(assignment(problem, choice), facilities)


def completed(problem: Serving, choice: Choice, solved: Allocation) -> Allocation:
    """A solver's allocation for all rows. Those without weight or load use the nearest facility.

    Where service is optional, what is not covered is not served, unless it must be.
    """
    instance, entries = problem._measuring(choice), solved.tocoo()
    assert instance.capacities is not None
    shape, points = (len(problem.weights), solved.shape[1]), problem._solved_rows[entries.row]
    light = (problem.weights == 0) & (instance.capacities.loads == 0)
    kept = ~light[points]
    shares = allocating.of_shares(points[kept], entries.col[kept], entries.data[kept], shape)
    if light.any():
        nearest = np.where(light, assignment(problem, choice), -1)
        shares = shares + allocating.of_assignment(nearest, shape[1])
    trips = instance.trips(choice.placed, shares)
    kept = instance.must_serve[trips.points] | _covering(problem, choice, trips)
    return allocating.of_shares(
        trips.points[kept], trips.facilities[kept], trips.shares[kept], shape
    )


def check_nearest(problem: Serving, choice: Choice, given: Allocation) -> None:
    """Refuse an allocation that would have no effect, as there are no capacities."""
    instance, count = problem._measuring(choice), len(problem.weights)
    trips, usual = Trips.of(given, _distances(problem, choice)), _trips(problem, choice)
    least = np.full(count, np.inf)
    least[usual.points] = usual.distances
    near = trips.distances <= least[trips.points] + instance.leeway_at(choice.placed)
    wrong = np.abs(trips.served(count, near) - usual.served(count)) > SPILL
    wrong |= trips.served(count, ~near) != 0
    if len(rows := np.flatnonzero(wrong & (problem.weights != 0))):
        raise InputError(
            "without capacities each point uses its nearest facility, and allocation says "
            f"otherwise for {problem._call(rows)}; leave it out"
        )


def served(problem: Serving, choice: Choice) -> dict[str, list[Any]]:
    """For each new facility, the points and the weight that it serves, and its load.

    A point counts for the facility with its largest share, and weight goes by the shares.
    """
    names = ["points_served", "weight_served"]
    names += ["opening_cost"] * (problem.opening_cost is not None)
    instance = problem._measuring(choice)
    names += ["load", "capacity"] * (instance.capacities is not None)
    if choice.locations is None:
        return {name: [] for name in names}
    locations, p = choice.placed, len(choice.placed)
    trips, counted = _counted(problem, choice)
    counted &= problem._is_demand[trips.points]
    owners, weights = assignment(problem, choice), problem.weights[trips.points]

    def total(amounts: Any) -> Floats:
        return np.bincount(trips.facilities, amounts, p)[:p].astype(np.float64)

    columns: dict[str, Any] = {
        "points_served": total(counted & (owners[trips.points] == trips.facilities)).astype(int),
        "weight_served": total(counted * trips.shares * weights),
        "opening_cost": instance.each_of(instance.opening, locations),
    }
    if (held := instance.capacities) is not None:
        sizes = instance.each_of(held.new, locations)
        columns["load"] = total(trips.shares * held.loads[trips.points])
        columns["capacity"] = np.where(sizes < np.inf, sizes, np.array(None))
    return {name: columns[name].tolist() for name in names}


def idle(problem: Serving, choice: Choice) -> Ints:
    """The new facilities that serve nobody, where serving is what they are for."""
    instance, p = problem._measuring(choice), len(choice.placed)
    cost = instance.cost
    backup = isinstance(cost, CoverCost) and cost.times > 1
    if not cost.monotone or cost.together or backup or p + len(problem.existing) == 1:
        return np.empty(0, np.intp)
    if choice.allocation is None:
        serving = assignment(problem, choice)[problem.weights != 0]
    else:
        serving = choice.allocation[np.arange(len(problem.weights))[cost.rows]].tocoo().col
    return np.setdiff1d(np.arange(p), serving)


def remarks(problem: Serving, choice: Choice) -> list[str]:
    """What the value is made of, who is left out or shared, and which facilities are idle."""
    instance, locations, said = problem._measuring(choice), choice.placed, []
    cost, count = instance.cost, len(problem.weights)
    counting = isinstance(cost, CoverCost) and cost.share is not None
    if problem.opening_cost is not None and len(locations) and not counting:
        how = "includes" if cost.sense == "min" else "is what remains after"
        said.append(f"The value {how} opening costs of {instance.paid(locations):,.10g}.")
    optional = isinstance(cost, SumCost) and cost.optional
    if counting or (optional and choice.allocation is not None):
        trips, counted = _counted(problem, choice)
        covered = trips.served(count, counted)
        if len(rows := np.flatnonzero((covered < 1 - SPILL) & (problem.weights != 0))):
            share = float(problem.weights @ covered / problem.weights.sum())
            said.append(
                f"{np.floor(share * 1e4 + 1e-6) / 100:g}% of the weight is covered; "
                f"the rest is in {problem._call(rows)}."
            )
    if choice.allocation is not None:
        rows = np.flatnonzero(np.diff(choice.allocation.indptr) > 1)
        said += [f"Several facilities share {problem._call(rows)}."] * bool(len(rows))
    if len(rows := idle(problem, choice)):
        who = "Facility {} serves" if len(rows) == 1 else "Facilities {} serve"
        why = ", as others are at least as near to all" * (choice.allocation is None)
        said.append(f"{who.format(some(rows.tolist()))} nobody{why}.")
    return said


def _distances(problem: Serving, choice: Choice) -> Iterator[Floats]:
    """From each new facility, and then from each existing one."""
    instance = problem._measuring(choice)
    return chain(instance.from_locations(choice.placed), instance.from_places(problem.existing))


def _trips(problem: Serving, choice: Choice) -> Trips:
    """Without capacities this needs no SciPy, which takes longer to load than many a solve."""
    if choice.allocation is not None:
        return Trips.of(choice.allocation, _distances(problem, choice))
    owners, lengths = assignment(problem, choice), np.zeros(len(problem.weights))
    for facility, d in enumerate(_distances(problem, choice)):
        np.copyto(lengths, d, where=owners == facility)
    rows = np.flatnonzero(owners >= 0)
    return Trips(rows, owners[rows], np.ones(len(rows)), lengths[rows])


def _radii(problem: Serving, choice: Choice) -> Floats:
    """How far each of those covers, as the instance judges it."""
    instance = problem._measuring(choice)
    assert isinstance(instance.cost, CoverCost)
    return instance.cover_radii(choice.placed, len(problem.existing))


def _covering(problem: Serving, choice: Choice, trips: Trips) -> Any:
    """Whether each of `trips` is short enough to count as service."""
    if isinstance(problem._measuring(choice).cost, CoverCost):
        return trips.distances <= _radii(problem, choice)[trips.facilities]
    return problem.objective._covers(trips.distances)


def _counted(problem: Serving, choice: Choice) -> tuple[Trips, Any]:
    """The trips of `choice`, and whether each counts as service."""
    instance = problem._measuring(choice)
    trips = _trips(problem, choice)
    counted = _covering(problem, choice, trips)
    if isinstance(instance.cost, CoverCost) and instance.cost.times > 1:
        counted &= instance.covered(choice.placed)[trips.points] > 0
    return trips, counted
