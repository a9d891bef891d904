"""`region="anywhere"`: a box that holds the optimum, or a bound on all that lies outside one.

Below, c is the centre of the points' bounding box, and ρ the largest distance from c to a point.
A facility at distance R from c is between R − ρ and R + ρ from every point.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from locbb import _core
from locbb.geometry.area import Area
from locbb.instances.costs import OrderedCost, SpreadCost, SumCost, WeberCost
from locbb.problems.points import Problem
from locbb.reading.regions import Box
from locbb.reporting.solution import Status
from locbb.solvers.exact.specs import problem_spec
from locbb.solvers.run import Outcome, Run

_WIDENINGS = (4, 64, 4096)
"""The radii that are tried where none is known to hold the optimum, in units of the first."""

_LEVEL = 1e-14
"""Weights that cancel to this share were meant to sum to zero."""

_AT_INFINITY = (
    "The objective levels off with distance, as it does when weights sum to zero, so its best "
    "value may lie at infinity; give a bounded region."
)


def solve_anywhere(
    problem: Problem, run: Run, solver: Callable[[Problem, Run], Outcome]
) -> Outcome:
    """Solve in boxes around the points until what lies outside cannot be better."""
    horizon = _Horizon(problem)
    sign = problem._cost.sign
    if horizon.slope < -_LEVEL * horizon.lipschitz and not len(problem.existing):
        message = (
            "The objective improves without limit as facilities move away; give a bounded region."
        )
        return Outcome(run.method, None, math.nan, -sign * math.inf, 0, Status.UNBOUNDED, message)
    if (radius := horizon.radius()) is not None:
        return solver(horizon.within(radius), run)

    nodes, outside = 0, -math.inf
    for factor in _WIDENINGS:
        radius = factor * max(horizon.clear, problem._diameter)
        before, outside = outside, horizon.bound_beyond(radius)
        if factor > _WIDENINGS[0] and outside <= before:
            break
        weaken = partial(min if sign > 0 else max, sign * outside)
        outcome = solver(horizon.within(radius), run.stage(nodes, weaken))
        nodes += outcome.nodes
        outcome = replace(outcome, nodes=nodes, bound=weaken(outcome.bound))
        if run.closed(outcome.value, outcome.bound) or outcome.ending is not Status.FEASIBLE:
            return outcome
    return replace(outcome, message=_AT_INFINITY)


class _Horizon:
    """How a problem behaves far from its points. Values are those of the minimised objective."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.cost = problem, problem._cost
        self.centre = problem._area.point_corners.mean(axis=0)
        self.rho = self._farthest(problem.points)
        self.clear = self.rho
        """Beyond this distance from c, nothing but separation forbids a place."""
        if problem._keeps_away:
            self.clear = max(self.clear, self._farthest(problem.protected) + problem._radii.max())
        if problem.exclude is not None:
            west, south, east, north = problem.exclude.bounds
            corners = np.array([(x, y) for x in (west, east) for y in (south, north)])
            self.clear = max(self.clear, self._farthest(corners))
        # Along a ray, each other facility blocks at most two of a row of places 1.01·separation
        # apart. So there is always a free place no farther out than this.
        self.spare = self.clear + 2.02 * (problem.p - 1) * problem.separation
        self.slope, self.lipschitz = self._growth()

    def _farthest(self, points: np.ndarray) -> float:
        return float(self.problem._measure(points, self.centre).max()) * (1 + 1e-12)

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
        problem, cost = self.problem, self.cost
        if cost.monotone:
            # A facility beyond this is farther from every point than a free place is.
            return self.spare + 2 * self.rho
        if problem._served is not None and not cost.together:
            # Beyond this a facility serves nobody, so it may as well stand just there.
            return self.spare + self.rho + float(problem._served.max())
        if self.slope > 1e-6 * self.lipschitz:
            # With all facilities beyond `nearest`, the value is worse than with all at free
            # places. One that is 2ρ beyond the nearest serves nobody.
            nearest = self.spare + 2 * self.lipschitz * self.rho / self.slope
            return nearest + self._idle()
        return None

    def _idle(self) -> float:
        """How far beyond the nearest facility the others need ever be."""
        return 0.0 if self.problem.p == 1 else 2 * self.rho + self.spare - self.clear

    def within(self, radius: float) -> Problem:
        """The problem in a box that holds the ball of `radius` around c, in any ℓq norm."""
        problem = self.problem
        reach = 1.001 * radius + 4 * np.spacing(np.abs(self.centre))
        box = Box(self.centre - reach, self.centre + reach)
        return problem._but(
            _area=Area(problem.points, box, problem.exclude, False, None), _cost=self.cost
        )

    def bound_beyond(self, radius: float) -> float:
        """A bound for the choices that are not as good as one within `radius`."""
        cost, radius = self.cost, radius - self._idle()
        if isinstance(cost, SumCost) and not isinstance(cost, WeberCost):
            return _core.beyond(problem_spec(self.within(self.rho)), max(0.0, radius - self.rho))
        if not self.slope >= 0 or radius <= 2 * self.rho:
            return -math.inf
        crude = self.slope * radius - self.lipschitz * self.rho * (1 + 1e-9)
        uneven = isinstance(cost, OrderedCost) and np.ptp(cost.weights[cost.rows]) > 0
        if uneven or self.problem.p > 1 or self.problem.metric != "euclidean":
            return crude
        return max(crude, self._limit_in_the_plane(radius))

    def _limit_in_the_plane(self, radius: float) -> float:
        """In the direction u, a distance is R − u·(a − c), plus at most ρ²/(2·(R − ρ)).

        Adding R to all distances adds S·R ≥ 0 to the value. For Weber, the rest is linear in u.
        Otherwise directions are sampled, and the value changes by at most L·ρ a radian.
        """
        cost, offsets = self.cost, self.problem.points - self.centre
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
