"""`solve_many`: independent problems, one a task."""

import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from locbb.api.judging import warn_if_refuted
from locbb.api.solving import solve
from locbb.errors import InputError, UnsupportedError
from locbb.problems.base import BaseProblem
from locbb.reporting.result import Result
from locbb.solvers.distributed.workers import Workers, check_executor
from locbb.status import Progress


def solve_many(
    problems: Iterable[BaseProblem], *, executor: Executor | None = None, **options: Any
) -> list[Result]:
    """Solve each problem with the `options` of `solve`, and return the results in order.

    Limits hold for each problem by itself. With an `executor`, each problem is one task: `threads`
    is 1 unless given, `callback` runs in the worker, and `progress` counts the problems solved.

    >>> import locbb
    >>> lines = [locbb.Problem([(0, 0), (length, 0)]) for length in (1, 5)]
    >>> [round(result.value, 6) for result in solve_many(lines)]
    [1.0, 5.0]
    """
    listed = _check_problems(problems)
    if (executor := check_executor(executor)) is None:
        return [_solve_one(row, problem, options) for row, problem in enumerate(listed)]
    shown, callback = options.pop("progress", False), options.get("callback")
    leash = _Leash(callback)
    if callback is None or callable(callback):  # anything else is for `solve` to refuse
        options["callback"] = leash
    if options.get("threads") is None:
        options["threads"] = 1
    tasks = [partial(_solve_one, row, problem, options) for row, problem in enumerate(listed)]
    try:
        with closing(Workers(executor).results(tasks)) as arrivals:
            results = filter(None, arrivals)
            solved = list(_counting(results, len(tasks)) if shown else results)
    finally:
        leash.pulled = True
    for result, own in zip(solved, listed, strict=True):
        if result.problem is not own:  # the warnings of another process stay there
            warn_if_refuted(result.message, stacklevel=3)
    return [replace(result, problem=own) for result, own in zip(solved, listed, strict=True)]


@dataclass
class _Leash:
    """A callback that also stops the solves on this process's threads, as after Ctrl-C."""

    callback: Callable[[Progress], object] | None
    pulled: bool = False

    def __call__(self, progress: Progress) -> object:
        return self.pulled or (self.callback is not None and self.callback(progress))


def _check_problems(problems: Iterable[BaseProblem]) -> list[BaseProblem]:
    if not isinstance(problems, Iterable):
        raise InputError(
            f"problems must be a list of problems, not {type(problems).__name__}; "
            "for a single one, use solve"
        )
    listed = list(problems)
    for row, problem in enumerate(listed):
        if not isinstance(problem, BaseProblem):
            raise InputError(
                f"problems[{row}] must be a locbb problem, not {type(problem).__name__}; "
                "try Problem(points)"
            )
    return listed


def _solve_one(row: int, problem: BaseProblem, options: dict[str, Any]) -> Result:
    try:
        return solve(problem, **options)
    except (InputError, UnsupportedError) as error:
        error.add_note(f"while solving problems[{row}]")
        raise


def _counting(results: Iterator[Result], total: int) -> Iterator[Result]:
    try:
        for count, result in enumerate(results, 1):
            print(f"\rsolved {count:,} of {total:,}", end="", file=sys.stderr, flush=True)
            yield result
    finally:
        print(file=sys.stderr)
