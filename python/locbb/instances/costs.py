"""An objective together with its demand: the few forms that solvers know.

Every objective binds to one of these. They evaluate in plain NumPy.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, reduce
from itertools import accumulate
from typing import Any, Literal, Self

import numpy as np

from locbb.checks import Floats, Ints
from locbb.instances.base import Sense
from locbb.instances.expression import IDENTITY, Expression
from locbb.instances.service import SPILL, Trips
from locbb.instances.tracing import trace


@dataclass(frozen=True, eq=False)
class Cost(ABC):
    """Rows of weight 0 add nothing to the value."""

    weights: Floats
    sense: Sense
    kept: Any = field(default=None, kw_only=True)
    """A mask of the rows that count whatever their weight, as their load must be served."""

    @property
    def sign(self) -> float:
        """The factor that turns the value into one to minimise."""
        return 1.0 if self.sense == "min" else -1.0

    @cached_property
    def rows(self) -> Any:
        """An index of the rows that count; one at least."""
        counted = self.weights != 0 if self.kept is None else (self.weights != 0) | self.kept
        return slice(None) if counted.all() else np.flatnonzero(counted) if counted.any() else [0]

    @property
    def monotone(self) -> bool:
        """Whether it is certain that no distance improves the value by growing."""
        return False

    @property
    def repels(self) -> bool:
        """Whether it is certain that no distance worsens the value by growing."""
        return False

    @property
    def convex(self) -> bool:
        """Whether it is certain that the minimised value is a rising convex function of d."""
        return False

    @property
    def floor(self) -> float:
        """A bound on the minimised value that holds for any distances."""
        return -math.inf

    @property
    def must_reach(self) -> Any:
        """For each point, whether there is no value unless it reaches a facility."""
        return self.weights != 0

    @property
    def together(self) -> bool:
        """Whether all facilities act on each point, rather than the nearest alone."""
        return False

    @property
    def plain(self) -> bool:
        """Whether the distances alone give the value, whichever sites they are from."""
        return True

    def of_rows(self, rows: Any) -> Self:
        """The same cost for some of the rows, among them all that count."""
        kept = None if self.kept is None else self.kept[rows]
        return replace(self, weights=self.weights[rows], kept=kept)

    def of_trips(self, trips: Trips) -> float:
        """The value under capacities. Each point counts with the farthest facility it uses."""
        d = np.where(trips.served(len(self.weights)) < 1 - SPILL, np.inf, 0.0)
        np.maximum.at(d, trips.points, trips.distances)
        return self.sign * math.inf if np.isinf(d[self.must_reach]).any() else self.of_nearest(d)

    def value(self, new: Iterable[Floats], existing: Floats | None) -> float:
        """The value, given each new facility's distances and those to the nearest existing one."""
        nearest = reduce(np.minimum, new)
        return self.of_nearest(nearest if existing is None else np.minimum(nearest, existing))

    @abstractmethod
    def of_nearest(self, d: Floats) -> float:
        """The value, given each point's distance to its nearest facility."""

    @abstractmethod
    def scale(self, diameter: float) -> float:
        """The natural size of the value, for points of this diameter."""

    @abstractmethod
    def magnitude(self, d: Floats, diameter: float) -> float:
        """The size of the terms of `of_nearest`, before they cancel."""


