"""The bound of `tangents` over a whole region or network, or a list too long to table."""

from dataclasses import replace

import numpy as np

from locbb.checks import Floats
from locbb.instances.costs import SumCost
from locbb.instances.listed import ListedInstance
from locbb.instances.tracing import trace
from locbb.solvers.exact.search import Search
from locbb.solvers.general import effort
from locbb.solvers.general.searches import Searches
from locbb.solvers.general.share_tree import ShareTree
from locbb.solvers.general.tangents import LOWEST, Market, Tangents, margin, tune

_ROUNDS, _STEPS = 12, 60


def bound_shares(searches: Searches, pool: Floats) -> ShareTree | None:
    """Bound facilities that act together. On a list, returns the tree that can close the gap."""
    instance, cost = searches.instance, searches.instance.cost
    if not (isinstance(cost, SumCost) and cost.together and cost.monotone) or searches.halted:
        return None
    market, room = Market.of(cost), max(8, effort.POOL_TABLE // len(cost.weights))
    if isinstance(instance, ListedInstance) and instance.count <= room:
        return ShareTree(searches, instance, market)
    if searches.incumbent.locations is not None:
        _generate_places(searches, market, pool[:: 1 + 4 * len(pool) // room])
    return None


def _generate_places(searches: Searches, market: Market, pool: Floats) -> None:
    """Tune the tangents on a pool. A search then bounds the gain everywhere, and adds its peaks."""
    instance, incumbent, p = searches.instance, searches.incumbent, searches.instance.p
    assert incumbent.locations is not None

    def effects_at(places: Floats) -> Floats:
        return np.array([market.effects(d) for d in instance.from_locations(places)])

    own, limit = effects_at(incumbent.locations), searches.work + effort.SHARE_BOUND
    levels = np.maximum(market.missed(market.pulls(own.sum(axis=0))), LOWEST)
    pool, effects = np.vstack([incumbent.locations, pool]), np.vstack([own, effects_at(pool)])
    for _ in range(_ROUNDS):
        target = incumbent.tolerance / 2 - incumbent.value
        steps = int(np.clip(effort.SHARE_BOUND / (8 * effects.size), 3, _STEPS))
        tuned = tune(market, effects, p, p, levels, target, steps, lambda: searches.halted)
        searches.work += tuned.steps * (effects.size + effort.CALL)
        levels, gap = tuned.levels, max(tuned.bound - target, incumbent.tolerance / 2)
        search, order = (
            _gain_search(searches, market, market.tangents(levels)),
            np.argsort(-tuned.gains),
        )
        peak = searches.ask(
            search, effort.SHARE_BOUND / 4, pool[order[:1]], rtol=0.0, atol=gap / (30 * p)
        )
        before = incumbent.bound
        incumbent.offer(None, -total(searches, market, levels, peak.bound))
        settled = (
            abs(incumbent.bound - before) < gap / 100
            and p * (peak.value - tuned.gains.max()) < gap / 20
        )
        if settled or searches.halted or searches.work > limit or peak.locations is None:
            return
        # The best places climb to their own peaks, and the worst make room for them.
        model, climbers = search.build(), pool[order[: min(3 * p, 60)]] - search.origin
        peaks = [
            model.polish(place[None], 1e-4, 0.0)[0] + search.origin
            for place in climbers
            if not searches.halted
        ]
        searches.work += 100 * len(peaks) * len(levels)
        fresh = np.unique(np.vstack([peak.locations, *peaks]), axis=0)
        kept = order[: max(len(order) * 3 // 4, 6 * p)]
        pool, effects = (
            np.vstack([pool[kept], fresh]),
            np.vstack([effects[kept], effects_at(fresh)]),
        )


def total(searches: Searches, market: Market, levels: Floats, gain: float) -> float:
    """The most that a choice gets, if no place gains more than `gain` at these `levels`."""
    fixed = float((market.weights * market.tangents(levels).intercepts).sum())
    return market.held + fixed + searches.instance.p * gain + margin(searches.instance)


def _gain_search(searches: Searches, market: Market, tangents: Tangents) -> Search:
    """The search for the place of the greatest gain."""

    def gain(d: Floats) -> Floats:
        pulls = market.pulls(market.effects(d))
        return market.left * tangents.gains(pulls, market.missed(pulls))  # type: ignore[no-any-return]

    cost = SumCost(market.cost.weights, "max", (trace("gain", gain),))
    return searches.prepare(replace(searches.instance, p=1, cost=cost, standing=None))
