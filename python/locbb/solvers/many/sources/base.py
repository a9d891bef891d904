"""What the engine asks of a source of columns."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from locbb import _core
from locbb.checks import Floats, Ints
from locbb.frozen import aligned
from locbb.instances.costs import SumCost, WeberCost
from locbb.instances.nearest import NearestInstance
from locbb.solvers.many import sets

_ROUNDING = 1e-12
"""The share of their sizes that covers the rounding of a sum of costs."""


class Columns(NamedTuple):
    """Feasible places as the core has them, and the leaf of the tree that each lies in."""

    places: Floats
    ids: Ints

    def take(self, index: Any) -> "Columns":
        """Some of them."""
        return Columns(self.places[index], self.ids[index])

    def within(self, parcels: Ints) -> "Columns":
        """Those that lie in one of `parcels`, which are in order."""
        at = (parcels + sets.size(parcels)).searchsorted(self.ids)
        return self.take(sets.contains(np.append(parcels, 0)[at], self.ids))

    def plus(self, *others: "Columns") -> "Columns":
        """These and the others, one for each leaf, in the tree's order."""
        places, ids = map(np.concatenate, zip(self, *others, strict=True))
        return Columns(places, ids).take(np.unique(ids, return_index=True)[1])


class Cut(Protocol):
    """A function h of a place whose sum over the facilities of a feasible choice is at most 1."""

    def __call__(self, columns: Columns) -> Floats:
        """h at each of `columns`."""


class Market(NamedTuple):
    """Prices for the points, and tolls of at least 0 on the h of some cuts."""

    prices: Floats
    cuts: Sequence[Any]
    tolls: Floats
    opening: float = 0.0

    def fees(self, columns: Columns) -> Any:
        """What each of `columns` pays."""
        cuts = zip(self.cuts, self.tolls, strict=True)
        return self.opening + sum(toll * cut(columns) for cut, toll in cuts if toll)


class Pricing(NamedTuple):
    """What a source found in some parcels."""

    profits: Floats
    """For each parcel, at least the profit of any place in it; −inf if it has none."""
    columns: Columns
    """Places for the pool."""
    stuck: bool = False
    """Whether the bounds are as tight as floats allow, and not as tight as was asked."""
    cut_short: bool = False
    """Whether a search ran out of nodes."""


class Precision(NamedTuple):
    """How closely a profit is bounded, and the most nodes that the search of a parcel takes."""

    tolerance: float
    nodes: int