@dataclass(frozen=True, eq=False)
class SumCost(Cost):
    """Σ w·φ(x) for each φ in `terms`, joined by `combine` if there are several.

    x is the distance to the nearest facility. With an `effect`, facilities act together instead:
    x is its sum over the new ones, or its product if `multiplied`, and φ already accounts for
    those that exist. It is a share: 1 − 1 / (c + x) of a sum, and 1 − c·x of a product.
    """

    terms: tuple[Expression, ...]
    combine: Expression | None = None
    effect: Expression | None = None
    worsens: bool = False
    """Whether φ of a distance never gets better as that grows."""
    fades: bool = False
    """Whether it never gets worse."""
    bends_up: bool = False
    """Whether it is convex."""
    bends_down: bool = False
    """Whether it is concave, and the same for all points."""
    whole: bool = False
    """Whether it takes only whole values."""
    optional: bool = False
    """Whether a point may go unserved under capacities. It then counts as at distance inf."""
    size: float | None = None
    """The natural size of the value, if the objective knows it."""
    multiplied: bool = False

    @property
    def monotone(self) -> bool:
        return self.worsens and bool(self.weights.min() >= 0)

    @property
    def repels(self) -> bool:
        attracts, repels = self.weights.min() >= 0, self.weights.max() <= 0
        return bool((self.fades and attracts) or (self.worsens and repels))

    @property
    def convex(self) -> bool:
        return self.bends_up and self.monotone and self.sense == "min"

    @property
    def must_reach(self) -> Any:
        far = np.full(len(self.weights), np.inf)
        far = far if self.effect is None else self.effect(far)
        return (self.weights != 0) & ~np.isfinite(sum(term(far) for term in self.terms))

    @property
    def together(self) -> bool:
        return self.effect is not None

    def of_rows(self, rows: Any) -> Self:
        terms = tuple(term.of_rows(rows) for term in self.terms)
        effect = None if self.effect is None else self.effect.of_rows(rows)
        return replace(super().of_rows(rows), terms=terms, effect=effect)

    def of_trips(self, trips: Trips) -> float:
        """Each share counts at its own distance, and what is not served at distance inf."""
        n, total = len(self.weights), 0.0
        left = 1 - trips.served(n)
        order = np.argsort(trips.points, kind="stable")
        turns = np.arange(len(order)) - np.searchsorted(trips.points[order], trips.points[order])
        for turn in range(turns.max(initial=-1) + 1):  # φ takes one distance a point
            now, shares, d = order[turns == turn], np.zeros(n), np.zeros(n)
            shares[trips.points[now]] = trips.shares[now]
            d[trips.points[now]] = trips.distances[now]
            total += self._sum(self.weights * shares, self.terms[0](d))
        unserved = self.weights * np.where(left > SPILL, left, 0.0)
        return float(total + self._sum(unserved, self.terms[0](np.full(n, np.inf))))

    def value(self, new: Iterable[Floats], existing: Floats | None) -> float:
        if self.effect is None:
            return super().value(new, existing)
        return self.of_nearest(self._joined(new))

    @property
    def is_distance(self) -> bool:
        """Whether each point's cost is its distance."""
        return self.terms == (IDENTITY,) and bool((self.sign * self.weights == 1).all())

    @property
    def is_whole(self) -> bool:
        """Whether it is certain that the value is a whole number, which floats hold exactly."""
        weights = np.abs(self.weights)
        return self.whole and bool((weights % 1 == 0).all() and weights.sum() < 2**50)

    def as_formula(self) -> "SumCost":
        """The same terms, for solvers that have no use for knowing them."""
        return SumCost(self.weights, self.sense, self.terms, kept=self.kept, optional=self.optional)

    def of_points(self, d: Any) -> Floats:
        """What the rows that count add to the minimised sum, at distances `d` on the last axis."""
        with np.errstate(invalid="ignore"):
            return np.asarray(self.sign * self.weights * self.terms[0](d), float)[..., self.rows]

    def beside(self, fixed: Iterable[Floats]) -> Self:
        """The cost with an `effect`, once facilities stand at these distances as well."""
        # An effect can be infinite at distance 0, and is then as good as a huge one.
        theirs = np.minimum(self._joined(fixed), 1e50)
        term = trace("phi", lambda x: self.terms[0](x * theirs if self.multiplied else x + theirs))
        return replace(self, terms=(term,))

    def _joined(self, each: Iterable[Floats]) -> Any:
        assert self.effect is not None
        return reduce(np.multiply if self.multiplied else np.add, map(self.effect, each))

    def of_nearest(self, d: Floats) -> float:
        sums = [self._sum(self.weights, term(d)) for term in self.terms]
        return float(sums[0] if self.combine is None else self.combine(*sums))

    def magnitude(self, d: Floats, diameter: float) -> float:
        sizes = [self._sum(np.abs(self.weights), term.magnitude([d], [d])) for term in self.terms]
        if self.combine is None:
            return float(sizes[0])
        sums = [self._sum(self.weights, term(d)) for term in self.terms]
        return float(self.combine.magnitude(sums, sizes))

    def _sum(self, weights: Floats, values: Any) -> Any:
        with np.errstate(all="ignore"):
            return np.where(weights != 0, weights * values, 0.0).sum()

    def scale(self, diameter: float) -> float:
        """The size at about half the diameter, which is typical of steep φ of either direction."""
        if self.size is not None:
            return self.size
        for d in diameter * 0.5 ** np.r_[1:40, 0:-8:-1]:
            if self.combine is None:
                sizes = [
                    self._sum(np.abs(self.weights), np.abs(self.terms[0](d * f)))
                    for f in (0.8, 1.2)
                ]
            else:
                ramp = d * np.linspace(0.5, 1.5, len(self.weights))
                sizes = [abs(self.of_nearest(ramp)), abs(self.of_nearest(ramp[::-1]))]
            if size := max((size for size in sizes if np.isfinite(size)), default=0.0):
                return float(size)
        return 0.0


@dataclass(frozen=True, eq=False)
class WeberCost(SumCost):
    """Σ w·d, which has solvers of its own."""

    terms: tuple[Expression, ...] = (IDENTITY,)
    worsens: bool = True
    bends_up: bool = True
    bends_down: bool = True

    def scale(self, diameter: float) -> float:
        return float(np.abs(self.weights).sum()) * diameter


