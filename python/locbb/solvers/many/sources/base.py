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
from locbb.solvers.many import sets
from locbb.solvers.many.sources.service import Service

ROUNDING = 1e-12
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
    known: Any = None
    """Under capacities: the pool, with the profit and the rent of each place."""

    def fees(self, columns: Columns) -> Any:
        """The tolls that each of `columns` pays."""
        cuts = zip(self.cuts, self.tolls, strict=True)
        return sum(toll * cut(columns) for cut, toll in cuts if toll)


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
    parcels: Ints | None = None
    """Those that the profits are for, if the source has halved some."""


class Precision(NamedTuple):
    """How closely a profit is bounded, and the most nodes that the search of a parcel takes."""

    tolerance: float
    nodes: int


class Source(ABC):
    """Costs are those of the minimised objective, for the rows that count.

    A *parcel* is a set of the tree that is priced as a whole: a site, or a cell of a region.
    Methods that take a meter may raise `TimeoutError` once it halts.
    """

    service: Service
    p: int
    """The most facilities that need be considered."""
    usual: int
    """About how many a good choice has, which sets the sizes of things."""
    floor: Floats
    """What each point pays at best."""
    top: Floats
    """What it pays at worst, in a feasible choice."""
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

    @property
    def fallback(self) -> Floats:
        """What each point pays without a new facility. If it needs one, that passes the ceiling."""
        return self.service.fallback

    @property
    def least(self) -> int:
        """The fewest facilities."""
        return self.service.counts[0]

    @property
    def limited(self) -> bool:
        """Whether there are capacities."""
        return len(self.service.loads) > 0

    @property
    def room(self) -> int:
        """The most facilities in one parcel."""
        return 1 if self.listed else self.p

    @property
    def least_value(self) -> float:
        """The bound that needs no search."""
        if self.least > self.p:
            return math.inf
        opening = np.resize(np.sort(self.service.opening), self.least)
        return lowered(np.r_[self.floor, opening]) if self.certain else -math.inf

    def opening(self, places: Floats) -> Floats:
        """What a facility costs at each of `places`."""
        costs = self.service.opening
        return costs[places[:, 0].astype(np.intp)] if len(costs) > 1 else costs.repeat(len(places))

    def expect(self, count: int, value: float) -> None:
        """Learn of a choice. None is better whose opening alone costs more than its `value`."""
        self.usual, cheapest = max(count, 1), float(self.service.opening.min())
        if cheapest and self.certain and value < self.ceiling:
            self.p = max(count, 1, int(min(self.p, (value - lowered(self.floor)) / cheapest + 1)))

    def entries(self, columns: int) -> int:
        """About the size of a table of so many columns."""
        return 2 * columns * len(self.floor) // max(self.usual, 2)

    def sharpened(self, bound: float) -> float:
        """The strongest bound that follows from `bound`."""
        bound = float(np.ceil(bound)) if self.whole else bound
        return math.inf if bound >= self.ceiling and self.certain else bound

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

    def forced(self, parcels: Ints) -> Columns:
        """The one choice of a node that cannot be split: on a list, a facility in each parcel."""
        return self.columns(np.empty((0, self.core.width)))

    def apart(self, places: Floats) -> bool:
        """Whether the places of such a choice keep the separation."""
        return True

    def climb(self, starts: Floats, prices: Floats, enough: float, meter: _core.Meter) -> Floats:
        """More profitable places near `starts`."""
        return starts[:0]

    def mend(self, places: Floats, tolerance: float, meter: _core.Meter) -> Floats | None:
        """A good choice near `places`, which may be too close together, if one is found."""
        return None

    def separate(
        self, support: Columns, shares: Floats, parcels: Ints, violation: float
    ) -> list[Any]:
        """Cuts for the separation that the fractional choice `shares` breaks by `violation`."""
        return []

    def beside(self, parcels: Ints, occupied: int) -> Ints:
        """The `parcels` that may hold a facility if the set `occupied` holds one."""
        return parcels


def lowered(costs: Floats) -> float:
    """At most the true sum of `costs`."""
    return float(costs.sum()) - ROUNDING * float(np.abs(costs).sum())
