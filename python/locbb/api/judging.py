"""The one place that calls a result optimal, and that checks a bound against its value."""

import math
import warnings
from dataclasses import replace

import numpy as np

from locbb.checks import Floats
from locbb.instances.base import Instance
from locbb.solvers.run import Outcome, Run
from locbb.status import Status

_MESSAGES = {
    Status.OPTIMAL: "No feasible choice is better, to within the tolerance.",
    Status.FEASIBLE: "The method ended with the gap open; method='auto' proves the most.",
    Status.TIME_LIMIT: "Time ran out with the gap open; raise time_limit or rtol.",
    Status.NODE_LIMIT: "The node limit was reached with the gap open; raise node_limit or rtol.",
    Status.MEMORY_LIMIT: "Even a depth-first search does not fit in memory; raise memory_limit.",
    Status.STOPPED: "The callback stopped the solve with the gap open.",
    Status.INFEASIBLE: "No choice of locations meets the constraints; relax one of them.",
    Status.UNBOUNDED: "The objective improves without limit; give a bounded region.",
    Status.UNKNOWN: "No feasible choice was found, and none was ruled out; relax a constraint.",
}

_ROUNDING = 1e-12
"""The share of a value's magnitude that covers its rounding in NumPy."""

_REFUTED = "so nothing is proven. This is a bug in locbb; please report it."


class BoundWarning(RuntimeWarning):
    """A bound passed the value of a feasible choice, which is a bug in locbb."""


def default_atol(instance: Instance, outcome: Outcome | None = None, rtol: float = 0.0) -> float:
    """1e-9 of the objective's natural size, but at most 1e-7 of its magnitude at the `outcome`.

    A steep cost, or one very heavy point, makes the natural size far larger than the optimum.
    """
    atol = 1e-9 * instance.scale
    if outcome is None or outcome.locations is None or not math.isfinite(outcome.value):
        return atol
    least = min(atol, 1e-7 * abs(outcome.value))
    if not max(least, rtol * abs(outcome.value)) < abs(outcome.value - outcome.bound) <= atol:
        return least  # the gap is closed with any of these, or with none
    return min(atol, max(least, 1e-7 * instance.magnitude(outcome.locations)))


def judge(instance: Instance, run: Run, outcome: Outcome) -> Outcome:
    """`outcome` with its final status as `ending`, its message, and a bound that can be true."""
    locations, value, bound = outcome.locations, float(outcome.value), float(outcome.bound)
    status, message = outcome.ending, outcome.message
    if locations is None:
        value = math.nan
        status = Status.UNKNOWN if status is Status.FEASIBLE else status
    else:
        locations = np.array(locations, dtype=np.float64) + 0.0  # no negative zeros
        locations.flags.writeable = False
        if (excess := instance.sign * (bound - value)) > 0:
            if _is_rounding(instance, locations, value, excess):
                bound = value
            else:
                message = f"The bound {bound:.10g} passes the feasible value {value:.10g}, "
                status, bound = Status.FEASIBLE, -instance.sign * math.inf
                warn_if_refuted(message := message + _REFUTED, stacklevel=5)
        if run.closed(value, bound):
            status, message = Status.OPTIMAL, ""
    message = message or _MESSAGES[status]
    if not message.endswith(_REFUTED):
        message = f"{message} {outcome.caveat}".rstrip()
    return replace(
        outcome, locations=locations, value=value, bound=bound, ending=status, message=message
    )


def warn_if_refuted(message: str, stacklevel: int) -> None:
    """Give the warning that goes with a result's `message`, if that tells of a false bound."""
    if message.endswith(_REFUTED):
        warnings.warn(message, BoundWarning, stacklevel=stacklevel)


def _is_rounding(instance: Instance, locations: Floats, value: float, excess: float) -> bool:
    """Locations may miss the feasible set by the leeway, and so beat a true bound by a little.

    Four leeways' worth is allowed. It is scaled down from a longer move, so that an objective
    with steps is not allowed a whole one.
    """
    if excess <= _ROUNDING * abs(value) < math.inf:
        return True
    return (
        excess <= _ROUNDING * instance.magnitude(locations) + instance.sensitivity(locations) / 25
    )
