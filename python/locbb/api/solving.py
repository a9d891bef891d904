"""`solve`: check the options, pick the solver, and judge what it found."""

import math
import os
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

from locbb import _core, checks
from locbb.api.explaining import explain
from locbb.api.judging import default_atol, judge
from locbb.api.progress import showing_progress
from locbb.errors import InputError
from locbb.instances.base import Instance
from locbb.instances.linked import LinkedInstance
from locbb.instances.listed import CandidateInstance, MatrixInstance
from locbb.instances.network import NetworkInstance
from locbb.instances.points import PointInstance
from locbb.problems.base import BaseProblem, Choice
from locbb.problems.nearest import NearestProblem
from locbb.reporting.result import Result
from locbb.solvers.distributed.workers import check_executor
from locbb.solvers.exact.search import visited_cells
from locbb.solvers.linked import solve_linked
from locbb.solvers.listed import solve_listed
from locbb.solvers.network import solve_network
from locbb.solvers.points import solve_points
from locbb.solvers.run import Outcome, Run
from locbb.solvers.tempering import tempered
from locbb.status import Progress, Stats, Status, relative_gap

METHODS = ("auto", "triangles", "boxes", "arcs", "segments", "voronoi", "alternate", "local")

_SOLVERS: dict[type[Instance], Callable[[Any, Run], Outcome]] = {
    PointInstance: solve_points,
    LinkedInstance: solve_linked,
    NetworkInstance: solve_network,
    MatrixInstance: solve_listed,
    CandidateInstance: solve_listed,
}

_REFINING = 0.02
"""The effort of a search for a finer `atol`, which rounding may put out of its reach."""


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
    `atol` is 1e-9 of the objective's natural scale, or less if the value is far below that.
    `time_limit` is in seconds and `memory_limit` in bytes.

    `callback(progress)` sees the value, bound, nodes and seconds, and stops the solve by
    returning true. Unless a clock stops it, the result does not depend on `threads`.
    `progress` shows a bar on standard error. The workers of an `executor` share a long exact
    search, and the result does not depend on their number.
    """
    if not isinstance(problem, BaseProblem):
        raise InputError(
            f"problem must be a locbb problem, not {type(problem).__name__}; "
            "try solve(Problem(points))"
        )
    instance = problem._instance
    limits = (time_limit, node_limit, memory_limit, threads)
    run = checked_run(method, rtol, atol, *limits, seed, callback, executor)
    with showing_progress(run, progress):
        outcome = settle(instance, run, refine=atol is None)
        if outcome.ending is Status.INFEASIBLE and isinstance(problem, NearestProblem):
            reason = explain(problem, run, outcome, _solve).removesuffix(outcome.caveat)
            outcome = replace(outcome, message=f"{reason.rstrip()} {outcome.caveat}".rstrip())
    stats = Stats(
        outcome.method,
        outcome.nodes,
        run.seconds,
        run.threads,
        _core.simd(),
        outcome.peak_queue,
        tuple(run.history),
    )
    return _result(problem, run, outcome, stats)


def _solve(instance: Instance, run: Run) -> Outcome:
    return _SOLVERS[type(instance)](instance, run)


def checked_run(
    method: str = "auto",
    rtol: float = 1e-6,
    atol: float | None = None,
    time_limit: float | None = None,
    node_limit: int | None = None,
    memory_limit: int | None = None,
    threads: int | None = None,
    seed: int = 0,
    callback: Callable[[Progress], object] | None = None,
    executor: Executor | None = None,
) -> Run:
    """The options of `solve`. Its clock starts now."""
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function of one argument, not {callback!r}")
    run = Run(
        method=checks.choice("method", method, METHODS),
        rtol=checks.number("rtol", rtol, least=0),
        atol=0.0 if atol is None else checks.number("atol", atol, least=0),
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
    return run


def settle(instance: Instance, run: Run, refine: bool = True) -> Outcome:
    """Solve and judge. To `refine` is to take the default `atol`, which depends on what is found:
    if only a coarser one closed the gap, the solve goes on."""
    run.atol = default_atol(instance) if refine else run.atol
    outcome = _solve(instance, run)
    if refine and _too_coarse(instance, run, outcome):
        if (lighter := tempered(instance)) is not None:
            outcome = _again(instance, lighter, run, outcome)
            run.atol = default_atol(instance, outcome, run.rtol)
        going = not run.closed(outcome.value, outcome.bound)
        while going:
            outcome = _again(instance, instance, run, outcome)
            going = _too_coarse(instance, run, outcome) and outcome.ending is Status.FEASIBLE
    outcome = judge(instance, run, outcome)
    run.history.append(Progress(outcome.value, outcome.bound, outcome.nodes, run.seconds))
    return outcome


def _too_coarse(instance: Instance, run: Run, outcome: Outcome) -> bool:
    """Give `run` the default `atol` for `outcome`. True if that opens the gap again."""
    closed = run.closed(outcome.value, outcome.bound)
    run.atol = default_atol(instance, outcome, run.rtol)
    return closed and not run.closed(outcome.value, outcome.bound)


def _again(instance: Instance, relaxed: Instance, run: Run, known: Outcome) -> Outcome:
    """What is `known`, and what a solve adds of `relaxed`: `instance` with values no worse."""
    if stop := run.report(known.value, known.bound, known.nodes):
        return replace(known, ending=stop, message="")
    stronger = partial(max if instance.sign > 0 else min, known.bound)
    stage = run.stage(known.nodes, stronger, known.value)
    again = _solve(relaxed, replace(stage, atol=run.atol / 4, effort=_REFINING))
    if again.locations is not None and relaxed is not instance:
        again = replace(again, value=instance.evaluate(again.locations, again.allocation))
    return again.joined(known, instance.sign)


def revise(
    result: Result, choice: Choice, value: float, bounded: Result, options: dict[str, Any]
) -> Result:
    """`result`, of a solve with `options`, judged again with `choice` and the bound of another."""
    instance, ending, bound = result.problem._instance, result.status, bounded.bound
    locations = result.problem._solved(choice)
    if locations is None and bound == instance.sign * math.inf:
        ending = Status.INFEASIBLE
    elif ending in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNKNOWN):
        ending = Status.FEASIBLE
    shares = result.problem._allocated(choice)
    outcome = Outcome(result.stats.method, locations, value, bound, 0, ending, allocation=shares)
    outcome = replace(outcome, caveat=bounded._caveat)
    rtol, atol = options.get("rtol", Run.rtol), options.get("atol")
    run = Run(rtol=rtol, atol=default_atol(instance, outcome, rtol) if atol is None else atol)
    outcome = judge(instance, run, outcome)
    if outcome.ending is result.status and outcome.caveat == result._caveat:
        outcome = replace(outcome, message=result.message)
    return _result(result.problem, run, outcome, result.stats)


def _result(problem: BaseProblem, run: Run, outcome: Outcome, stats: Stats) -> Result:
    instance, value, bound = problem._instance, outcome.value, outcome.bound
    cells = partial(visited_cells, instance) if isinstance(instance, PointInstance) else None
    gap, verdict = relative_gap(value, bound, run.atol), (outcome.ending, outcome.message)
    found = outcome.locations
    choice = Choice(None, None) if found is None else problem._present(found, outcome.allocation)
    rest: dict[str, Any] = {"sites": choice.sites, "_shares": choice.allocation, "_cells": cells}
    rest["_caveat"] = outcome.caveat
    return Result(choice.locations, value, bound, gap, *verdict, stats, problem, **rest)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
