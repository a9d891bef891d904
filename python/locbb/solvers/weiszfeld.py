"""Weiszfeld's iteration for one facility and the Euclidean Weber objective, with a dual bound."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from locbb.checks import Floats
from locbb.geometry.box import Box
from locbb.instances.points import PointInstance
from locbb.solvers.exact.specs import problem_spec
from locbb.solvers.run import Outcome, Run
from locbb.status import Status

_MOST_STEPS = 2000


class Tangent:
    """Σ w·d at `x`, with its shortest subgradient there."""

    def __init__(self, points: Floats, weights: Floats, x: Floats) -> None:
        self.x, self._offsets = x, x - points
        self.distances = np.sqrt(np.einsum("ij,ij->i", self._offsets, self._offsets))
        self.value = float((weights * self.distances).sum())
        apart = self.distances > 0
        self._pulls = np.divide(weights, self.distances, out=np.zeros_like(weights), where=apart)
        slope = np.einsum("i,ij->j", self._pulls, self._offsets)
        # Points at x itself hold against a slope as steep as their weight, or push off.
        held, steepness = weights[~apart].sum(), float(np.linalg.norm(slope))
        if steepness > 0:
            self.slope: Floats = slope * max(0.0, 1 - held / steepness)
        else:
            self.slope = np.eye(len(x))[0] * max(0.0, -held)

    def weiszfeld_step(self) -> Floats:
        """To the minimum of a round paraboloid above the objective (Vardi and Zhang, 2000)."""
        stiffness = self._pulls[self._pulls > 0].sum() or np.abs(self._pulls).sum() or 1.0
        return self.x - self.slope / stiffness

    def newton_step(self) -> Floats:
        """To the stationary point of the quadratic model, which is far faster near the end."""
        units = self._offsets / np.where(self.distances > 0, self.distances, 1)[:, None]
        # Row by row, since Ctrl-C waits for each call.
        rows = [np.einsum("i,i,ik->k", self._pulls, column, units) for column in units.T]
        hessian = self._pulls.sum() * np.eye(len(self.x)) - np.array(rows)
        return self.x - np.asarray(np.linalg.lstsq(hessian, self.slope)[0], np.float64)


def descent(
    points: Floats, weights: Floats, start: Floats, project: Callable[[Floats], Floats]
) -> Iterator[Tangent]:
    """Ever better points of a set with this projection, until no step helps.

    Weiszfeld's step crawls near a demand point and along a flat valley, so each round also tries
    the nearest demand point and Newton's step, and takes the best.
    """
    here = Tangent(points, weights, project(start))
    while True:
        yield here
        plain = here.weiszfeld_step()
        trials = (points[here.distances.argmin()], here.newton_step(), plain, 2 * plain - here.x)
        best = min((Tangent(points, weights, project(x)) for x in trials), key=lambda t: t.value)
        # Near a smooth optimum the value is flat to rounding, while the slope still falls.
        level = best.value <= here.value + 1e-15 * abs(here.value)
        if not (
            best.value < here.value
            or (level and np.abs(best.slope).sum() < np.abs(here.slope).sum() / 2)
        ):
            return
        here = best


def solve_local(instance: PointInstance, run: Run) -> Outcome:
    """Descend from the attracting points' centre of mass. Without repelling points, prove it."""
    spec = problem_spec(instance)
    points, weights = spec.points, spec.cost.weights
    if len(spec.domain) == 0:
        return Outcome("local", None, math.nan, math.inf, 0, Status.INFEASIBLE)
    origin, attraction = instance.area.origin, np.maximum(weights, 0)
    start = np.average(points, axis=0, weights=attraction if attraction.any() else None)
    onto_region = _projection(instance)
    bound, ending = -math.inf, Status.FEASIBLE
    for steps, here in enumerate(
        descent(points, weights, start, lambda x: (onto_region(x) + origin) - origin), 1
    ):
        if weights.min() >= 0:
            bound = max(bound, _tangent_bound(here, spec.domain, weights))
        stop = run.report(here.value, bound, steps)
        if stop or steps == _MOST_STEPS or here.value - bound <= 1e-3 * run.tolerance(here.value):
            ending = stop or ending
            break
    return Outcome("local", (here.x + origin)[None], here.value, bound, steps, ending)


def _tangent_bound(here: Tangent, domain: Floats | list[Floats], weights: Floats) -> float:
    """A convex function lies above its tangent plane, whose least value is at a vertex.

    The plane is Σ yᵢ·(x − aᵢ) with |yᵢ| ≤ wᵢ: a feasible point of the dual. The margin allows one
    rounding for each term of a sum and for each coordinate.
    """
    if isinstance(domain, list):
        steps = np.vstack(domain) - here.x
        drop = float((steps @ here.slope).min())
    else:
        steps = domain - here.x
        drop = float((steps * here.slope).min(axis=0).sum())
    reach = float(np.abs(steps).max(axis=0).sum() + np.abs(here.x).sum())
    margin = (
        (len(weights) + len(here.x) + 16)
        * np.finfo(float).eps
        * (here.value + weights.sum() * reach)
    )
    return max(0.0, here.value + drop - float(margin))


def _projection(instance: PointInstance) -> Callable[[Floats], Floats]:
    """The nearest point of the region, in the local frame."""
    area = instance.area
    if isinstance(area.region, Box) and area.exclude is None:
        lower, upper = area.corners - area.origin
        return lambda x: np.clip(x, lower, upper)
    import shapely

    return lambda x: shapely.get_coordinates(shapely.shortest_line(area.shape, shapely.Point(x)))[0]
