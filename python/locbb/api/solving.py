"""`solve`: check the options, pick the solver, and judge what it found."""

import math
import os
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from locbb import _core, checks
from locbb.api.progress import showing_progress
from locbb.checks import Floats
from locbb.errors import InputError
from locbb.problems.base import BaseProblem
from locbb.problems.linked.problem import LinkedProblem
from locbb.problems.network.problem import NetworkProblem
from locbb.problems.points import Problem
from locbb.reporting.result import Result
from locbb.reporting.solution import Progress, Stats, Status, relative_gap
from locbb.solvers.distributed.crew import check_executor
from locbb.solvers.linked import solve_linked
from locbb.solvers.network import solve_network
from locbb.solvers.points import solve_points
from locbb.solvers.run import Outcome, Run

METHODS = ("auto", "triangles", "boxes", "arcs", "segments", "voronoi", "alternate", "local")

_SOLVERS: dict[type[BaseProblem], Callable[[Any, Run], Outcome]] = {
    Problem: solve_points,
    LinkedProblem: solve_linked,
    NetworkProblem: solve_network,
}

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


def solve(
    problem: BaseProblem,
    *,
    method: str = "auto",
    rtol: float = 1e-6,
    atol: float | None = None,
    time_limit: float | None = None,
    node_limit: int | None = None,
    memory_limit: int | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: bool = False,
    callback: Callable[[Progress], object] | None = None,
    executor: Executor | None = None,
) -> Result:
    """Find the best locations, and a bound that no feasible choice beats.

    The result is optimal when abs(value − bound) ≤ max(`atol`, `rtol`·abs(value)). The default
    `atol` is 1e-9 of the objective's natural scale. `time_limit` is in seconds and `memory_limit`
    in bytes. `callback(progress)` sees the value, bound, nodes and seconds, and stops the solve by
    returning true. Unless a clock stops it, the result does not depend on `threads`.
    `progress` shows a bar on standard error. The workers of an `executor` share a long exact
    search, and the result does not depend on their number.
    """
    solver = next((s for kind, s in _SOLVERS.items() if isinstance(problem, kind)), None)
    if solver is None:
        raise InputError(
            f"problem must be a locbb problem, not {type(problem).__name__}; "
            "try solve(Problem(points))"
        )
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function of one argument, not {callback!r}")
    run = Run(
        method=checks.choice("method", method, METHODS),
        rtol=checks.number("rtol", rtol, least=0),
        atol=1e-9 * problem.scale if atol is None else checks.number("atol", atol, least=0),
        threads=_cores() if threads is None else checks.integer("threads", threads, least=1),
        seed=checks.integer("seed", seed, least=0),
        listeners=() if callback is None else (callback,),
        executor=check_executor(executor),
    )
    if time_limit not in (None, math.inf):
        run.time_limit = checks.number("time_limit", time_limit, least=0)
    if node_limit is not None:
        run.node_limit = checks.integer("node_limit", node_limit, least=1)
    if memory_limit is not None:
        run.memory_limit = checks.integer("memory_limit", memory_limit, least=1)
    with showing_progress(run, progress):
        return _judge(problem, run, solver(problem, run))


def _judge(problem: BaseProblem, run: Run, outcome: Outcome) -> Result:
    """The one place that calls a result optimal."""
    locations, value, bound = outcome.locations, float(outcome.value), float(outcome.bound)
    status = outcome.ending
    if locations is None:
        value = math.nan
        status = Status.UNKNOWN if status is Status.FEASIBLE else status
    else:
        locations = np.array(locations, dtype=np.float64) + 0.0  # no negative zeros
        locations.flags.writeable = False
        # Locations may miss the feasible set by a hair, and so beat a true bound by a hair.
        bound = min(bound, value) if problem.sense == "min" else max(bound, value)
        status = Status.OPTIMAL if run.closed(value, bound) else status
    run.history.append(Progress(value, bound, outcome.nodes, run.seconds))
    stats = Stats(
        outcome.method,
        outcome.nodes,
        run.seconds,
        run.threads,
        _core.simd(),
        outcome.peak_queue,
        tuple(run.history),
    )
    message = outcome.message if outcome.message and status != "optimal" else _MESSAGES[status]
    gap = relative_gap(value, bound, run.atol)
    return Result(locations, value, bound, gap, status, message, stats, problem)


def revise(
    result: Result, locations: Floats | None, value: float, bound: float, options: dict[str, Any]
) -> Result:
    """`result`, of a solve with `options`, judged again with what was learnt elsewhere."""
    problem, stats, atol = result.problem, result.stats, options.get("atol")
    run = Run(
        rtol=options.get("rtol", Run.rtol), atol=1e-9 * problem.scale if atol is None else atol
    )
    ending = result.status
    if locations is None and bound == (math.inf if problem.sense == "min" else -math.inf):
        ending = Status.INFEASIBLE
    elif ending in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNKNOWN):
        ending = Status.FEASIBLE
    judged = _judge(problem, run, Outcome(stats.method, locations, value, bound, ending=ending))
    message = result.message if judged.status is result.status else judged.message
    return replace(judged, message=message, stats=stats)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
