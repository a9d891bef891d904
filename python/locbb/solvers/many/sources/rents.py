"""The pricing of a region for facilities that have a capacity Q.

For any rent μ ≥ 0 on a unit of load, a profit is at most μ·Q plus the profit without a capacity at
the prices λ − μ·q. The best rent varies from place to place. So each parcel takes that of its best
known place, and is halved where one rent does not suit all of it.
"""

from collections.abc import Callable

import numpy as np

from locbb import _core
from locbb.checks import Floats, Ints
from locbb.solvers.many import sets, tuning
from locbb.solvers.many.sources.base import Columns, Market, Pricing, Source

Search = Callable[[Ints, Market, Floats], Pricing]
"""Prices some parcels without a capacity, closely where their profits pass some thresholds."""


class RentedPricing:
    """One round. `known` are places with their profits and rents, in the tree's order."""

    def __init__(self, source: Source, market: Market, search: Search, meter: _core.Meter) -> None:
        self.source, self.market, self.search, self.meter = source, market, search, meter
        self.known, self.profits, self.rents = market.known
        self.found = self.known.take(slice(0))
        self.stuck = self.cut_short = False

    def price(self, parcels: Ints, thresholds: Floats, tolerance: float) -> Pricing:
        """Its parcels are finer than those given."""
        done, bounds = [], np.full(len(parcels), np.inf)
        for turn in range(tuning.HALVINGS, -1, -1):
            bounds = np.minimum(bounds, self._bounds(parcels, thresholds))
            best = self._best(parcels)[0]
            loose = bounds > np.maximum(best, thresholds) + 2 * tolerance + 0.3 * np.where(
                thresholds > -np.inf, np.maximum(best - np.maximum(thresholds, -1e300), 0), 0
            )
            loose &= (sets.size(parcels) > 1) & (turn > 0) & (best > -np.inf)
            done.append((parcels[~loose], bounds[~loose]))
            parcels = np.concatenate(sets.halves(parcels[loose]))
            bounds, thresholds = np.tile(bounds[loose], 2), np.tile(thresholds[loose], 2)
        parcels, bounds = map(np.concatenate, zip(*done, strict=True))
        order = np.argsort(parcels)
        return Pricing(bounds[order], self.found, self.stuck, self.cut_short, parcels[order])

    def _best(self, parcels: Ints) -> tuple[Floats, Floats]:
        """For each parcel, the best known profit and its rent; without one, a neighbour's rent."""
        ids, size = self.known.ids, sets.size(parcels)
        first, last = ids.searchsorted([parcels - size, parcels + size])
        profits, rents = (
            np.append(self.profits, -np.inf),
            np.append(self.rents, self.rents[-1:].sum()),
        )
        best = [
            a + np.argmax(profits[a:b]) if b > a else a for a, b in zip(first, last, strict=True)
        ]
        at = np.array(best, np.intp)
        return np.where(last > first, profits[at], -np.inf), rents[at]

    def _bounds(self, parcels: Ints, thresholds: Floats) -> Floats:
        service, market = self.source.service, self.market
        rents, bounds = self._best(parcels)[1], np.empty(len(parcels))
        found: list[Columns] = []
        for rent in np.unique(rents):
            own, paid = rents == rent, rent * service.capacity[0] if rent else 0.0
            rented = market._replace(prices=market.prices - rent * service.loads)
            pricing = self.search(parcels[own], rented, thresholds[own] - paid)
            bounds[own] = pricing.profits + paid
            self.stuck, self.cut_short = (
                self.stuck | pricing.stuck,
                self.cut_short | pricing.cut_short,
            )
            found.append(pricing.columns)
        self._learn(self.known.take(slice(0)).plus(*found))
        return bounds

    def _learn(self, columns: Columns) -> None:
        gross, _, rents = self.source.core.scan(columns.places, self.market.prices, self.meter).T
        profits = gross - self.source.opening(columns.places) - self.market.fees(columns)
        firsts = np.unique(np.r_[self.known.ids, columns.ids], return_index=True)[1]
        self.profits, self.rents = (
            np.r_[self.profits, profits][firsts],
            np.r_[self.rents, rents][firsts],
        )
        self.known, self.found = self.known.plus(columns), self.found.plus(columns)
