"""What lists of sites share. A place is a site's number, and each site is a parcel."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from locbb import _core
from locbb.checks import Floats, Ints
from locbb.instances.listed import ListedInstance
from locbb.solvers.many import sets, tuning
from locbb.solvers.many.sources import cliques
from locbb.solvers.many.sources.base import Columns, Market, Precision, Pricing, Source
from locbb.solvers.many.sources.instance import InstanceSource


class Listed(Source):
    """Profits are computed site by site, and only the best sites are kept as columns."""

    listed = True

    @abstractmethod
    def _features(self) -> Floats:
        """Those of all sites, by which they are clustered."""

    @cached_property
    def _ids(self) -> Ints:
        return _core.cluster(np.ascontiguousarray(self._features()))

    @cached_property
    def _all(self) -> Columns:
        order = np.argsort(self._ids)
        return Columns(order[:, None].astype(float), self._ids[order])

    def _in(self, parcels: Ints) -> Columns:
        return self._all.take(self._all.ids.searchsorted(parcels))

    def survey(self, seed: int, meter: _core.Meter) -> tuple[Columns, Ints]:
        fitting = max(4 * self.usual, tuning.POOL_ENTRIES * self.usual // (2 * len(self.floor)))
        return self._all.take(slice(None, None, 1 + len(self._ids) // fitting)), self._all.ids

    def columns(self, places: Floats) -> Columns:
        return Columns(places, self._ids[_numbers(places)])

    def price(
        self,
        parcels: Ints,
        market: Market,
        thresholds: Floats,
        precision: Precision,
        meter: _core.Meter,
    ) -> Pricing:
        sites = self._in(parcels)
        gross, entries, _ = self.core.scan(sites.places, market.prices, meter).T
        profits = gross - self.opening(sites.places) - market.fees(sites)
        order = np.argsort(thresholds - profits, kind="stable")
        fitting = np.cumsum(entries[order]).searchsorted(tuning.POOL_ENTRIES / 2)
        return Pricing(profits, sites.take(order[: max(fitting, 2 * self.usual)]))

    def forced(self, parcels: Ints) -> Columns:
        return self._in(parcels)


class Sites(Listed, InstanceSource):
    """The sites of an instance."""

    instance: ListedInstance

    def _features(self) -> Floats:
        return self.features(np.arange(float(self.instance.count))[:, None])

    def _extremes(self) -> tuple[Floats, Floats]:
        """A formula that is not known to rise is looked at for every site."""
        if self.certain:
            return super()._extremes()
        floor, top = np.full(len(self.cost.weights), np.inf)[self.cost.rows], -np.inf
        for costs in map(self.cost.of_points, self.instance.batches()):
            floor = np.fmin(floor, np.fmin.reduce(costs))
            top = np.maximum(top, costs.max(axis=0, where=costs < np.inf, initial=-np.inf))
        self.certain = self.instance.standing is None and bool(np.isfinite(top).all())
        return floor, np.where(np.isfinite(top), top, 0.0)

    def apart(self, places: Floats) -> bool:
        sites = _numbers(places if self.separates else places[:0])
        return not any(self.instance.clash(sites[:j], site).any() for j, site in enumerate(sites))

    def locations(self, places: Floats) -> Floats:
        return places

    def places(self, locations: Floats) -> Floats:
        return locations

    def covers(self, rows: Any, limit: float, work: float, meter: _core.Meter) -> tuple[Any, float]:
        return self.core.covers_of(self._all.places, rows, limit, meter)

    def separate(
        self, support: Columns, shares: Floats, parcels: Ints, violation: float
    ) -> list[cliques.Clique]:
        instance, others, features = (
            self.instance,
            _numbers(self._in(parcels).places),
            self._features(),
        )
        found = cliques.overfull(instance, _numbers(support.places), shares, 1 + violation)
        full = (cliques.filled(instance, members, others, features) for members in found)
        return [cliques.Clique(np.sort(self._ids[members])) for members in full]

    def beside(self, parcels: Ints, occupied: int) -> Ints:
        inside = sets.contains(occupied, parcels)
        if not self.separates or not 0 < inside.sum() <= 64:
            return parcels
        sites = _numbers(self._in(parcels).places)
        return np.asarray(
            parcels[inside | ~self.instance.clash(sites[inside, None], sites).all(axis=0)]
        )


def _numbers(places: Floats) -> Ints:
    return places[:, 0].astype(np.intp)
