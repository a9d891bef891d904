"""Solves for several numbers of facilities, which learn from each other.

Where one more facility is always feasible and never hurts, the choice for a number serves every
larger one, and its bound holds for every smaller one.
"""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from locbb.api.batch import solve_many
from locbb.api.solving import revise, solve
from locbb.checks import Floats
from locbb.instances.listed import ListedInstance
from locbb.problems import allocating
from locbb.problems.base import Choice
from locbb.problems.nearest import NearestProblem
from locbb.reporting.result import Result
from locbb.status import Status


def solve_counts(
    problem: NearestProblem,
    counts: Sequence[int],
    executor: Executor | None,
    options: dict[str, Any],
) -> list[Result]:
    """One result for each of the ascending `counts`."""
    problems = [problem._counting(count) for count in counts]
    nested = [each for each in problems if _grows(each)]
    if executor is not None or len(nested) < 2:
        results = solve_many(problems, executor=executor, **options)
    else:
        results = _in_turn(nested, options) + solve_many(problems[len(nested) :], **options)
    # Each bound first faces the best choice, so that no false one is passed on.
    for j in range(1, len(nested)):
        results[j] = _with_choice_of(results[j], results[j - 1], options)
    for j in reversed(range(len(nested) - 1)):
        results[j] = _with_bound_of(results[j], results[j + 1], options)
    return results


def _grows(problem: NearestProblem) -> bool:
    """Whether any choice of fewer facilities can be filled up to `p` at no loss."""
    instance = problem._instance
    room = not isinstance(instance, ListedInstance) or instance.p <= instance.count
    free = not (np.any(instance.opening) or instance.separation)
    return room and free and instance.cost.monotone


def _in_turn(problems: Sequence[NearestProblem], options: dict[str, Any]) -> list[Result]:
    """The largest number goes first. Once a smaller one meets its bound, the rest need no solve."""
    last, results = solve(problems[-1], **options), list[Result]()
    unsolved = replace(last.stats, nodes=0, seconds=0.0, peak_queue=0, history=())
    for problem in problems[:-1]:
        known = None
        if results and results[-1].locations is not None:
            blank = replace(last, problem=problem, status=Status.UNKNOWN, stats=unsolved)
            blank = replace(blank, locations=None, sites=None, _shares=None, value=math.nan)
            known = _with_choice_of(blank, results[-1], options)
        closed = known is not None and known.status is Status.OPTIMAL
        results.append(known if known is not None and closed else solve(problem, **options))
    return [*results, last]


def _with_choice_of(result: Result, fewer: Result, options: dict[str, Any]) -> Result:
    problem, sign = result.problem, result.problem._instance.sign
    if fewer.locations is None or result.status in (Status.OPTIMAL, Status.UNBOUNDED):
        return result
    assert isinstance(problem, NearestProblem)
    choice = _filled(problem, fewer._choice)
    if not problem._allows(choice):
        return result
    value = problem._measuring(choice).evaluate(choice.placed, choice.allocation)
    if sign * value >= sign * result.value:
        return result
    return revise(result, choice, value, result, options)


def _with_bound_of(result: Result, more: Result, options: dict[str, Any]) -> Result:
    sign = result.problem._instance.sign
    if result.status is Status.UNBOUNDED or not sign * more.bound > sign * result.bound:
        return result
    return revise(result, result._choice, result.value, more, options)


def _filled(problem: NearestProblem, choice: Choice) -> Choice:
    """`choice` with idle facilities up to `p`: at the first free sites, or with the first one."""
    instance, solved = problem._instance, problem._solved(choice)
    assert solved is not None
    had, lacking = len(solved), instance.p - len(solved)
    added: Floats = solved[:1].repeat(lacking, axis=0)
    if isinstance(instance, ListedInstance):
        added = np.setdiff1d(np.arange(instance.p), solved)[:lacking, None].astype(np.float64)
    if (shares := problem._allocated(choice)) is not None:
        entries, shape = shares.tocoo(), (shares.shape[0], shares.shape[1] + lacking)
        columns = entries.col + lacking * (entries.col >= had)
        shares = allocating.of_shares(entries.row, columns, entries.data, shape)
    return problem._present(np.vstack([solved, added]), shares)
