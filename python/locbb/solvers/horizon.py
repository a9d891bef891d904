"""Regions without end, or nearly: a box that holds the optimum, or a bound on all outside one.

Below, c is the centre of the points' bounding box, and ρ the largest distance from c to a point.
A facility at distance R from c is between R − ρ and R + ρ from every point.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from locbb import _core
from locbb.checks import Floats
from locbb.geometry import metrics
from locbb.geometry.area import Area
from locbb.geometry.box import Box
from locbb.geometry.clipping import clipped
from locbb.instances.costs import OrderedCost, SpreadCost, SumCost, WeberCost
from locbb.instances.points import PointInstance
from locbb.solvers.exact.specs import problem_spec, unmet_limits
from locbb.solvers.run import Outcome, Run
from locbb.status import Status

_WIDENINGS = (4, 64, 4096)
"""The radii that are tried where none is known to hold the optimum, in units of the first."""

_ESCAPES = (2**18, 2**24)
"""More of them for an objective that only gains with distance, which is quick to search."""

_VAST = 1000
"""The core's rounding margin grows with the region. From so many diameters on, that shows."""

_LEVEL = 1e-14
"""Weights that cancel to this share were meant to sum to zero."""

_AT_INFINITY = (
    "The objective levels off with distance, as it does when weights sum to zero, so its best "
    "value may lie at infinity; give a bounded region."
)

Solver = Callable[[PointInstance, Run], Outcome]


def is_vast(instance: PointInstance) -> bool:
    """Whether the region has no end, or is far larger than the points' spread."""
    area = instance.area
    if area.unlimited or area.spherical or not area.chosen:
        return area.unlimited
    return metrics.width(area.corners) > _VAST * instance.diameter


def solve_vast(instance: PointInstance, run: Run, solver: Solver) -> Outcome:
    """Solve in boxes around the points until what lies outside cannot be better."""
    horizon, sign, unlimited = _Horizon(instance), instance.sign, instance.area.unlimited
    held = instance.standing is not None or horizon.tether < math.inf
    if unlimited and horizon.slope < -_LEVEL * horizon.lipschitz and not held:
        message = (
            "The objective improves without limit as facilities move away; give a bounded region."
        )
        return Outcome(run.method, None, math.nan, -sign * math.inf, 0, Status.UNBOUNDED, message)
    enough, whole = horizon.radius(), None if unlimited else instance
    if enough < horizon.room:
        whole = horizon.within(enough)
        if enough <= _VAST * horizon.unit:
            return solver(whole, run)
    near = _widen(horizon, min(enough, horizon.end), run, solver)
    if near.ending is not Status.FEASIBLE or run.closed(near.value, near.bound):
        return near
    if whole is None:
        return replace(near, message=_AT_INFINITY)
    stronger = partial(max if sign > 0 else min, near.bound)
    return solver(whole, run.stage(near.nodes, stronger)).joined(near, sign)


def _widen(horizon: "_Horizon", limit: float, run: Run, solver: Solver) -> Outcome:
    """What ever larger boxes show, below a radius of `limit`. Each has room for all facilities."""
    instance, sign, outside = horizon.instance, horizon.instance.sign, -math.inf
    found = Outcome(run.method, None, math.nan, -sign * math.inf)
    # Without an end, there is no search of the whole to find what lies beyond a box.
    endless = cramped = limit == math.inf
    escapes = endless and instance.cost.repels
    for factor in _WIDENINGS + _ESCAPES * escapes:
        if (radius := factor * horizon.unit) >= limit:
            break
        before, outside = outside, horizon.bound_beyond(radius)
        if outside <= before and not (cramped or escapes):
            break
        weaken = partial(min if sign > 0 else max, sign * outside)
        outcome = solver(horizon.within(radius), run.stage(found.nodes, weaken))
        if outcome.ending is Status.INFEASIBLE:  # a box's verdict is not the region's
            outcome = replace(outcome, ending=Status.FEASIBLE, message="")
        found = replace(outcome, bound=weaken(outcome.bound)).joined(found, sign)
        if run.closed(found.value, found.bound) or found.ending is not Status.FEASIBLE:
            break
        cramped = endless and horizon.at_rim(outcome.locations, radius)
    return found


