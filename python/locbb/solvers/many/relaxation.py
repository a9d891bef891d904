"""The bound of one node.

Let cᵢ(x) be what a facility at x costs point i, and λᵢ any price up to what the point pays at
existing facilities. It pays at least λᵢ − Σⱼ max(0, λᵢ − cᵢ(xⱼ)): if a new facility serves it, that
term alone brings the price down to its cost. A cut has Σⱼ h(xⱼ) ≤ 1, so any toll ν ≥ 0 on it may be
added too. Every choice that keeps the node's rules therefore costs at least

    Σ λ − Σ ν − (the greatest total profit of such a choice),

where the profit of a place is Σ max(0, λᵢ − cᵢ(x)) − Σ ν·h(x), less its opening cost. Under a
capacity that sum takes only points that fit together, or shares of them. An existing facility with
a capacity does not limit the prices, but is part of every choice.

Whatever suggests the prices, the proof is this formula, with the source's bounds on the profits.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from locbb import _core
from locbb.checks import Floats
from locbb.solvers.many import tuning
from locbb.solvers.many.master import Master
from locbb.solvers.many.node import Node
from locbb.solvers.many.sources.base import Columns, Precision, Pricing, Source

_ROUNDING = 2.0**-43
"""The share of its size by which a cost or a price may be off, in each facility's profit."""

_LACKING = -1e280
"""The profit that stands in for a column which the pool lacks."""


class Proof(NamedTuple):
    """What some prices prove of a node."""

    bound: float
    forced: Floats
    """For each parcel, the bound of the choices that have a facility there."""
    margin: float
    """What was allowed for rounding."""


def prove(source: Source, node: Node, duals: Floats, profits: Floats, standing: float) -> Proof:
    """The formula, with bounds on the profit in each parcel and on that of existing facilities.

    A parcel without any place has the profit −inf.
    """
    real, forced = profits > -np.inf, np.full(len(profits), np.inf)
    profits = np.minimum(profits[real], -_LACKING)
    if (chosen := _core.choose(node.rules, node.parcels[real], profits, source.room)) is None:
        return Proof(math.inf, forced, 0.0)
    total, taken, thresholds = chosen
    opening = source.opening(source.forced(node.parcels).places if source.listed else forced)
    margin = _margin(
        source, duals, float(np.abs(profits + opening[real]).max(initial=0)) + standing
    )
    margin += _ROUNDING * float(opening[real] @ taken)
    bound = math.fsum(duals) - standing - total - margin
    # A facility in another parcel pushes out one whose profit is the threshold, or more.
    forced[real] = bound + np.where(taken > 0, 0, thresholds - profits) * (1 - 2.0**-30)
    return Proof(bound, forced, margin)


def prove_forced(source: Source, choice: Columns, meter: _core.Meter) -> float:
    """The formula for one choice, at the prices that its points pay."""
    places = choice.places
    if not source.least <= len(places) <= source.p or not source.apart(places):
        return math.inf
    paid = source.core.prices(places, meter)
    no_rows = np.empty((0, len(places))), np.empty(0)
    profits = source.core.dual(choice, no_rows, paid, np.ones(len(paid)), meter).profits(
        paid, meter
    )[0]
    margin = _margin(source, paid, float(np.abs(profits).sum()))
    return math.fsum(paid) - math.fsum(profits) - margin


def _margin(source: Source, duals: Floats, gross: float) -> float:
    """Each profit is also a plain sum of at most `gross`, which errs by a rounding a term."""
    facilities = source.p + len(source.service.existing) + 1
    return (
        _ROUNDING
        * facilities
        * (float(np.abs(duals).sum()) + (len(duals) + facilities) / 512 * gross)
    )


class Relaxation:
    """Prices the parcels of the master's node, and drops those that cannot beat the `goal`."""

    def __init__(self, master: Master, goal: float, tolerance: float) -> None:
        self.master, node, source = master, master.node, master.source
        self.estimate, thresholds = self._on_pool()
        """What the prices would prove if the pool were all."""
        slack = self._slack(goal, tolerance)
        if source.listed and len(node.pool.ids) == len(node.parcels):
            pricing = Pricing(master.profits, node.pool)
        else:
            pricing = self._price(thresholds, Precision(slack / source.p, node.cells))
        node = node if pricing.parcels is None else replace(node, parcels=pricing.parcels)
        proof = prove(source, node, master.duals, pricing.profits, master.standing)
        self.latest, forced, margin = proof
        """What they do prove."""

        dead = forced >= goal
        self.forced = forced[~dead]
        """For each parcel that is left, the bound of the choices that have a facility there."""
        self.closed = float(forced[dead].min(initial=math.inf))
        """The least bound of the choices that were dropped."""
        bound = max(node.bound, self.latest)
        headway = goal - self.latest <= (1 - tuning.HEADWAY) * (goal - node.record)
        blurred = goal - bound < margin and not source.whole
        stuck = pricing.stuck and self.estimate >= goal and node.idle >= tuning.PATIENCE / 2
        self.hopeless = blurred or stuck
        """Whether floats are too coarse for the rest of the gap."""
        self.node = replace(
            node,
            bound=bound,
            parcels=node.parcels[~dead],
            pool=pricing.columns.within(node.parcels[~dead]),
            duals=master.duals,
            rises=master.rises,
            cells=node.cells * (2 if pricing.cut_short else 1),
            record=max(node.record, self.latest),
            idle=0 if headway else node.idle + 1,
        )

    def _on_pool(self) -> tuple[float, Floats]:
        """The estimate, and for each parcel the profit above which a place would lower it."""
        master, node = self.master, self.master.node
        ids = np.r_[node.pool.ids, node.parcels]
        profits = np.r_[master.profits, np.full(len(node.parcels), _LACKING)]
        if (chosen := _core.choose(node.rules, ids, profits, master.source.room)) is None:
            return math.inf, np.zeros(len(node.parcels))
        thresholds = np.minimum(chosen[2][len(node.pool.ids) :], 1e250)
        thresholds[thresholds < -1e250] = -np.inf
        return math.fsum(master.duals) - master.standing - chosen[0], thresholds

    def _slack(self, goal: float, tolerance: float) -> float:
        """What pricing may lose: all that the node can spare, or little beside what it lacks."""
        upper, spare = self.master.upper, self.estimate - goal
        if not self.master.complete:
            return 0.01 * float(self.master.node.spans.sum())
        if spare > 0.05 * tolerance:
            return 0.9 * spare
        return max(0.1 * min(-spare, upper - self.estimate, abs(upper)), 0.05 * tolerance)

    def _price(self, thresholds: Floats, precision: Precision) -> Pricing:
        """The source's bounds, with its new columns and the most promising of the old ones."""
        master, source, meter = self.master, self.master.source, self.master.meter
        pricing = source.price(master.node.parcels, master.market, thresholds, precision, meter)
        if source.listed:
            return pricing._replace(columns=pricing.columns.plus(master.support(0)[0]))
        starts = np.vstack(
            [np.unique(master.sample(2 * source.usual + 8), axis=0), pricing.columns.places]
        )
        climbed = source.climb(starts, master.market.prices, 0.02 * master.temperature, meter)
        order = np.lexsort((master.shortfalls, master.shares < 1e-3))
        count = max(tuning.KEPT * source.usual + 100, int((master.shares > 0).sum()))
        kept: Columns = master.pool.take(order[: min(count, 1000 + 30 * source.usual)])
        return pricing._replace(columns=pricing.columns.plus(kept, source.columns(climbed)))
