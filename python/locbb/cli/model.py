"""From options and files to problems, and to the options of their solves."""

import sys
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

from locbb.cli import console, files, matrix, objectives, rules
from locbb.errors import InputError
from locbb.problems.nearest import NearestProblem
from locbb.problems.points import Problem
from locbb.reading.table import Table
from locbb.remarks import Remarks

T = TypeVar("T")

_SOLVING = ("method", "rtol", "atol", "time_limit", "node_limit", "memory_limit", "threads", "seed")


class Study(NamedTuple):
    """What a command is to solve."""

    table: Table | None
    """The rows of FILE. Beside a matrix there may be none."""
    problems: dict[str, NearestProblem]
    """One for each group. Without `--by`, the only label is empty."""


def read(options: Namespace) -> Study:
    """The problems that the options state. Says how the files were read."""
    state: Callable[..., NearestProblem]
    if options.matrix is not None:
        table, state = matrix.read(options)
    elif options.pairs is not None:
        raise InputError("--pairs names the columns of --matrix FILE; give that")
    elif options.file is None:
        raise InputError("give FILE, the demand points, or --matrix FILE, their distances")
    else:
        table, state = _among_points(options, files.read_demand(options))
    groups = {"": table} if table is None or options.by is None else table.groups()
    problems = {label: _in_group(options, label, state, group) for label, group in groups.items()}
    for group, problem in zip(groups.values(), problems.values(), strict=True):
        console.remark(*(note for note in problem._notes if note != (group and group._summary())))
    return Study(table, problems)


def solve_groups(
    options: Namespace, problems: dict[str, NearestProblem], solver: Callable[..., T]
) -> tuple[dict[str, T], bool]:
    """What `solver` finds for each group, and whether Ctrl-C cut that short."""
    found = {}
    given = {key: value for key in _SOLVING if (value := getattr(options, key)) is not None}
    given["progress"] = sys.stderr.isatty() if options.progress is None else options.progress
    with console.gentle_interrupt() as pressed:
        given["callback"] = lambda _: pressed.is_set()
        for label, problem in problems.items():
            found[label] = _in_group(options, label, solver, problem, **given)
            if pressed.is_set():
                left = len(problems) - len(found)
                console.note(
                    "Interrupted; this is the best so far."
                    + f" Groups not begun: {left}." * (left > 0)
                )
                break
    return found, pressed.is_set()


def _among_points(options: Namespace, table: Table) -> tuple[Table, Callable[..., NearestProblem]]:
    """The demand with the notes on the regions, and what makes a problem of a group of it."""
    sites, remarks = partial(files.sites, table=table, options=options), Remarks()
    shared = {
        "objective": objectives.parse(options.objective, partial(sites, "competitors")),
        **rules.arguments(options),
        "metric": options.metric,
        "min_distance": options.min_distance,
        "separation": options.separation,
    }
    regions = [] if options.region in (None, "anywhere") else [options.region]
    for key, paths in (("region", regions), ("exclude", options.exclude)):
        where = files.conditions(options, f"{key}-where")
        if where and not paths:
            raise InputError(f"--{key}-where chooses among the features of --{key} FILE; give one")
        shared[key] = (
            files.polygons(key, paths, where, table, remarks) if paths else getattr(options, key)
        )
    for key in ("existing", "protected"):
        if (file := getattr(options, key)) is not None:
            shared[key] = sites(key, file)
    if (file := options.candidates) is not None:
        shared["candidates"] = file if file == "demand" else sites("candidates", file)
    return replace(table, notes=(*table.notes, *remarks)), partial(Problem, **shared)


def _in_group(options: Namespace, label: str, call: Callable[..., T], *args: Any, **more: Any) -> T:
    """Call a function for one group, and name the group if the input is bad."""
    try:
        return call(*args, **more)
    except InputError as error:
        if options.by is None:
            raise
        raise InputError(f"{options.by} {label!r}: {error}") from None
