"""What continuous spaces share. A parcel is a cell, which the single-facility search prices."""

from abc import abstractmethod
from functools import cached_property, partial
from typing import Any

import numpy as np

from locbb import _core
from locbb.checks import Floats, Ints
from locbb.instances.costs import SumCost
from locbb.instances.tracing import trace
from locbb.solvers.many import sets, tuning
from locbb.solvers.many.sources.base import Columns, Market, Precision, Pricing
from locbb.solvers.many.sources.instance import InstanceSource
from locbb.solvers.many.sources.rents import RentedPricing


class Region(InstanceSource):
    """Any number of facilities may share a place."""

    listed = False
    _boxes: bool
    """Whether cells are boxes."""

    @abstractmethod
    def _model_of(self, cost: SumCost) -> _core.Model:
        """One facility with `cost`. All models of a source have the same cells."""

    def _pricing(self, market: Market) -> tuple[_core.Model, float, float]:
        """The model whose value is a constant less the profit, the constant, and a node's work."""
        return (
            self._model_of(self._losses(market.prices)),
            0.0,
            tuning.FORMULA_NODE + 8 * len(self.floor) / self.usual,
        )

    def _losses(self, prices: Floats) -> SumCost:
        """Σ min(0, c − λ), over the points that are within range."""
        cost, closest = self.cost, np.array(self.instance.closest())
        weights, rates, ranges = np.zeros((3, len(cost.weights)))
        own = cost.sign * cost.weights[cost.rows]
        weights[cost.rows] = np.where(own != 0, np.abs(own), 1.0)
        rates[cost.rows] = prices / weights[cost.rows]
        signs, limits = cost.sign * np.sign(cost.weights), self.service.range
        if ranged := len(limits) > 0 and (limits.min() < 1e300 or not self._boxes):
            ranges[cost.rows] = limits

        def loss(d: Any) -> Any:
            # No feasible place is closer, and a search that knows it need not trace each circle.
            near = np.maximum(d, closest) if closest.any() else d
            phi = cost.terms[0](np.minimum(near, 1e100) if ranged and not self._boxes else near)
            signed = phi if (own > 0).all() else -phi if (own < 0).all() else signs * phi
            loss = np.minimum(signed - rates, 0.0)
            return np.where(d <= ranges, loss, 0.0) if ranged else loss

        return SumCost(weights, "min", (trace("phi", loss),))

    @cached_property
    def _model(self) -> _core.Model:
        return self._model_of(self.cost.as_formula())

    @cached_property
    def core(self) -> _core.Source:
        return _core.Source.of_model(self._model, self.service, None, True)

    def survey(self, seed: int, meter: _core.Meter) -> tuple[Columns, Ints]:
        """Parcels are cut until each has few places of the pool, which follows the demand."""
        n, p = len(self.floor), self.usual
        count = max(min(100 + 4 * n, 1000 + 20 * p, tuning.POOL_ENTRIES * p // (2 * n)), 4 * p)
        pool = self.columns(self.core.sample(count, seed, meter)).plus()
        done, parcels = [], np.array([sets.ROOT])
        while len(parcels):
            first, last = pool.ids.searchsorted(
                [parcels - sets.size(parcels), parcels + sets.size(parcels)]
            )
            full = last - first > max(1, len(pool.ids) / (2 * p + 4) / (1 + 3 * self.separates))
            done.append(parcels[~full])
            parcels = np.concatenate(sets.halves(parcels[full]))
        return pool, np.sort(np.concatenate(done))

    def columns(self, places: Floats) -> Columns:
        return Columns(places, _core.leaves(self._model, places))

    def price(
        self,
        parcels: Ints,
        market: Market,
        thresholds: Floats,
        precision: Precision,
        meter: _core.Meter,
    ) -> Pricing:
        search = partial(self._search, precision=precision, meter=meter)
        if self.service.capacity[0] == np.inf:
            return search(parcels, market, thresholds)
        return RentedPricing(self, market, search, meter).price(
            parcels, thresholds, precision.tolerance
        )

    def _search(
        self,
        parcels: Ints,
        market: Market,
        thresholds: Floats,
        precision: Precision,
        meter: _core.Meter,
    ) -> Pricing:
        model, constant, work = self._pricing(market)
        constant -= self.service.opening[0]
        found = _core.search_cells(
            model, parcels, constant - thresholds, self._boxes, *precision, meter
        )
        bounds, places, ids, (longest, nodes), stuck = found
        meter.add(int(nodes * work) + 300 * len(self.floor) + 200_000)
        return Pricing(constant - bounds, Columns(places, ids), stuck, longest >= precision.nodes)

    def climb(self, starts: Floats, prices: Floats, enough: float, meter: _core.Meter) -> Floats:
        return self.core.climb(starts, prices, enough, meter)

    def covers(self, rows: Any, limit: float, work: float, meter: _core.Meter) -> tuple[Any, float]:
        radii = limit / self.cost.weights[self.cost.rows][rows]
        radii = np.minimum(radii, self.service.range[rows]) if len(self.service.range) else radii
        return self.core.covers(rows, radii, int(work), meter), limit