class Source(ABC):
    """Costs are those of the minimised objective, for the rows that count.

    A *parcel* is a set of the tree that is priced as a whole: a site, or a cell of a region.
    Methods that take a meter may raise `TimeoutError` once it halts.
    """

    p: int
    floor: Floats
    """What each point pays at best."""
    top: Floats
    """What it pays at worst, in a feasible choice."""
    fallback: Floats
    """What it pays without a new facility. If it needs one, that passes the `ceiling`."""
    ceiling: float
    """No feasible choice costs so much."""
    listed: bool
    """Whether each parcel is one site, which holds one facility at most."""
    certain = True
    """Whether costs are known never to fall with distance. If not, those limits are guesses."""
    whole = False
    """Whether every feasible value is a whole number."""
    separates = False
    """Whether facilities keep apart."""
    opening = 0.0
    """What a facility costs. If it does, there may be fewer than `p`."""

    @property
    def least(self) -> int:
        """The least number of facilities."""
        return 0 if self.opening else self.p

    @property
    def room(self) -> int:
        """The most facilities in one parcel."""
        return 1 if self.listed else self.p

    @property
    def least_value(self) -> float:
        """The bound that needs no search."""
        return lowered(self.floor) if self.certain else -math.inf

    def entries(self, columns: int) -> int:
        """About the size of a table of so many columns."""
        return 2 * columns * len(self.floor) // max(self.p, 2)

    def sharpened(self, bound: float) -> float:
        """The strongest bound that follows from `bound`."""
        if bound >= self.ceiling and self.certain:
            return math.inf
        return float(np.ceil(bound)) if self.whole else bound

    def first_prices(self, first: Floats, second: Floats) -> Floats:
        """A guess, from what the points pay at their two nearest facilities of a good choice."""
        above = np.minimum(first, self.top) - self.floor
        margins = np.minimum(second, self.top) - np.minimum(first, self.top)
        usual = 3 * max(above.mean(), float(np.median(margins)))
        return np.asarray(self.floor + above + np.minimum(margins / 2, np.maximum(above, usual)))

    def checked(self, places: Floats, value: float) -> float:
        """The value of `places`, which is `value` in the core's arithmetic."""
        return value

    def __getstate__(self) -> dict[str, Any]:
        """What is worked out on first use is worked out again in another process."""
        cached = (
            name for name in vars(self) if isinstance(getattr(type(self), name, 0), cached_property)
        )
        return {name: vars(self)[name] for name in vars(self).keys() - set(cached)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(aligned(state))

    @property
    @abstractmethod
    def core(self) -> _core.Source:
        """The hot loops."""

    @abstractmethod
    def survey(self, seed: int, meter: _core.Meter) -> tuple[Columns, Ints]:
        """A first pool, and parcels in order that hold every feasible place."""

    @abstractmethod
    def columns(self, places: Floats) -> Columns:
        """`places` with their leaves."""

    @abstractmethod
    def price(
        self,
        parcels: Ints,
        market: Market,
        thresholds: Floats,
        precision: Precision,
        meter: _core.Meter,
    ) -> Pricing:
        """Bound the profits, closely where they pass `thresholds`."""

    def only_choice(self, parcels: Ints, meter: _core.Meter) -> tuple[Floats, float]:
        """On a list: the sites of `parcels`, and a bound on the value of choosing them all."""
        raise NotImplementedError

    def climb(self, starts: Floats, prices: Floats, enough: float, meter: _core.Meter) -> Floats:
        """More profitable places near `starts`."""
        return starts[:0]

    def mend(self, places: Floats, tolerance: float, meter: _core.Meter) -> Floats:
        """A good feasible choice near `places`, which may be too close together; or no rows."""
        return places[:0]

    def separate(
        self, support: Columns, shares: Floats, parcels: Ints, violation: float
    ) -> list[Any]:
        """Cuts for the separation that the fractional choice `shares` breaks by `violation`."""
        return []

    def beside(self, parcels: Ints, occupied: int) -> Ints:
        """The `parcels` that may hold a facility if the set `occupied` holds one."""
        return parcels


class InstanceSource(Source):
    """The source of an instance whose cost is a sum over the nearest distances."""

    merges = False
    """Whether the core can group the demand, and a copy may have weights of 0 in other rows."""

    def __init__(self, instance: NearestInstance) -> None:
        cost = instance.cost
        assert isinstance(cost, SumCost)
        self.instance, self.cost, self.p = instance, cost, instance.p
        self.certain, self.whole, self.separates = (
            cost.monotone,
            cost.is_whole,
            instance.separation > 0,
        )
        least, most = instance.reach(exact=False)
        floor = cost.of_points(np.maximum(least, instance.closest()) * (1 - _ROUNDING))
        beyond = cost.of_points(math.inf if instance.standing is None else instance.standing)
        needy = ~np.isfinite(beyond)
        self.top = np.where(needy, cost.of_points(most), beyond)
        self.floor = np.fmin(floor, self.top)
        # With this penalty for one point, the others cannot bring the sum down to the ceiling.
        spread = float((self.top - self.floor).sum()) + 1e-6 * float(np.abs(self.top).sum()) or 1.0
        self.fallback = np.where(needy, self.top + 3 * spread + 3 * self.whole, beyond)
        self.ceiling = float(self.top.sum()) + spread + self.whole

    def narrowed(self) -> "InstanceSource":
        """A source with fewer places, among which an optimal choice lies."""
        return self

    @abstractmethod
    def locations(self, places: Floats) -> Floats:
        """The instance's locations for a choice of places."""

    @abstractmethod
    def places(self, locations: Floats) -> Floats:
        """The reverse."""

    @abstractmethod
    def features(self, places: Floats) -> Floats:
        """A few numbers for each place, which are alike for places whose costs are."""

    @abstractmethod
    def covers(self, rows: Any, limit: float, work: float, meter: _core.Meter) -> tuple[Any, float]:
        """The sets of `rows` that one facility can serve at a cost of at most `limit` each, as the
        core lists them, and a limit below which there are no others."""

    def checked(self, places: Floats, value: float) -> float:
        """Where a cost has steps, the instance says on which side a point lies."""
        if isinstance(self.cost, WeberCost) or value >= self.ceiling:
            return value
        return self.cost.sign * self.instance.evaluate(self.locations(places))


def lowered(costs: Floats) -> float:
    """At most the true sum of `costs`."""
    return float(costs.sum()) - _ROUNDING * float(np.abs(costs).sum())
