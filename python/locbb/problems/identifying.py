"""Which candidates some locations are at, where several may be at one place."""

from typing import Any, Protocol

import numpy as np

from locbb.checks import Floats, Ints
from locbb.errors import InputError
from locbb.geometry.graph import numbers
from locbb.instances.costs import CoverCost
from locbb.instances.nearest import NearestInstance
from locbb.problems.base import Choice
from locbb.problems.sites import Sites


class Listing(Protocol):
    """The side of a problem that knows its candidates."""

    @property
    def _sites(self) -> Sites | None: ...
    @property
    def _stated(self) -> NearestInstance: ...
    def _from_candidates(self, location: Floats, places: Any) -> Floats: ...


def identify(problem: Listing, choice: Choice, given: Any) -> Ints | None:
    """The numbers of the candidates at the locations; `None` unless each has one of its own.

    They are those `given`, or else the best that are there: open, large enough, wide and cheap.
    """
    sites, stated, locations = problem._sites, problem._stated, choice.placed
    if sites is None:
        raise InputError("sites are the numbers of candidates, and the problem has none")
    there = [
        np.flatnonzero(problem._from_candidates(x, sites.places) <= stated.leeway_at(x[None]))
        for x in locations
    ]
    if given is not None:
        chosen = np.ravel(numbers("sites", given, int(sites.numbers[-1]) + 1, "candidate"))
        pairs = zip(chosen, there, strict=False)
        if len(chosen) != len(there) or any(j not in sites.numbers[rows] for j, rows in pairs):
            raise InputError("sites must give, for each of locations, a candidate that is there")
        return chosen

    count, cost, held = len(sites), stated.cost, stated.capacities
    opening = np.broadcast_to(stated.opening, count)
    radii = np.broadcast_to(cost.radius if isinstance(cost, CoverCost) else 0.0, count)
    sizes = np.broadcast_to(np.inf if held is None else held.new, count)
    loads = np.zeros(len(there)) if held is None else (held.loads @ choice.allocation)[: len(there)]
    struck, free, found = np.ones(count, bool), np.ones(count, bool), np.zeros(len(there), np.intp)
    struck[sites.open] = False
    for j in np.argsort(-loads, kind="stable"):  # what holds a larger load holds a smaller one
        if not len(rows := there[j][free[there[j]]]):
            return None
        if len(set(radii[rows])) > 1 and len(set(zip(opening[rows], sizes[rows], strict=True))) > 1:
            raise InputError(
                f"several candidates with different radii are at location {j}; "
                "say which by sites, such as result.sites"
            )
        small = sizes[rows] * (1 + 1e-9) < loads[j]
        found[j] = rows[np.lexsort((opening[rows], -radii[rows], small, struck[rows]))[0]]
        free[found[j]] = False
    return sites.numbers[found]
