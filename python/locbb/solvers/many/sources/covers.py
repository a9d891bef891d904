"""The sets of points that one facility can cover, as a list of sites."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from locbb import _core
from locbb.checks import Floats, Ints
from locbb.solvers.many.sources.base import InstanceSource
from locbb.solvers.many.sources.listed import Listed


class Listing(NamedTuple):
    """Whatever a feasible place covers lies in one of these sets. See `Covers` in the core."""

    members: Any
    ends: Ints
    places: Floats
    sure: Any

    def of(self, cover: int) -> Any:
        """The members of one."""
        return self.members[self.ends[cover - 1] if cover else 0 : self.ends[cover]]


class Covers(Listed):
    """Each point pays its `floor` if it is covered, and else its `fallback`.

    A set may stand for several facilities, since repeating it gains nothing. So there are as many
    facilities as sets at most.
    """

    def __init__(
        self, origin: InstanceSource, listing: Listing, floor: Floats, fallback: Floats
    ) -> None:
        self.listing, self._profiles = listing, origin.features(listing.places)
        self.p, self.whole = min(origin.p, len(listing.ends)), origin.whole
        self.floor, self.top, self.fallback = floor, fallback, fallback
        self.ceiling = np.inf

    @cached_property
    def core(self) -> _core.Source:
        return _core.Source.of_sets(*self.listing[:2], self.floor, self.fallback)

    def _features(self) -> Floats:
        return self._profiles


class FewestCovers(Covers):
    """The least number of sets that cover all `count` points.

    Each point that is left out costs 1, as a set for it alone would.
    """

    opening = 1.0

    def __init__(self, origin: InstanceSource, listing: Listing, count: int) -> None:
        super().__init__(origin, listing, np.zeros(count), np.ones(count))
        self.whole = True

    def first_prices(self, first: Floats, second: Floats) -> Floats:
        return np.full(len(first), min(1.0, self.p / len(first)))
