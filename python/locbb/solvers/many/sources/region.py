"""What continuous spaces share. A parcel is a cell, which the single-facility search prices."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from locbb import _core
from locbb.checks import Floats, Ints
from locbb.instances.costs import SumCost
from locbb.instances.tracing import trace
from locbb.solvers.many import sets, tuning
from locbb.solvers.many.sources.base import Columns, InstanceSource, Market, Precision, Pricing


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
            tuning.FORMULA_NODE + 8 * len(self.floor) / self.p,
        )

    def _losses(self, prices: Floats) -> SumCost:
        """Σ min(0, c − λ)."""
        cost, rates = self.cost, np.zeros(len(self.cost.weights))
        signs, weights = cost.sign * np.sign(cost.weights), np.abs(cost.weights)
        closest = np.array(self.instance.closest())
        rates[cost.rows] = prices / weights[cost.rows]

        def loss(d: Any) -> Any:
            # No feasible place is closer, and a search that knows it need not trace each circle.
            phi = cost.terms[0](np.maximum(d, closest) if closest.any() else d)
            signed = phi if (signs >= 0).all() else -phi if (signs <= 0).all() else signs * phi
            return np.minimum(signed - rates, 0.0)

        return SumCost(weights, "min", (trace("phi", loss),))

    @cached_property
    def _model(self) -> _core.Model:
        return self._model_of(self.cost.as_formula())

    @cached_property
    def core(self) -> _core.Source:
        return _core.Source.of_model(self._model, self.fallback, None, True)

    def survey(self, seed: int, meter: _core.Meter) -> tuple[Columns, Ints]:
        """Parcels are cut until each has few places of the pool, which follows the demand."""
        n, p = len(self.floor), self.p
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
        model, constant, work = self._pricing(market)
        found = _core.search_cells(
            model, parcels, constant - thresholds, self._boxes, *precision, meter
        )
        bounds, places, ids, (longest, nodes), stuck = found
        meter.add(int(nodes * work) + 100 * len(self.floor))
        return Pricing(constant - bounds, Columns(places, ids), stuck, longest >= precision.nodes)

    def climb(self, starts: Floats, prices: Floats, enough: float, meter: _core.Meter) -> Floats:
        return self.core.climb(starts, prices, enough, meter)

    def covers(self, rows: Any, limit: float, work: float, meter: _core.Meter) -> tuple[Any, float]:
        return self.core.covers(rows, limit, int(work), meter), limit
