"""Which solver takes a `Problem`."""

import math
from dataclasses import replace

from locbb.errors import UnsupportedError
from locbb.instances.costs import WeberCost
from locbb.problems.points import Problem
from locbb.reporting.solution import Status
from locbb.solvers.exact.antipodes import settle_antipodes
from locbb.solvers.exact.arcs import is_convex, solve_arcs
from locbb.solvers.exact.search import no_room, prepare_points, search_points
from locbb.solvers.horizon import solve_anywhere
from locbb.solvers.many import rises, solve_several
from locbb.solvers.many.centre import is_centre
from locbb.solvers.many.voronoi import solve_voronoi
from locbb.solvers.run import Outcome, Run
from locbb.solvers.weiszfeld import solve_local


def solve_points(problem: Problem, run: Run) -> Outcome:
    """Solve `problem` by `run.method`."""
    _check_support(problem, run.method)
    if problem._area.unlimited:
        return solve_anywhere(problem, run, _solve_bounded)
    outcome = settle_antipodes(problem, run) or _solve_bounded(problem, run)
    if outcome.ending is Status.INFEASIBLE and not outcome.message:
        return _explain_infeasible(problem, run, outcome)
    return outcome


def _solve_bounded(problem: Problem, run: Run) -> Outcome:
    method = run.method
    if method in ("boxes", "triangles"):
        return search_points(problem, run, method)
    if method == "arcs":
        return solve_arcs(problem, run)
    if method == "local" and _suits_weiszfeld(problem):
        return solve_local(problem, run)
    if method == "alternate" and problem.p == 1:
        return replace(search_points(problem, run, "boxes"), method=method)
    if method == "voronoi":
        return no_room(problem, method) or solve_voronoi(problem, run)
    if method != "auto" or problem.p > 2:
        return no_room(problem, method) or solve_several(problem, run, prepare_points)
    if problem.points.shape[1] > 2 and _suits_weiszfeld(problem) and problem._cost.monotone:
        # A box has 2ᵏ vertices, while Weiszfeld's bound proves a convex problem in any dimension.
        outcome = solve_local(problem, run)
        if run.closed(outcome.value, outcome.bound) or outcome.ending is not Status.FEASIBLE:
            return outcome
    return search_points(problem, run, "boxes")


def _suits_weiszfeld(problem: Problem) -> bool:
    alone = problem.p == 1 and not len(problem.existing) and not problem._keeps_away
    return alone and isinstance(problem._cost, WeberCost) and problem.metric == "euclidean"


def _check_support(problem: Problem, method: str) -> None:
    planar = problem.points.shape[1] == 2
    circles = planar and problem.metric == "euclidean"
    summed = "a sum of costs that never fall with the distance to the nearest facility"
    match method:
        case "triangles" if not planar:
            need = "points with two coordinates"
        case "arcs" | "voronoi" if not circles:
            need = "Euclidean distances in the plane"
        case "arcs" if problem.p > 1 or not is_convex(problem):
            need = (
                "one facility, none existing, and a convex objective: Weber(), Power(1) or more, "
                "Center() or another ordered median whose λ never falls, without negative weights"
            )
        case "voronoi" if not (rises(problem) or is_centre(problem._cost)):
            need = f"Center() or {summed}"
        case "local" if not (_suits_weiszfeld(problem) or rises(problem)):
            need = summed
        case "segments":
            need = "a NetworkProblem"
        case _:
            return
    raise UnsupportedError(
        f"method={method!r} needs {need}; for {problem!r}, use method='boxes' or 'auto'"
    )


def _explain_infeasible(problem: Problem, run: Run, outcome: Outcome) -> Outcome:
    """Say which constraint cannot be met."""
    if problem._keeps_away:
        clearance = search_points(problem._clearance(), run.quietly(rtol=1e-7, atol=0.0), "boxes")
        uniform = isinstance(problem.min_distance, float)
        if clearance.value < (problem.min_distance if uniform else 1):
            proven = math.isclose(clearance.value, clearance.bound, rel_tol=1e-5)
            amount = f"{clearance.value:.4g}" if proven else f"at most {clearance.bound:.4g}"
            message = (
                "No place in the region keeps min_distance from every protected point; the largest "
                f"clearance there is {amount}{'' if uniform else ' times the given distances'}."
            )
            return replace(outcome, message=message)
    if problem.p > 1 and problem.separation:
        message = f"No {problem.p} feasible places are far enough apart; lower separation or p."
        return replace(outcome, message=message)
    message = "The objective is infinite or undefined at every feasible place; enlarge the region."
    return replace(outcome, ending=Status.UNKNOWN, message=message)