class _Horizon:
    """How a problem behaves far from its points. Values are those of the minimised objective."""

    def __init__(self, instance: PointInstance) -> None:
        self.instance, self.cost = instance, instance.cost
        self.centre = instance.area.point_corners.mean(axis=0)
        self.rho = self._farthest(instance.points)
        clear = self.rho
        if instance.keeps_away:
            clear = max(clear, self._farthest(instance.protected) + float(instance.radii.max()))
        self.clear, self.room = self._corridor(clear)
        """At each distance from c between these two, some place breaks no rule but separation."""
        # Of places whose distances from c lie 2.02·separation apart, each other facility blocks at
        # most one. So there is always a free place no farther out than this.
        self.spare = self.clear + 2.02 * (instance.p - 1) * instance.separation
        self.unit = max(self.spare, instance.diameter)
        self.end = self.room
        """Boxes below this radius are worth a trial. One facility alone needs no free place."""
        if instance.p == 1 and 0 < self.room < math.inf:
            self.end = self._span(instance.area.corners)[1]
        self.slope, self.lipschitz = self._growth()
        limits = unmet_limits(instance)
        self.tether = math.inf if limits is None else self.rho + float(limits.min()) * (1 + 1e-12)
        """Every feasible choice has a facility within this distance of c."""

    def _farthest(self, points: np.ndarray) -> float:
        return float(self.instance.measure(points, self.centre).max()) * (1 + 1e-12)

    def _span(self, corners: Floats) -> tuple[float, float]:
        """The least and the greatest distance from c to a box."""
        lower, upper = corners
        farthest = np.where(self.centre - lower > upper - self.centre, lower, upper)
        nearest = np.clip(self.centre, lower, upper)
        return self._farthest(nearest), self._farthest(farthest) * (1 - 1e-9)

    def _corridor(self, clear: float) -> tuple[float, float]:
        """The distances from `clear` on that a connected part of the region has all of.

        Of several parts, it is the nearest that is vast, or else the one that is most nearly so.
        """
        area = self.instance.area
        if area.exclude is None and (area.unlimited or isinstance(area.region, Box)):
            near, far = (0.0, math.inf) if area.unlimited else self._span(area.corners)
            return max(clear, near), far
        import shapely

        if area.unlimited:
            corners = metrics.corners(
                np.vstack([np.reshape(area.exclude.bounds, (2, 2)), self.centre])
            )
            frame = Box(*corners + np.outer([-1, 1], corners[1] - corners[0]))
            area = Area(area.points, frame, area.exclude, spherical=False)
        spans, centre = [], shapely.Point(self.centre - area.origin)
        blur = 16 * float(np.spacing(np.abs(area.outer_corners).max()))
        for part in shapely.get_parts(shapely.get_parts(area.shape)):
            if part.is_empty:
                continue
            nearest = shapely.get_coordinates(shapely.shortest_line(part, centre))[:1]
            away = 0.0 if part.covers(centre) else self._farthest(nearest + area.origin) + blur
            far = self._farthest(shapely.get_coordinates(part) + area.origin) * (1 - 1e-9) - blur
            spans.append((max(clear, away), far))
        if self.instance.area.unlimited:  # only the outermost part has no end
            return max(spans, key=lambda span: span[1])[0], math.inf

        def merit(span: tuple[float, float]) -> tuple[float, float]:
            return min(span[1] / max(span[0], self.instance.diameter), _VAST), -span[0]

        return max(spans, key=merit, default=(clear, 0.0))

    def _growth(self) -> tuple[float, float]:
        """S and L such that the value is within L·e of S·R when all distances are within e of R.

        S is NaN if the objective does not grow linearly. It never errs upward past 0.
        """
        cost = self.cost
        if isinstance(cost, WeberCost):
            return math.fsum(cost.weights), float(np.abs(cost.weights).sum())
        if isinstance(cost, OrderedCost):
            weights = np.sort(cost.weights[cost.rows])
            if weights[0] == weights[-1]:
                slope = math.fsum(cost.sign * cost.lambdas) * weights[0]
            else:
                terms = cost.sign * cost.lambdas * weights
                slope = math.fsum(terms) - 2**-52 * np.abs(terms).sum()
            return float(slope), float(np.abs(cost.lambdas).sum() * weights[-1])
        if isinstance(cost, SpreadCost) and cost.kind == "circle":
            return 0.0, float(cost.weights.sum())
        return math.nan, math.inf

    def radius(self) -> float:
        """A distance from c within which some optimal choice lies; infinite if none is known."""
        instance, cost = self.instance, self.cost
        if cost.monotone:
            # A facility beyond this is farther from every point than a free place is.
            return self.spare + 2 * self.rho
        if instance.standing is not None and not cost.together:
            # Beyond this a facility serves nobody, so it may as well stand just there.
            return self.spare + self.rho + float(instance.standing.max())
        if self.tether < math.inf:
            # Only the nearest facility can keep a limit, and those that serve nobody keep none.
            nearest = max(self.tether, self.spare)
            return math.inf if cost.together and instance.p > 1 else nearest + self._idle()
        if self.slope > 1e-6 * self.lipschitz:
            # With all facilities beyond `nearest`, the value is worse than with all at free
            # places. One that is 2ρ beyond the nearest serves nobody.
            nearest = self.spare + 2 * self.lipschitz * self.rho / self.slope
            return nearest + self._idle()
        return math.inf

    def _idle(self) -> float:
        """How far beyond the nearest facility the others need ever be."""
        return 0.0 if self.instance.p == 1 else 2 * self.rho + self.spare - self.clear

    def within(self, radius: float) -> PointInstance:
        """The instance in a box that holds the ball of `radius` around c, in any ℓq norm."""
        area = self.instance.area
        reach = np.outer([-1, 1], 1.001 * radius + 4 * np.spacing(np.abs(self.centre)))
        corners, exclude = self.centre + reach, area.exclude
        if area.unlimited or isinstance(area.region, Box):
            region = Box(*corners if area.unlimited else np.clip(corners, *area.corners))
        else:
            region = clipped(area.region, corners)
        if exclude is not None:
            exclude = clipped(exclude, self.centre + 2 * reach, only_polygons=True)
            exclude = None if exclude.is_empty else exclude
        return replace(self.instance, area=Area(area.points, region, exclude, spherical=False))

    def at_rim(self, locations: Floats | None, radius: float) -> bool:
        """Whether the box of `radius` may have kept a choice from being better."""
        return locations is None or bool(np.abs(locations - self.centre).max() > 0.9 * radius)

    def bound_beyond(self, radius: float) -> float:
        """A bound for the choices that are not as good as one within `radius`."""
        if self.instance.standing is not None:  # which keeps distances short
            return self.cost.floor
        return max(self.cost.floor, self._far_off(radius))

    def _far_off(self, radius: float) -> float:
        cost, radius = self.cost, radius - self._idle()
        if isinstance(cost, SumCost) and not isinstance(cost, WeberCost):
            hull = replace(self.instance, area=Area(self.instance.points, None, None, False))
            return _core.beyond(problem_spec(hull), max(0.0, radius - self.rho))
        alone = self.instance.p == 1 and self.instance.metric == "euclidean"
        if isinstance(cost, SpreadCost) and cost.kind == "variance" and alone:
            return self._least_variance(radius)
        if not self.slope >= 0 or radius <= 2 * self.rho:
            return -math.inf
        crude = self.slope * radius - self.lipschitz * self.rho * (1 + 1e-9)
        uneven = isinstance(cost, OrderedCost) and np.ptp(cost.weights[cost.rows]) > 0
        if uneven or not alone:
            return crude
        return max(crude, self._limit_in_the_plane(radius))

    def _bend(self, radius: float) -> float:
        """In the direction u, a Euclidean distance is R − u·(a − c), plus at most this."""
        return self.rho**2 / (2 * (radius - self.rho)) + 1e-9 * self.rho

    def _least_variance(self, radius: float) -> float:
        """That of the points along their narrowest direction, less what the bend can undo."""
        offsets, weights = self.instance.points - self.centre, self.cost.weights
        spread = np.atleast_2d(np.cov(offsets, rowvar=False, aweights=weights, ddof=0))
        narrowest = max(0.0, float(np.linalg.eigvalsh(spread)[0]) - 1e-9 * self.rho**2)
        return max(0.0, math.sqrt(narrowest) - self._bend(radius)) ** 2

    def _limit_in_the_plane(self, radius: float) -> float:
        """The least value far off, but for the bend.

        Adding R to all distances adds S·R ≥ 0 to the value. For Weber, the rest is linear in u.
        Otherwise directions are sampled, and the value changes by at most L·ρ a radian.
        """
        cost, offsets = self.cost, self.instance.points - self.centre
        error = self._bend(radius)
        if isinstance(cost, WeberCost):
            limit = -float(np.linalg.norm(cost.weights @ offsets))
        elif offsets.shape[1] == 2:
            count = int(np.clip(1e7 / len(offsets), 64, 4096))
            angles = np.arange(count) * 2 * math.pi / count
            far = (self.rho - offsets @ (math.cos(angle), math.sin(angle)) for angle in angles)
            limit = min(cost.sign * cost.of_nearest(d) for d in far) - self.slope * self.rho
            error += self.rho * math.pi / count
        else:
            return -math.inf
        return limit + self.slope * radius - self.lipschitz * error
