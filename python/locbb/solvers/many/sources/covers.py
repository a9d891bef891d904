"""The sets of points that one facility can cover, as a list of sites."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from locbb import _core
from locbb.checks import Floats, Ints
from locbb.solvers.many.sources.instance import InstanceSource
from locbb.solvers.many.sources.listed import Listed
from locbb.solvers.many.sources.service import Service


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
        self, origin: InstanceSource, listing: Listing, floor: Floats, service: Service
    ) -> None:
        self.listing, self._profiles = listing, origin.features(listing.places)
        least, self.p = (min(count, len(listing.ends)) for count in service.counts)
        self.service, self.usual = (
            service._replace(counts=(least, self.p)),
            min(origin.usual, self.p),
        )
        self.floor, self.top, self.whole, self.ceiling = (
            floor,
            service.fallback,
            origin.whole,
            np.inf,
        )

    @cached_property
    def core(self) -> _core.Source:
        return _core.Source.of_sets(*self.listing[:2], self.floor, self.service)

    def _features(self) -> Floats:
        return self._profiles


class FewestCovers(Covers):
    """The least number of sets that cover all `count` points.

    Each point that is left out costs 1, as a set for it alone would.
    """

    def __init__(self, origin: InstanceSource, listing: Listing, count: int, most: int) -> None:
        super().__init__(
            origin, listing, np.zeros(count), Service(np.ones(count), (0, most), np.ones(1))
        )
        self.whole = True

    def expect(self, count: int, value: float) -> None:
        """A point that is left out stands for a set too."""
        self.usual = self.p = int(np.clip(value, 1, self.p))

    def first_prices(self, first: Floats, second: Floats) -> Floats:
        return np.full(len(first), min(1.0, self.usual / len(first)))
