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
from locbb.geometry import metrics
from locbb.geometry.area import Area
from locbb.geometry.box import Box
from locbb.instances.costs import OrderedCost, SpreadCost, SumCost, WeberCost
from locbb.instances.points import PointInstance
from locbb.solvers.exact.specs import problem_spec
from locbb.solvers.run import Outcome, Run
from locbb.status import Status

_WIDENINGS = (4, 64, 4096)
"""The radii that are tried where none is known to hold the optimum, in units of the first."""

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
    if unlimited and horizon.slope < -_LEVEL * horizon.lipschitz and instance.standing is None:
        message = (
            "The objective improves without limit as facilities move away; give a bounded region."
        )
        return Outcome(run.method, None, math.nan, -sign * math.inf, 0, Status.UNBOUNDED, message)
    if (radius := horizon.radius()) is not None:
        return solver(horizon.within(radius) or instance, run)
    near = _widen(horizon, run, solver)
    if near.ending is not Status.FEASIBLE or run.closed(near.value, near.bound):
        return near
    if unlimited:
        return replace(near, message=_AT_INFINITY)
    stronger = partial(max if sign > 0 else min, near.bound)
    whole = solver(instance, run.stage(near.nodes, stronger))
    return whole.joined(near, sign)


def _widen(horizon: "_Horizon", run: Run, solver: Solver) -> Outcome:
    """What ever larger boxes show. Each has room for all facilities."""
    instance, sign, outside = horizon.instance, horizon.instance.sign, -math.inf
    found = Outcome(run.method, None, math.nan, -sign * math.inf)
    for factor in _WIDENINGS:
        radius = factor * max(horizon.spare, instance.diameter)
        before, outside = outside, horizon.bound_beyond(radius)
        trial, first = horizon.within(radius), instance.area.unlimited and factor == _WIDENINGS[0]
        if trial is None or (outside <= before and not first):
            break
        weaken = partial(min if sign > 0 else max, sign * outside)
        outcome = solver(trial, run.stage(found.nodes, weaken))
        # A box's verdict is not the region's.
        ending = Status.FEASIBLE if outcome.ending is Status.INFEASIBLE else outcome.ending
        found = replace(outcome, bound=weaken(outcome.bound), ending=ending).joined(found, sign)
        if run.closed(found.value, found.bound) or found.ending is not Status.FEASIBLE:
            break
    return found


class _Horizon:
    """How a problem behaves far from its points. Values are those of the minimised objective."""

    def __init__(self, instance: PointInstance) -> None:
        self.instance, self.cost = instance, instance.cost
        self.centre = instance.area.point_corners.mean(axis=0)
        self.rho = self._farthest(instance.points)
        self.clear = self.rho
        """Beyond this distance from c, nothing but separation forbids a place."""
        if instance.keeps_away:
            self.clear = max(self.clear, self._farthest(instance.protected) + instance.radii.max())
        if instance.area.exclude is not None:
            west, south, east, north = instance.area.exclude.bounds
            corners = np.array([(x, y) for x in (west, east) for y in (south, north)])
            self.clear = max(self.clear, self._farthest(corners))
        # Along a ray, each other facility blocks at most two of a row of places 1.01·separation
        # apart. So there is always a free place no farther out than this.
        self.spare = self.clear + 2.02 * (instance.p - 1) * instance.separation
        self.slope, self.lipschitz = self._growth()

    def _farthest(self, points: np.ndarray) -> float:
        return float(self.instance.measure(points, self.centre).max()) * (1 + 1e-12)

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

    def radius(self) -> float | None:
        """A distance from c within which some optimal choice lies, if one can be derived."""
        instance, cost = self.instance, self.cost
        if cost.monotone:
            # A facility beyond this is farther from every point than a free place is.
            return self.spare + 2 * self.rho
        if instance.standing is not None and not cost.together:
            # Beyond this a facility serves nobody, so it may as well stand just there.
            return self.spare + self.rho + float(instance.standing.max())
        if self.slope > 1e-6 * self.lipschitz:
            # With all facilities beyond `nearest`, the value is worse than with all at free
            # places. One that is 2ρ beyond the nearest serves nobody.
            nearest = self.spare + 2 * self.lipschitz * self.rho / self.slope
            return nearest + self._idle()
        return None

    def _idle(self) -> float:
        """How far beyond the nearest facility the others need ever be."""
        return 0.0 if self.instance.p == 1 else 2 * self.rho + self.spare - self.clear

    def within(self, radius: float) -> PointInstance | None:
        """The instance in a box that holds the ball of `radius` around c, in any ℓq norm.

        `None` unless the region has the free places that the arguments here move facilities to,
        along some ray, and a part that is a box.
        """
        area = self.instance.area
        reach = 1.001 * radius + 4 * np.spacing(np.abs(self.centre))
        corners = np.array([self.centre - reach, self.centre + reach])
        if not area.unlimited:
            rays = np.vstack([np.eye(len(reach)), -np.eye(len(reach))])
            rays = np.vstack([rays, np.sign(area.corners.mean(axis=0) - self.centre)])
            rays = rays[rays.any(axis=1)]
            rays /= self.instance.measure(rays, 0 * self.centre)[:, None]
            ends = self.centre + np.multiply.outer([self.clear, 1.0005 * radius], rays)
            corners = np.clip(corners, *area.corners)
            inside = ((ends >= corners[0]) & (ends <= corners[1])).all(axis=(0, 2))
            if not (inside.any() and area.holds(corners)):
                return None
        box = Area(area.points, Box(*corners), area.exclude, spherical=False)
        return replace(self.instance, area=box)

    def bound_beyond(self, radius: float) -> float:
        """A bound for the choices that are not as good as one within `radius`."""
        return max(self.cost.floor, self._far_off(radius))

    def _far_off(self, radius: float) -> float:
        cost, radius = self.cost, radius - self._idle()
        if isinstance(cost, SumCost) and not isinstance(cost, WeberCost):
            hull = replace(self.instance, area=Area(self.instance.points, None, None, False))
            return _core.beyond(problem_spec(hull), max(0.0, radius - self.rho))
        if not self.slope >= 0 or radius <= 2 * self.rho:
            return -math.inf
        crude = self.slope * radius - self.lipschitz * self.rho * (1 + 1e-9)
        uneven = isinstance(cost, OrderedCost) and np.ptp(cost.weights[cost.rows]) > 0
        if uneven or self.instance.p > 1 or self.instance.metric != "euclidean":
            return crude
        return max(crude, self._limit_in_the_plane(radius))

    def _limit_in_the_plane(self, radius: float) -> float:
        """In the direction u, a distance is R − u·(a − c), plus at most ρ²/(2·(R − ρ)).

        Adding R to all distances adds S·R ≥ 0 to the value. For Weber, the rest is linear in u.
        Otherwise directions are sampled, and the value changes by at most L·ρ a radian.
        """
        cost, offsets = self.cost, self.instance.points - self.centre
        error = self.rho**2 / (2 * (radius - self.rho)) + 1e-9 * self.rho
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
