"""The pairs of a facility and a point that a program may use."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from locbb.checks import Floats, Ints
from locbb.instances.listed import ListedInstance
from locbb.solvers.many.program import limits

Price = Callable[[Floats, Ints | None], Floats]
"""The costs at rows of distances from some sites, or from none. A pair that costs inf is no use."""


class Pairs(NamedTuple):
    """One entry a pair."""

    columns: Ints
    points: Ints
    costs: Floats

    def take(self, which: Any) -> "Pairs":
        """Some of the pairs."""
        return Pairs(self.columns[which], self.points[which], self.costs[which])


def joined(parts: list[Pairs]) -> Pairs:
    """All the pairs of `parts`."""
    none = Pairs(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))
    return Pairs(*(np.concatenate(each) for each in zip(none, *parts, strict=True)))


def usable(costs: Floats, first: int = 0) -> Pairs:
    """The finite entries of `costs`, whose rows are the columns from `first` on."""
    columns, points = np.nonzero(costs < np.inf)
    return Pairs(first + columns, points, costs[columns, points])


def gather(instance: ListedInstance, sites: Ints, price: Price, allowed: Any = None) -> Pairs:
    """The usable pairs of `sites`, within a sparse or dense mask of those `allowed`."""
    parts, entries, step = [], 0, max(1, 2**19 // len(instance.weights))
    for first in range(0, len(sites), step):
        some = sites[first : first + step]
        costs = price(instance.from_sites(some), some)
        if allowed is not None:
            mask = allowed[some]
            costs = np.where(
                mask if isinstance(mask, np.ndarray) else mask.toarray(), costs, np.inf
            )
        parts.append(usable(costs, first))
        limits.check_size(entries := entries + len(parts[-1].costs))
    return joined(parts)