@dataclass(frozen=True, eq=False, kw_only=True)
class CoverCost(SumCost):
    """The weight that has enough facilities within a radius: the most of it, or a `share`.

    If it is not `plain`, φ knows only the widest radius, and the instance gives the value.
    """

    radius: float | Floats
    """One number, or on a list one a site."""
    lacking: Ints
    """The new facilities that each point needs: `times`, less the existing ones in reach.

    Under capacities it is 1, whatever exists.
    """
    times: int = 1
    share: float | None = None
    """If given, so much of the weight must be covered, and only opening costs are minimised.

    φ is then 1 beyond the radius. Otherwise it is 1 within, and the sum is maximised.
    """
    worsens: bool = True
    whole: bool = True
    optional: bool = True

    @property
    def plain(self) -> bool:
        return self.share is None and self.times == 1 and isinstance(self.radius, float)

    @property
    def spare(self) -> float:
        """The weight that may stay uncovered, with room for rounding. It is 0 for all of it."""
        share = self.share or 0.0
        return 0.0 if share == 1 else (1 - share + 1e-12) * float(self.weights.sum())

    def of_rows(self, rows: Any) -> Self:
        return replace(super().of_rows(rows), lacking=self.lacking[rows])

    def of_covered(self, covered: Floats) -> float:
        """The value, given the share of each point that is covered."""
        return float((self.weights * covered).sum()) if self.share is None else 0.0

    def is_met(self, covered: Floats) -> bool:
        """Whether these shares of the points make up the `share`."""
        left = 1 - covered
        left -= SPILL * ((covered > 0) & (left > 0))
        return self.share is None or bool((self.weights * left)[left > 0].sum() <= self.spare)

    def scale(self, diameter: float) -> float:
        return super().scale(diameter) if self.share is None else 0.0


@dataclass(frozen=True, eq=False)
class OrderedCost(Cost):
    """Σ λⱼ·sⱼ, where s holds the products w·d in ascending order."""

    lambdas: Floats

    @property
    def _ranked(self) -> Any:
        return self.rows if self.kept is None else self.weights != 0

    @property
    def monotone(self) -> bool:
        return bool((self.sign * self.lambdas).min() >= 0)

    @property
    def repels(self) -> bool:
        return bool((self.sign * self.lambdas).max() <= 0)

    @property
    def convex(self) -> bool:
        return self.monotone and self.sense == "min" and bool((np.diff(self.lambdas) >= 0).all())

    @property
    def floor(self) -> float:
        """The step from each s to the next, which is not negative, counts with all later λ."""
        tails = accumulate(map(Fraction, (self.sign * self.lambdas[::-1]).tolist()))
        return 0.0 if all(tail >= 0 for tail in tails) else -math.inf

    def of_nearest(self, d: Floats) -> float:
        rows = self._ranked
        return float((self.lambdas * np.sort(self.weights[rows] * d[rows])).sum())

    def scale(self, diameter: float) -> float:
        return float((np.abs(self.lambdas) * np.sort(self.weights[self._ranked])).sum()) * diameter

    def magnitude(self, d: Floats, diameter: float) -> float:
        return replace(self, lambdas=np.abs(self.lambdas)).of_nearest(d)


@dataclass(frozen=True, eq=False)
class SpreadCost(Cost):
    """The distances' Gini coefficient, their deviation from their median, or their variance."""

    kind: Literal["gini", "circle", "variance"]

    @property
    def floor(self) -> float:
        return 0.0

    def of_nearest(self, d: Floats) -> float:
        order = np.argsort(d[self.rows])
        d, w = d[self.rows][order], self.weights[self.rows][order]
        if self.kind == "variance":
            return float(np.average((d - np.average(d, weights=w)) ** 2, weights=w))
        below = np.cumsum(w)
        if self.kind == "circle":
            return float((w * np.abs(d - d[np.searchsorted(below, below[-1] / 2)])).sum())
        # Each gap between neighbours lies between all the pairs that it separates.
        differences = (np.diff(d) * below[:-1] * (below[-1] - below[:-1])).sum()
        return float(differences / (below[-1] * (w * d).sum())) if differences else 0.0

    def scale(self, diameter: float) -> float:
        circle = float(self.weights.sum()) * diameter
        return {"gini": 1.0, "circle": circle, "variance": diameter**2 / 4}[self.kind]

    def magnitude(self, d: Floats, diameter: float) -> float:
        """One heavy point has no spread, so the others set the size."""
        weights = self.weights[self.rows]
        return self.scale(diameter) * float(weights.min() / weights.mean())
