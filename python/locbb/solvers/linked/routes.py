"""Which methods run, and in what order, for each kind of linked problem."""

import numpy as np

from locbb.errors import UnsupportedError
from locbb.problems.linked import LinkedProblem
from locbb.solvers.linked.alternate import alternate
from locbb.solvers.linked.cone import cone
from locbb.solvers.linked.coordinates import by_coordinate, separates
from locbb.solvers.linked.hap import gravity, hap
from locbb.solvers.linked.ledger import Ledger
from locbb.solvers.linked.sphere import place_on_sphere
from locbb.solvers.run import Outcome, Run

_ROUNDING = "The arithmetic could not close the gap any further; raise rtol or atol."
_STALLED = (
    "No single facility can move to a better place, but several together can; use method='auto'."
)
_CHORDS = (
    "This is the best of several starts; on the sphere the bound comes from chords, "
    "which are shorter than arcs, so the gap stays open."
)


def follow_route(problem: LinkedProblem, run: Run) -> Outcome:
    """Run the methods that apply until one closes the gap."""
    _check_method(problem, run.method)
    ledger = _open(problem, run)
    if problem.metric == "sphere":
        place_on_sphere(ledger)
        return ledger.outcome("local", _CHORDS)
    if run.method == "local":
        ledger.follow(hap(ledger.model))
        return ledger.outcome("local", "")
    if run.method == "alternate":
        # The heuristic proves nothing, so its bound is borrowed from the exact methods.
        ledger.follow(step._replace(dual=None) for step in alternate(ledger.model))
        exact = Ledger(problem, Run(rtol=run.rtol / 10, time_limit=run.seconds_left))
        exact.report()
        _prove(exact)
        ledger.bound = exact.bound
        return ledger.outcome("alternate", _STALLED)
    return ledger.outcome(_prove(ledger), _ROUNDING)


def _open(problem: LinkedProblem, run: Run) -> Ledger:
    """A ledger that starts with every facility in the middle of the fixed points."""
    ledger = Ledger(problem, run)
    ledger.offer(np.tile(ledger.units.origin, problem.p))
    ledger.report()
    return ledger


def _prove(ledger: Ledger) -> str:
    """Go from the fastest method to the most general, and return the name of the last to run.

    The fast ones ignore constraints. That still gives a bound, and the optimum if none binds.
    """
    model, run = ledger.model, ledger.run
    methods = []
    if model.plain_sum and all(ties.metric == "squared" for ties in model.ties):
        methods.append(("linear", gravity(model)))
    elif model.plain_sum and separates(model):
        methods.append(("coordinates", by_coordinate(model, run)))
    elif model.plain_sum:
        methods.append(("local", hap(model)))
    methods.append(("cone", cone(model, run)))
    for name, steps in methods:
        ledger.follow(steps)
        if ledger.done:
            return name
    return name


def _check_method(problem: LinkedProblem, method: str) -> None:
    model = problem._model
    if problem.metric == "sphere":
        kind, methods = "linked facilities on the sphere", ["auto", "local"]
    elif model.constrained or not model.plain_sum:
        kind, methods = "linked facilities with constraints, a maximum or a confidence", ["auto"]
    else:
        kind, methods = "linked facilities", ["auto", "local", "alternate"]
    if method not in methods:
        raise UnsupportedError(
            f"method={method!r} does not apply to {kind}; use {' or '.join(map(repr, methods))}"
        )
