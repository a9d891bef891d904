"""Problems as the core reads them: minimised, in the local frame, without rows of weight 0."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from locbb import _core
from locbb.checks import Floats
from locbb.geometry import metrics
from locbb.geometry.box import Box
from locbb.instances.costs import Cost, OrderedCost, SpreadCost, SumCost, WeberCost
from locbb.instances.expression import Step
from locbb.instances.nearest import NearestInstance
from locbb.instances.points import PointInstance

Steps = tuple[Step, ...]


class CostSpec(NamedTuple):
    """An objective to minimise, over the rows that count."""

    kind: str
    weights: Floats
    lambdas: Floats | None = None
    effect: Steps | None = None
    terms: tuple[Steps, ...] = ()
    combine: Steps | None = None
    multiplied: bool = False


class ProblemSpec(NamedTuple):
    """See `Problem` in the core. `domain` is a box's two corners, or a list of rings."""

    points: Floats
    cost: CostSpec
    p: int
    norm: float | None
    domain: Floats | list[Floats]
    existing: Floats | None
    protected: Floats
    radii: Floats
    separation: float
    leeway: float
    origin: list[float]
    limits: Floats | None = None


class Options(NamedTuple):
    """The tolerance and the limits of one search."""

    rtol: float
    atol: float
    seconds: float
    nodes: int
    memory: int
    threads: int
    start: Floats | None = None
    """Locations to start from."""
    roots: Floats | None = None
    """Rows of `Report.open` to search in place of the whole space."""
    keep_open: bool = False
    callback: Callable[[float, float, int, float], object] | None = None
    """Sees value, bound, nodes and seconds after each round, and stops it by returning true."""


def cost_spec(cost: Cost) -> CostSpec:
    """Describe `cost` to the core."""
    rows = cost.rows
    weights = cost.weights[rows]
    match cost:
        case WeberCost():
            return CostSpec("weber", weights)
        case OrderedCost():
            return CostSpec("ordered", weights, cost.sign * cost.lambdas)
        case SpreadCost():
            return CostSpec(cost.kind, weights)
    assert isinstance(cost, SumCost)
    terms = tuple(term.of_rows(rows).steps for term in cost.terms)
    effect = None if cost.effect is None else cost.effect.of_rows(rows).steps
    if cost.combine is None:
        return CostSpec("formula", cost.sign * weights, None, effect, terms, None, cost.multiplied)
    combine = cost.combine.steps
    if cost.sense == "max":
        combine = (*combine, ("negative", (len(combine) - 1,)))
    return CostSpec("formula", weights, None, effect, terms, combine, cost.multiplied)


def unmet_limits(instance: NearestInstance) -> Floats | None:
    """The distance within which each point needs a new facility, if any does."""
    if (limits := instance.max_distance) is None:
        return None
    if instance.standing is not None:
        met = instance.standing <= limits + instance.overshoot(instance.nowhere)
        limits = np.where(met, np.inf, limits)
    return limits if (limits < np.inf).any() else None


def limits_of(instance: NearestInstance, rows: Any) -> Floats | None:
    """The `unmet_limits` of some `rows`, as the core reads them."""
    limits = unmet_limits(instance)
    return None if limits is None else np.ascontiguousarray(limits[rows], np.float64)


def _domain(instance: PointInstance) -> Floats | list[Floats]:
    """A part of the region that holds an optimum."""
    area = instance.area
    if area.exclude is not None or not (area.region is None or isinstance(area.region, Box)):
        return area.rings()
    if area.region is None:
        return [_core.convex_hull(area.local(area.points))]
    free = not (instance.keeps_away or instance.separation)
    if area.whole_globe and free and instance.cost.monotone:
        # Mirroring a facility into a hemisphere that holds all points brings it nearer to each.
        corners = metrics.hull_corners_on_sphere(area.point_corners)
        return area.corners if corners is None else corners
    return area.local(area.corners)


def problem_spec(instance: PointInstance) -> ProblemSpec:
    """Describe `instance`, whose region is bounded, to the core."""
    area, cost, served = instance.area, instance.cost, instance.standing
    protected, radii = instance.protected[:0], np.empty(0)
    if instance.keeps_away:
        protected, radii = (x[instance.radii > 0] for x in (instance.protected, instance.radii))
    return ProblemSpec(
        points=area.local(instance.points[cost.rows]),
        cost=cost_spec(cost),
        p=instance.p,
        norm=metrics.norm_of(instance.metric),
        domain=_domain(instance),
        existing=None if served is None or cost.together else served[cost.rows],
        protected=area.local(protected),
        radii=radii,
        separation=instance.separation if instance.p > 1 else 0.0,
        leeway=instance.leeway / 2,
        origin=area.origin.tolist(),
        limits=limits_of(instance, cost.rows),
    )
