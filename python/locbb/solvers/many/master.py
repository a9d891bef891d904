"""The master problem: good prices for a node's pool, and the fractional choice that they suggest.

Nothing here proves anything. The core climbs a rounded bound, which cools from round to round.
"""

import math
from typing import NamedTuple

import numpy as np

from locbb import _core
from locbb.checks import Floats
from locbb.solvers.many import sets, tuning
from locbb.solvers.many.node import Node
from locbb.solvers.many.sets import Rule
from locbb.solvers.many.sources.base import Columns, Market, Source


class Summit(NamedTuple):
    """See `Summit` in the core."""

    duals: Floats
    value: float
    upper: float
    residual: float
    shares: Floats
    levels: Floats


class Master:
    """One round of prices. Raises `TimeoutError` if the meter halts."""

    def __init__(self, source: Source, node: Node, meter: _core.Meter) -> None:
        self.source, self.node, self.meter, self.pool = source, node, meter, node.pool
        self.care = tuning.WITH_CAPACITIES if source.limited else tuning.USUAL
        n, count = len(source.floor), len(node.cuts)
        above = np.maximum(node.duals[:n] - source.floor, 0)
        mean = above.mean() or node.spans.mean() or 1.0
        scales = np.maximum(above, np.clip(node.spans, 1e-6 * mean, 0.5 * mean))
        room = np.maximum((tuning.HEADROOM + 3 * node.softness) * scales, 3 * node.rises)
        limits = node.duals[:n] + room
        breadth = float(scales.sum()) / source.usual
        self.temperature = tuning.TEMPERATURE * node.softness * breadth

        side = np.array([cut(node.pool) for cut in node.cuts]).reshape(count, len(node.pool.ids))
        limits = np.r_[np.minimum(limits, source.fallback), np.zeros(count)]
        scales = np.r_[scales, np.full(count, tuning.TEMPERATURE * breadth)]
        rows = side, np.ones(count)
        self.dual = source.core.dual(node.pool, rows, limits, scales, meter)
        meter.add(tuning.ROUND + 100_000 * count)

        # A pool that cannot keep the rules has no prices. Pricing then finds what it lacks.
        self.complete = _core.choose(node.rules, self.pool.ids, np.zeros(len(side.T)), source.room)
        steps = tuning.STEPS if self.complete else 0
        (top,) = self._climb([node.rules], node.duals, 1.0, steps)
        prices = np.maximum(top.duals[:n], source.floor)
        self.duals, self.rises = np.r_[prices, top.duals[n:]], prices - node.duals[:n]
        self.shares, self._residual, size = top.shares, top.residual, len(top.shares)
        profits, rents = self.dual.profits(self.duals, meter)
        self.profits, self.standing = profits[:size], math.fsum(profits[size:])
        """Those of the pool, and that of all existing facilities with capacities."""
        known = self.pool, self.profits, rents[:size]
        self.market = Market(prices, node.cuts, -top.duals[n:], known)
        self.shortfalls = top.levels - self.profits
        """How far each column is from being used."""
        self.loads = side @ top.shares
        """Each cut's sum."""
        lag = 3 * top.residual * node.softness * float(scales.sum())
        lag += 3 * float(room[self.rises > 0.99 * room].sum())
        self.upper = top.upper + lag if self.complete else math.inf
        """About the most that any prices could prove."""

    def support(self, least: float) -> tuple[Columns, Floats]:
        """The columns whose shares pass `least`, and those shares."""
        return self.pool.take(self.shares > least), self.shares[self.shares > least]

    def sample(self, count: int, offset: float = 0.5) -> Floats:
        """The places at which the shares, added up in the tree's order, pass even marks."""
        if not (count and self.shares.any()):
            return self.pool.places[:0]
        marks = (np.arange(count) + offset) * self.shares.sum() / count
        return self.pool.take(np.cumsum(self.shares).searchsorted(marks)).places

    def rounded(self, offset: float) -> Floats:
        """Places for about as many facilities as the shares add up to."""
        count = np.clip(
            math.floor(self.shares.sum() + 1 - offset), self.source.least, self.source.p
        )
        return self.sample(int(count), offset)

    def probe(self, each: list[list[Rule]]) -> list[Summit]:
        """Short climbs under each list of rules."""
        return self._climb(each, self.duals, self.care.thaw, tuning.PROBE_STEPS)

    def dive(self, rng: np.random.Generator) -> Floats:
        """On a list: the shares after doubtful sites have been opened, one after the other."""
        rules, duals, shares = self.node.rules, self.duals, self.shares
        for _ in range(tuning.DIVE):
            doubtful = np.flatnonzero((shares > 0.05) & (shares < 0.9))
            if not len(doubtful) or self.meter.halted:
                break
            scores = shares[doubtful] + rng.uniform(0, 0.3, len(doubtful))
            site = int(self.pool.ids[doubtful[scores.argmax()]])
            rules = sets.tightened(rules, Rule(site, 1, 1))
            ((duals, *_, shares, _),) = self._climb([rules], duals, 1.0, tuning.PROBE_STEPS)
        return shares

    def untied(self, places: Floats, gap: float) -> Floats:
        """The shares, with ties broken in favour of a choice of `places`.

        Among many facilities, most fractions are mere ties. What is left shows where the gap is.
        """
        favour = min(tuning.FAVOUR * self.temperature, gap / 30)
        if favour < 5 * self.temperature:
            return self.shares
        favours = np.where(np.isin(self.pool.ids, self.source.columns(places).ids), favour, 0.0)
        rounding, rules = (self.node.softness, self.temperature), [self.node.rules]
        (top,) = self.dual.climb(rules, favours, self.duals, rounding, tuning.STEPS, self.meter)
        return Summit(*top).shares

    def cooled(self, blur: float = 1.0) -> float:
        """The softness for the next round, if rounding makes up the share `blur` of the gap."""
        factor = next((f for most, f in tuning.COOLING if self._residual < most), 1.0)
        # Cold prices move slowly, and there is no more to gain by cooling.
        factor = factor if blur > tuning.LEAST_BLUR else 3.0
        return float(np.clip(self.node.softness * factor, tuning.LEAST_SOFTNESS, 0.5))

    def _climb(
        self, each: list[list[Rule]], start: Floats, thaw: float, steps: int
    ) -> list[Summit]:
        rounding = thaw * self.node.softness, thaw * self.temperature
        return [
            Summit(*top)
            for top in self.dual.climb(each, start[:0], start, rounding, steps, self.meter)
        ]
