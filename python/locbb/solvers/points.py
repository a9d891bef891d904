"""Which solver takes a `Problem`."""

import math
from dataclasses import replace

from locbb.errors import UnsupportedError
from locbb.instances.costs import WeberCost
from locbb.instances.points import PointInstance
from locbb.solvers.counts import solve_counts
from locbb.solvers.exact.antipodes import settle_antipodes
from locbb.solvers.exact.arcs import solve_arcs
from locbb.solvers.exact.one_place import settle_one_place
from locbb.solvers.exact.search import no_room, prepare_points, search_points
from locbb.solvers.horizon import is_vast, solve_vast
from locbb.solvers.limited import are_too_tight, solve_limited
from locbb.solvers.many import Geometry, is_centre, rises, solve_several
from locbb.solvers.many.sources.points import PointRegion
from locbb.solvers.many.voronoi import solve_voronoi
from locbb.solvers.options import by_counts, by_rule, check_options
from locbb.solvers.run import Outcome, Run
from locbb.solvers.weiszfeld import solve_local
from locbb.status import Status


def solve_points(instance: PointInstance, run: Run) -> Outcome:
    """Solve `instance` by `run.method`."""
    check_options(instance, run.method)
    if by_counts(instance, run.method):
        return solve_counts(instance, run, solve_points)
    _check_support(instance, run.method)
    searched = instance.plain or by_rule(instance, run.method)
    if is_vast(instance):
        outcome = solve_vast(instance, run, _solve_bounded)
    else:
        settled = settle_antipodes(instance, run) if searched else None
        outcome = settled or _solve_bounded(instance, run)
    if outcome.ending is Status.INFEASIBLE and not outcome.message and searched:
        return _explain_infeasible(instance, run, outcome)
    return outcome


def _solve_bounded(instance: PointInstance, run: Run) -> Outcome:
    if not (instance.plain or by_rule(instance, run.method)):
        anywhere = Geometry(PointRegion, prepare_points)
        return no_room(instance, run.method) or solve_several(instance, run, anywhere)
    return settle_one_place(instance, run, _by_method) or _by_method(instance, run)


def _by_method(instance: PointInstance, run: Run) -> Outcome:
    method = run.method
    if method in ("boxes", "triangles"):
        return search_points(instance, run, method)
    convex = _suits_weiszfeld(instance) and instance.cost.monotone
    # A box has 2ᵏ vertices, while Weiszfeld's bound proves a convex problem in any dimension.
    spacious = method == "auto" and convex and instance.points.shape[1] > 2
    if by_rule(instance, method):
        if spacious and (free := _within_limits(instance, run)):
            return free
        return no_room(instance, method) or solve_limited(instance, run, prepare_points, _by_method)
    if method == "arcs":
        return solve_arcs(instance, run)
    if method == "local" and _suits_weiszfeld(instance):
        return solve_local(instance, run)
    if method == "alternate" and instance.p == 1:
        return replace(search_points(instance, run, "boxes"), method=method)
    if method == "voronoi":
        return no_room(instance, method) or solve_voronoi(instance, run)
    if method != "auto" or instance.p > 1:
        anywhere = Geometry(PointRegion, prepare_points)
        return no_room(instance, method) or solve_several(instance, run, anywhere)
    if spacious:
        outcome = solve_local(instance, run)
        if run.closed(outcome.value, outcome.bound) or outcome.ending is not Status.FEASIBLE:
            return outcome
    return search_points(instance, run, "boxes")


def _within_limits(instance: PointInstance, run: Run) -> Outcome | None:
    """The optimum without `max_distance`, if it is proven and keeps that anyway."""
    free = solve_local(replace(instance, max_distance=None), run.quietly(node_limit=run.node_limit))
    kept = free.locations is not None and instance.is_feasible(free.locations)
    return free if kept and run.closed(free.value, free.bound) else None


def _suits_weiszfeld(instance: PointInstance) -> bool:
    alone = instance.p == 1 and instance.standing is None and not instance.keeps_away
    return alone and isinstance(instance.cost, WeberCost) and instance.metric == "euclidean"


def _check_support(instance: PointInstance, method: str) -> None:
    planar = instance.points.shape[1] == 2
    circles = planar and instance.metric == "euclidean"
    summed = "a sum of costs that never fall with the distance to the nearest facility"
    match method:
        case "triangles" if not planar:
            need = "points with two coordinates"
        case "arcs" | "voronoi" if not circles:
            need = "Euclidean distances in the plane"
        case "arcs" if instance.p > 1 or instance.standing is not None or not instance.cost.convex:
            need = (
                "one facility, none existing, and a convex objective: Weber(), Power(1) or more, "
                "Center() or another ordered median whose λ never falls, without negative weights"
            )
        case "voronoi" if not (rises(instance) or is_centre(instance.cost)):
            need = f"Center() or {summed}"
        case "local" if not (_suits_weiszfeld(instance) or rises(instance)):
            need = summed
        case "segments":
            need = "a NetworkProblem"
        case _:
            return
    raise UnsupportedError(f"method={method!r} needs {need}; use method='boxes' or 'auto'")


def _explain_infeasible(instance: PointInstance, run: Run, outcome: Outcome) -> Outcome:
    """Say which constraint cannot be met, unless that is `max_distance`."""
    if are_too_tight(instance, run, solve_points):
        return outcome
    if instance.keeps_away and not instance.area.unlimited:
        clearance = search_points(instance.clearance(), run.quietly(rtol=1e-7, atol=0.0), "boxes")
        uniform = isinstance(instance.min_distance, float)
        if clearance.value < (instance.min_distance if uniform else 1):
            proven = math.isclose(clearance.value, clearance.bound, rel_tol=1e-5)
            amount = f"{clearance.value:.4g}" if proven else f"at most {clearance.bound:.4g}"
            message = (
                "No place in the region keeps min_distance from every protected point; the largest "
                f"clearance there is {amount}{'' if uniform else ' times the given distances'}."
            )
            return replace(outcome, message=message)
    if instance.p > 1 and instance.separation:
        message = f"No {instance.p} feasible places are far enough apart; lower separation or p."
        return replace(outcome, message=message)
    message = "The objective is infinite or undefined at every feasible place; enlarge the region."
    return replace(outcome, ending=Status.UNKNOWN, message=message)
