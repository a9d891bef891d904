"""Which methods run, and in what order, for each kind of linked problem."""

import numpy as np

from locbb.errors import UnsupportedError
from locbb.instances.linked import LinkedInstance, Model
from locbb.solvers.linked.alternate import alternate
from locbb.solvers.linked.bounds import Bounds
from locbb.solvers.linked.cone import cone, conflicts
from locbb.solvers.linked.coordinates import by_coordinate, separates
from locbb.solvers.linked.globe_search import (
    MOST_SEARCHED,
    bound_apart,
    bound_by_pairs,
    search_together,
)
from locbb.solvers.linked.hap import gravity, hap
from locbb.solvers.linked.sphere import place_on_sphere
from locbb.solvers.run import Outcome, Run

_FEW_TIES = 2000
"""Up to here a cone program is quick, and meets a binding constraint more closely than HAP."""
_WIDEST_ROW = 1000

_ROUNDING = "The arithmetic could not close the gap any further; raise rtol or atol."
_STALLED = (
    "Moving one facility at a time stalled with the gap open; method='auto' moves them together."
)
_CHORDS = (
    "This is the best of several starts; on the sphere the bound comes from chords, "
    "which are shorter than arcs, so the gap stays open."
)
_TOO_MANY = (
    "This is the best of several starts, and too many facilities are linked for a search of them "
    "all on the sphere; the optimum lies between the bound and the value."
)


def follow_route(instance: LinkedInstance, run: Run) -> Outcome:
    """Run the methods that apply until one closes the gap."""
    _check_method(instance, run.method)
    if run.method == "alternate":
        return _alternate(instance, run)
    best = _open(instance, run)
    if instance.spherical:
        return _on_sphere(best)
    if run.method == "local":
        best.follow(hap(best.model))
        return best.outcome("local", "")
    return best.outcome(_prove(best), _ROUNDING)


def _on_sphere(best: Bounds) -> Outcome:
    """Local optima first, and then ever dearer bounds."""
    bound_by_pairs(best)
    method, tension = best.run.method, place_on_sphere(best)
    if best.done or method == "local":
        return best.outcome("local", _CHORDS)
    if method == "auto":
        if tension is not None:
            bound_apart(best, tension)
        if best.done or best.instance.p > MOST_SEARCHED:
            return best.outcome("lagrangian", _TOO_MANY)
    return best.outcome("boxes", search_together(best))


def _alternate(instance: LinkedInstance, run: Run) -> Outcome:
    """The heuristic proves nothing, so it borrows its bound from the exact methods."""
    exact = _open(instance, Run(rtol=run.rtol / 10, time_limit=run.seconds_left))
    _prove(exact)
    best = Bounds(instance, run)
    best.bound = exact.bound
    best.follow(alternate(best.model))
    return best.outcome("alternate", _STALLED)


def _open(instance: LinkedInstance, run: Run) -> Bounds:
    """Bounds that start with every facility in the middle of the fixed points."""
    best = Bounds(instance, run)
    best.offer(np.tile(best.units.origin, instance.p))
    best.report()
    return best


def _prove(best: Bounds) -> str:
    """Go from the fastest method to the most general, and return the name of the last to run.

    The linear system and the flows ignore constraints. That still gives a bound, and the optimum
    if none binds.
    """
    model, run = best.model, best.run
    methods = [("cone", conflicts(model, run))] if best.x is None else []
    if model.plain_sum and all(ties.metric == "squared" for ties in model.ties):
        methods.append(("linear", gravity(model)))
    elif model.plain_sum and separates(model):
        methods.append(("coordinates", by_coordinate(model, run)))
    if _smooths(model) and (not model.constrained or sum(map(len, model.ties)) > _FEW_TIES):
        methods.append(("local", hap(model)))
    methods.append(("cone", cone(model, run)))
    for name, steps in methods:
        best.follow(steps)
        if best.done:
            return name
    return name


def _smooths(model: Model) -> bool:
    """Whether HAP applies: a sum, with no constraint so long that it fills the Newton matrix."""
    widths = np.zeros(0) if model.walls is None else np.diff(model.walls.normals.indptr)
    return not model.minimax and widths.max(initial=0) <= _WIDEST_ROW


def _check_method(instance: LinkedInstance, method: str) -> None:
    model = instance.model
    if instance.spherical:
        kind, methods = "linked facilities on the sphere", ["auto", "boxes", "local"]
    elif not _smooths(model):
        kind = "criterion='max'" if model.minimax else "constraints on so many coordinates at once"
        methods = ["auto"]
    elif model.constrained or model.z:
        kind, methods = "linked facilities with constraints or a confidence", ["auto", "local"]
    else:
        kind, methods = "linked facilities", ["auto", "local", "alternate"]
    if method not in methods:
        raise UnsupportedError(
            f"method={method!r} does not apply to {kind}; use {' or '.join(map(repr, methods))}"
        )
