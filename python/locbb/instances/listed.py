"""Facilities that stand only at listed sites, at most one at each."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from locbb.checks import Floats, Ints
from locbb.geometry import metrics
from locbb.geometry.metrics import Metric
from locbb.instances.base import LEEWAY
from locbb.instances.nearest import NearestInstance
from locbb.remarks import NAMED, some


@dataclass(frozen=True, eq=False)
class Wording:
    """What messages call the demand, and what they say of the sites that are not there."""

    labels: Sequence[Any] | None = None
    """One a demand point; by default its number."""
    noun: str = "row"
    struck: str = ""

    def call(self, rows: Ints) -> str:
        """Some demand points: rows 3, 7."""
        shown = rows.tolist()
        if self.labels is not None:
            shown[:NAMED] = [repr(self.labels[row]) for row in shown[:NAMED]]
        return f"{self.noun}{'s' * (len(rows) > 1)} {some(shown)}"


@dataclass(frozen=True, eq=False, kw_only=True)
class ListedInstance(NearestInstance):
    """A location is a row that holds one site's number, from 0 to below `count`.

    The sites are those that no region and no minimum distance has struck out. A distance is `inf`
    where a point cannot reach a site.
    """

    protected: Any = field(default=())
    taken: Sequence[int] = ()
    """In a subproblem, the sites of fixed facilities. The search keeps the rules with them too."""
    wording: Wording = field(default_factory=Wording)

    @property
    @abstractmethod
    def count(self) -> int:
        """The number of sites."""

    @abstractmethod
    def from_sites(self, sites: Ints) -> Floats:
        """For each of `sites`, a row of its distances to the demand points."""

    @property
    def least_apart(self) -> float:
        """Sites that are this far apart keep the separation, to within rounding."""
        return self.separation * (1 - LEEWAY)

    @abstractmethod
    def clash(self, first: Ints, second: Ints) -> Any:
        """Whether sites, which broadcast, are less than `separation` apart."""

    def batches(self) -> Iterator[Floats]:
        """The rows of all sites, a few megabytes at a time."""
        step = max(1, 2**19 // len(self.weights))
        starts = range(0, self.count, step)
        return (self.from_sites(np.arange(j, min(j + step, self.count))) for j in starts)

    @property
    def nowhere(self) -> Floats:
        return np.empty((0, 1))

    def from_places(self, places: Ints) -> Iterator[Floats]:
        return (self.from_sites(np.array([site]))[0] for site in places)

    def from_locations(self, locations: Floats) -> Iterator[Floats]:
        return self.from_places(locations[:, 0].astype(np.intp))

    def each_of(self, values: float | Floats, locations: Floats) -> Floats:
        return np.broadcast_to(values, self.count)[locations[:, 0].astype(np.intp)]

    def overshoot(self, locations: Floats) -> float:
        return 0.0

    def _strands(self, locations: Floats) -> bool:
        return bool(self.stranded(self.from_nearest(locations)).any())

    def _of_distances(self, locations: Floats) -> float:
        if self.cost.together:
            return self.cost.value(self._acting(locations), self.standing)
        d = self.from_nearest(locations)
        return self.sign * np.inf if self.stranded(d).any() else self.cost.value([d], self.standing)

    def may_stand(self, locations: Floats) -> bool:
        sites = locations[:, 0].astype(np.intp)
        if len(sites) != len(np.unique(sites)):
            return False
        clashes = (self.clash(sites[:j], site).any() for j, site in enumerate(sites))
        return not (self.separation and any(clashes))

    @cached_property
    def extremes(self) -> tuple[Floats, Floats]:
        """Each point's least distance to a site, and its greatest finite one or else 0."""
        least, most = np.full(len(self.weights), np.inf), np.zeros(len(self.weights))
        for rows in self.batches():
            np.minimum(least, rows.min(axis=0), out=least)
            np.maximum(most, rows.max(axis=0, where=rows < np.inf, initial=0), out=most)
        return least, most

    def reach(self, exact: bool) -> tuple[Any, Any]:
        least, most = self.extremes
        least = np.minimum(least, most)
        if self.standing is None:
            return least, most
        return np.minimum(least, self.standing), np.minimum(most, self.standing)

    def _as_demand(self, places: Any, weights: Floats) -> tuple[Self, Floats]:
        raise TypeError("minimum distances have struck sites out already")


@dataclass(frozen=True, eq=False, kw_only=True)
class MatrixInstance(ListedInstance):
    """The distances are given."""

    table: Floats
    """`(m, n)`, in C order: a row for each site."""
    between: Floats | None = None
    """With a `separation`: `(m, m)`, the finite distances among the sites. They are a metric."""

    @property
    def count(self) -> int:
        return len(self.table)

    @cached_property
    def diameter(self) -> float:
        """A typical long distance. The longest may be a user's stand-in for out of reach."""
        sample = self.table[:: max(1, self.count // 64), :: max(1, len(self.weights) // 256)]
        lengths = sample[(sample > 0) & (sample < np.inf)]
        return 2 * float(np.quantile(lengths, 0.25)) if lengths.size else 1.0

    def from_sites(self, sites: Ints) -> Floats:
        return self.table[sites]

    def clash(self, first: Ints, second: Ints) -> Any:
        if self.between is None:
            return np.zeros(np.broadcast_shapes(np.shape(first), np.shape(second)), bool)
        return self.between[first, second] < self.least_apart

    def closest(self) -> Floats:
        return self.extremes[0]


@dataclass(frozen=True, eq=False, kw_only=True)
class CandidateInstance(ListedInstance):
    """Demand and sites have coordinates. No table of all their distances is ever held."""

    points: Floats
    sites: Floats
    metric: Metric

    @property
    def count(self) -> int:
        return len(self.sites)

    @cached_property
    def diameter(self) -> float:
        spherical = self.metric == "sphere"
        for places in (self.points, np.vstack([self.points, self.sites])):
            box = metrics.corners(places)
            if width := metrics.width_on_sphere(places) if spherical else metrics.width(box):
                return width
        return 1.0

    def from_sites(self, sites: Ints) -> Floats:
        return metrics.distances(self.metric, self.points, self.sites[sites, None])

    def clash(self, first: Ints, second: Ints) -> Any:
        apart = metrics.distances(self.metric, self.sites[first], self.sites[second])
        return apart < self.least_apart
