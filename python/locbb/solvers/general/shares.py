"""The bound of `tangents` over a whole region or network, or a list too long to table."""

import math
from dataclasses import replace

import numpy as np

from locbb.checks import Floats, Ints
from locbb.instances.costs import SumCost
from locbb.instances.listed import ListedInstance
from locbb.instances.tracing import trace
from locbb.solvers.exact.search import Search
from locbb.solvers.general import effort
from locbb.solvers.general.searches import Searches
from locbb.solvers.general.share_tree import ShareTree
from locbb.solvers.general.tangents import LOWEST, Market, Tangents, margin, tune
from locbb.status import Status

_ROUNDS, _STEPS = 12, 60


def bound_shares(searches: Searches, pool: Floats) -> "ShareTree | SharePool | None":
    """Bound facilities that act together. Returns what can go on with that."""
    instance, cost = searches.instance, searches.instance.cost
    if not (isinstance(cost, SumCost) and cost.together and cost.monotone) or searches.halted:
        return None
    market, room = Market.of(cost), max(8, effort.POOL_TABLE // len(cost.weights))
    if isinstance(instance, ListedInstance) and instance.count <= room:
        return ShareTree(searches, instance, market)
    if (known := searches.incumbent.locations) is None:
        return None
    return SharePool(searches, market, known, pool[:: 1 + 4 * len(pool) // room])


class SharePool:
    """Tangents are tuned on some places. A search then bounds the gain everywhere, and adds its
    peaks to them. The default effort is spent at once."""

    def __init__(self, searches: Searches, market: Market, known: Floats, pool: Floats) -> None:
        self.searches, self.market = searches, market
        self._places = np.vstack([known, pool])
        self._effects = self._effects_at(self._places)
        pulls = market.pulls(self._effects[: len(known)].sum(axis=0))
        self._levels = np.maximum(market.missed(pulls), LOWEST)
        self._settled, self._work = False, effort.SHARE_BOUND
        self._go_on(_ROUNDS, searches.work + effort.SHARE_BOUND)

    def use_time(self) -> None:
        """Go on until the bound stops falling, if the user has given a time to use."""
        if self.searches.timed:
            self._go_on(5 * _ROUNDS, math.inf)

    def _go_on(self, rounds: int, limit: float) -> None:
        for _ in range(rounds):
            if self._settled or self.searches.halted or self.searches.work > limit:
                return
            self._round()

    def _round(self) -> None:
        searches, market, incumbent = self.searches, self.market, self.searches.incumbent
        p, target = searches.instance.p, incumbent.tolerance / 2 - incumbent.value
        steps = int(np.clip(self._work / (8 * self._effects.size), 3, _STEPS))
        tuned = tune(
            market, self._effects, p, p, self._levels, target, steps, lambda: searches.halted
        )
        searches.work += tuned.steps * (self._effects.size + effort.CALL)
        self._levels, gap = tuned.levels, max(tuned.bound - target, incumbent.tolerance / 2)
        search = _gain_search(searches, market, market.tangents(self._levels))
        order = np.argsort(-tuned.gains)
        start, before = self._places[order[:1]], incumbent.bound
        peak = searches.ask(search, self._work / 4, start, rtol=0.0, atol=gap / (30 * p))
        incumbent.offer(None, -total(searches, market, self._levels, peak.bound))
        if peak.ending is Status.NODE_LIMIT or steps < _STEPS:
            self._work *= 2
        elif peak.ending is not Status.TIME_LIMIT:
            missed = p * (peak.value - tuned.gains.max())
            self._settled = abs(incumbent.bound - before) < gap / 100 and missed < gap / 20
        if peak.locations is not None and not (self._settled or searches.halted):
            self._renew(search, order, peak.locations)

    def _renew(self, search: Search, order: Ints, peak: Floats) -> None:
        """The best places climb to their own peaks, and the worst make room for them."""
        p, model, peaks = self.searches.instance.p, search.build(), [peak]
        for place in self._places[order[: min(3 * p, 60)]] - search.origin:
            if not self.searches.halted:
                peaks.append(model.polish(place[None], 1e-4, 0.0)[0] + search.origin)
                self.searches.work += 100 * len(self._levels)
        fresh = np.unique(np.vstack(peaks), axis=0)
        kept = order[: max(len(order) * 3 // 4, 6 * p)]
        self._places = np.vstack([self._places[kept], fresh])
        self._effects = np.vstack([self._effects[kept], self._effects_at(fresh)])

    def _effects_at(self, places: Floats) -> Floats:
        distances = self.searches.instance.from_locations(places)
        return np.array([self.market.effects(d) for d in distances])


def total(searches: Searches, market: Market, levels: Floats, gain: float) -> float:
    """The most that a choice gets, if no place gains more than `gain` at these `levels`."""
    fixed = float((market.weights * market.tangents(levels).intercepts).sum())
    return market.held + fixed + searches.instance.p * gain + margin(searches.instance)


def _gain_search(searches: Searches, market: Market, tangents: Tangents) -> Search:
    """The search for the place of the greatest gain."""

    def gain(d: Floats) -> Floats:
        pulls = market.pulls(market.effects(d))
        return market.left * tangents.gains(pulls, market.missed(pulls))  # type: ignore[no-any-return]

    cost = SumCost(market.cost.weights, "max", (trace("gain", gain),), kept=market.cost.kept)
    return searches.prepare(replace(searches.instance, p=1, cost=cost, standing=None))
