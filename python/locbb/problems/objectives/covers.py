"""Objectives that ask only whether facilities are within a radius."""

import copy
from typing import Any

import numpy as np

from locbb import checks
from locbb.checks import Floats
from locbb.errors import InputError
from locbb.instances.costs import Cost, CoverCost
from locbb.instances.tracing import trace
from locbb.problems.objectives.base import Demand, Objective


class _Cover(Objective):
    radius: Any
    """One number; or one a candidate, or the name of their column."""
    times: int = 1
    """A point counts only if so many facilities, new or existing, reach it."""

    def _set_reach(self, radius: Any) -> None:
        if not np.iterable(radius):
            radius = checks.number("radius", radius, least=0)
        elif not (isinstance(radius, str) or hasattr(radius, "keys")):
            radius = checks.non_negative("radius", checks.floats("radius", radius))
        self._set(radius=copy.deepcopy(radius))  # the problem knows how to read it

    def _set_times(self, times: int) -> None:
        if (times := checks.integer("times", times, least=1)) > 1:
            self._set(times=times)

    @property
    def _site_columns(self) -> tuple[Any, ...]:
        return (self.radius,)

    def _cover(self, demand: Demand, share: float | None) -> Cost:
        radius: float | Floats = demand.per_site("radius", self.radius)
        if np.ndim(radius) and len(demand.existing):
            raise InputError(
                "radius has one number a candidate, and so none for the existing facilities; "
                "give one radius for all, or list those as candidates that cost nothing"
            )
        plain = share is None and self.times == 1 and not np.ndim(radius)
        weights = demand.weights if plain else self._positive(demand)
        widest, lacking = float(np.max(radius)), np.full(len(weights), min(self.times, 2**30))
        for d in () if demand.capacitated else demand.from_places(demand.existing):
            lacking -= (d <= widest) & (lacking > 0)
        term = trace("phi", lambda d: d <= widest if share is None else d > widest)
        fields = {"radius": radius, "lacking": lacking, "times": self.times, "share": share}
        return CoverCost(weights, self.sense, (term,), **fields)  # type: ignore[arg-type]


class MaxCover(_Cover):
    """Maximise Σ w over the points that have `times` facilities with d ≤ `radius`.

    `radius` is one number, or one a candidate.
    """

    sense = "max"

    def __init__(self, radius: Any, *, times: int = 1) -> None:
        self._set_reach(radius)
        self._set_times(times)

    def _bind(self, demand: Demand) -> Cost:
        return self._cover(demand, None)


class SetCover(_Cover):
    """Minimise the number of new facilities, or their opening costs if those are given.

    At least `share` of the weight must have `times` facilities with d ≤ `radius`, which is one
    number, or one a candidate.

    >>> import locbb
    >>> minutes = [[2, 9, 4], [8, 1, 4], [9, 9, 3]]
    >>> locbb.solve(locbb.MatrixProblem(minutes, objective=SetCover(4))).sites
    array([2])
    """

    share: float
    _counts = True

    def __init__(self, radius: Any, share: float = 1.0, *, times: int = 1) -> None:
        self._set_reach(radius)
        self._set(share=checks.number("share", share, above=0))
        if self.share > 1:
            raise InputError(f"share must be at most 1, which is all the weight, not {share:g}")
        self._set_times(times)

    def _bind(self, demand: Demand) -> Cost:
        return self._cover(demand, self.share)
