"""What points pay at best and at worst, and what facilities cost and hold."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from locbb.checks import Floats
from locbb.instances.costs import SumCost
from locbb.instances.nearest import NearestInstance
from locbb.instances.service import SPILL

_NONE = np.empty(0)
_UNLIMITED = np.array([math.inf])

_ROOM = 1 + 1e-12
"""Capacities grow by this factor, so that loads which fill them but for rounding fit."""


class Service(NamedTuple):
    """See `Facilities` in the core. It is for the rows that count."""

    fallback: Floats
    """What each point pays without a new facility or one of `existing`."""
    counts: tuple[int, int]
    opening: Floats = np.zeros(1)
    range: Floats = _NONE
    """The distance beyond which no facility serves each point; empty if there is none."""
    capacity: Floats = _UNLIMITED
    loads: Floats = _NONE
    split: bool = True
    existing: Sequence[tuple[Floats, float]] = ()


def service_of(instance: NearestInstance) -> Service:
    """Its fallback is inf for the points that must be served."""
    cost, rules = instance.cost, instance.capacities
    assert isinstance(cost, SumCost)
    limits = np.full(len(cost.weights), 1e300)
    limits = limits if instance.max_distance is None else np.minimum(limits, instance.max_distance)

    def served(d: Floats) -> Floats:
        return np.where((d <= limits)[cost.rows], cost.of_points(d), np.inf)

    opening = np.atleast_1d(np.asarray(instance.opening, float))
    # Where a facility is free and always fits, one more never hurts.
    least = instance.fewest if opening.any() or instance.separation else instance.p
    plain = Service(_NONE, (least, instance.p), opening)
    unserved = np.where((limits < 1e300)[cost.rows], np.inf, cost.of_points(math.inf))
    unserved[np.isnan(unserved)] = np.inf
    if rules is None:
        standing = instance.standing
        fallback = unserved if standing is None else served(standing)
        if standing is not None:
            fallback = np.where(np.isinf(standing[cost.rows]), unserved, fallback)
        ranges = _NONE if instance.max_distance is None else limits[cost.rows]
        return plain._replace(fallback=fallback, range=ranges)

    loads, needy = rules.loads[cost.rows], instance.must_serve[cost.rows]
    standing_costs = [served(d) for d in rules.distances]
    limited = [(c, most) for c, most in zip(standing_costs, rules.existing, strict=True)]
    free = [costs for costs, most in limited if most == math.inf]
    service = plain._replace(
        fallback=np.min([np.where(needy, np.inf, unserved), *free], axis=0),
        range=limits[cost.rows],
        capacity=_usable(np.atleast_1d(rules.new), loads, rules.split),
        loads=loads,
        split=rules.split,
        existing=[
            (costs, float(_usable(np.array([most]), loads, rules.split)[0]))
            for costs, most in limited
            if most < math.inf
        ],
    )
    return service._replace(counts=(max(least, _fewest_that_hold(service)), instance.p))


def _usable(capacity: Floats, loads: Floats, split: bool) -> Floats:
    """Whole points that all weigh multiples of one unit fill only such a multiple."""
    sizes = np.unique(loads[loads > 0])
    whole = len(sizes) > 0 and not (sizes % 1).any() and sizes[-1] < 2**53
    if not split and (whole or len(sizes) == 1):
        unit = float(np.gcd.reduce(sizes.astype(np.int64))) if whole else sizes[0]
        capacity = np.floor(capacity * (1 + SPILL) / unit) * unit
    return np.where(capacity < 2 * loads.sum(), capacity * _ROOM, math.inf)


def _fewest_that_hold(service: Service) -> int:
    """The largest capacities must make up the load that has nowhere else to go."""
    loads, too_many = service.loads[np.isinf(service.fallback)], service.counts[1] + 1
    standing = [most for _, most in service.existing]
    if not service.split and loads.max(initial=0) > max([*service.capacity, *standing]) * (
        1 + SPILL
    ):
        return too_many
    lacking = float(loads.sum()) / (1 + SPILL) - sum(standing)
    largest = np.resize(np.sort(service.capacity)[::-1], too_many)
    return int(np.cumsum(largest).searchsorted(lacking)) + 1 if lacking > 0 else 0


def without_existing(instance: NearestInstance) -> NearestInstance:
    """Under capacities or a `max_distance`, a point may have to pass a facility that is nearer."""
    passing = instance.capacities is not None or instance.max_distance is not None
    return replace(instance, standing=None) if passing else instance
