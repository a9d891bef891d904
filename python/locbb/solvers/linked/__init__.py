"""Solvers for `LinkedProblem`. They load SciPy, so they are imported on first use.

Each method is a generator of `Step`s: locations, with the multipliers that go with them, in unit
coordinates. None of them is trusted. `Bounds` evaluates the locations on the user's problem,
and `certificate` turns the multipliers into a bound.
"""

from locbb.instances.linked import LinkedInstance
from locbb.solvers.run import Outcome, Run


def solve_linked(instance: LinkedInstance, run: Run) -> Outcome:
    """Solve by the method that `run` names."""
    from locbb.solvers.linked.routes import follow_route

    return follow_route(instance, run)
