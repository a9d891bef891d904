"""Capacities, and who serves whom under them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from locbb.checks import Floats, Ints

Allocation: TypeAlias = Any
"""A SciPy `csr_array`: each point's shares at the new facilities, then at the existing ones."""

SPILL = 1e-9
"""Capacities hold to this share of their size, and a point's shares add up to within it."""


class Trips(NamedTuple):
    """The shares of an allocation that are not 0, one entry each."""

    points: Ints
    facilities: Ints
    shares: Floats
    distances: Floats

    @classmethod
    def of(cls, allocation: Allocation, each: Iterable[Floats]) -> "Trips":
        """`each` gives every facility's distances to the points."""
        columns = allocation.tocsc(copy=True)
        columns.sum_duplicates()
        columns.eliminate_zeros()
        points, ends = columns.indices.astype(np.intp), columns.indptr
        lengths = [d[points[ends[j] : ends[j + 1]]] for j, d in enumerate(each)]
        facilities = np.repeat(np.arange(columns.shape[1]), np.diff(ends))
        return cls(points, facilities, columns.data, np.concatenate([np.empty(0), *lengths]))

    def served(self, count: int, counted: Any = True) -> Floats:
        """For each of `count` points, the sum of its shares: all, or those that are `counted`."""
        return np.bincount(self.points, self.shares * counted, count).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Capacities:
    """How much load the facilities can serve. `inf` is no limit."""

    new: float | Floats
    """One number, or on a list one a site."""
    existing: Floats
    distances: Floats
    """`(e, n)`, from each existing facility."""
    loads: Floats
    split: bool
    """Whether several facilities may share a point."""

    def of_rows(self, rows: Any) -> Self:
        """The same capacities for some of the points."""
        return replace(self, distances=self.distances[:, rows], loads=self.loads[rows])

    def hold(self, trips: Trips, new: Floats, required: Any) -> bool:
        """Whether `trips` serve the `required` points in full and overload no facility.

        `new` has the capacity of each new one. Nobody is served from out of reach.
        """
        limits, served = np.r_[new, self.existing], trips.served(len(self.loads))
        taken = np.bincount(trips.facilities, trips.shares * self.loads[trips.points], len(limits))
        return bool(
            (trips.shares >= (0 if self.split else 1 - SPILL)).all()
            and np.isfinite(trips.distances).all()
            and (served <= 1 + SPILL).all()
            and (served[required] >= 1 - SPILL).all()
            and (taken <= limits * (1 + SPILL)).all()
        )
