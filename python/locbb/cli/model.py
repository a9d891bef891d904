"""From options and files to problems, and to the options of their solves."""

import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from locbb.cli import console, objectives
from locbb.errors import InputError, InputWarning
from locbb.problems.points import Problem
from locbb.reading.points import load, read_points
from locbb.reading.shapes import read_region
from locbb.reading.sheet import Request
from locbb.reading.table import Table
from locbb.remarks import Remarks

T = TypeVar("T")

_READING = ("x", "y", "z", "weight", "name", "by", "encoding", "separator", "decimal", "crs")
_SOLVING = ("method", "rtol", "atol", "time_limit", "node_limit", "memory_limit", "threads", "seed")


def read_demand(options: Namespace) -> Table:
    """The points of FILE. Says how they were read."""
    path, layer = _split(options.file)
    geographic = True if options.metric == "sphere" else False if options.planar else None
    reading = {key: getattr(options, key) for key in _READING}
    if layer is not None and options.layer not in (None, layer):
        raise InputError(f"--layer {options.layer} contradicts {options.file}; drop one of them")
    layer = layer or options.layer
    where = _where(options, "where")
    table = _quietly_read(path, layer=layer, geographic=geographic, where=where, **reading)
    console.remark(table._summary())
    table._tell(told := Remarks(), warn=True)
    console.remark(*told)
    return table


def _quietly_read(path: str, **options: Any) -> Table:
    """A table whose doubts are still to be told."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return read_points(path, **options)


def _where(options: Namespace, flag: str) -> dict[str, str]:
    """The COL=VALUE that one flag was given, any number of times."""
    found: dict[str, str] = {}
    for text in getattr(options, flag.replace("-", "_")) or ():
        column, equals, value = (part.strip() for part in text.partition("="))
        if not (column and equals):
            raise InputError(f"--{flag} {text!r} must be COL=VALUE, such as name=Ohio")
        if found.setdefault(column, value) != value:
            raise InputError(f"--{flag} gives {column!r} two values, and no row has both; keep one")
    return found


def solve_groups(
    options: Namespace, table: Table, solver: Callable[..., T]
) -> tuple[dict[str, T], bool]:
    """What `solver` finds for each group, and whether Ctrl-C cut that short."""
    problems, found = _problems(options, table), {}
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


def _problems(options: Namespace, table: Table) -> dict[str, Problem]:
    """One problem for each group. Without `--by`, the only label is empty."""
    sites, remarks = partial(_sites, table=table, options=options), Remarks()
    shared = {
        "objective": objectives.parse(options.objective, partial(sites, "competitors")),
        "p": options.p,
        "metric": options.metric,
        "min_distance": options.min_distance,
        "separation": options.separation,
    }
    regions = [] if options.region in (None, "anywhere") else [options.region]
    for key, files in (("region", regions), ("exclude", options.exclude)):
        where = _where(options, f"{key}-where")
        if where and not files:
            raise InputError(f"--{key}-where chooses among the features of --{key} FILE; give one")
        shared[key] = (
            _polygons(key, files, where, table, remarks) if files else getattr(options, key)
        )
    for key in ("existing", "protected"):
        if (file := getattr(options, key)) is not None:
            shared[key] = sites(key, file)
    table = replace(table, notes=(*table.notes, *remarks))
    groups = {"": table} if options.by is None else table.groups()
    problems = {
        label: _in_group(options, label, Problem, t, **shared) for label, t in groups.items()
    }
    for label, problem in problems.items():
        console.remark(*(note for note in problem._notes if note != groups[label]._summary()))
    return problems


def _in_group(options: Namespace, label: str, call: Callable[..., T], *args: Any, **more: Any) -> T:
    """Call a function for one group, and name the group if the input is bad."""
    try:
        return call(*args, **more)
    except InputError as error:
        if options.by is None:
            raise
        raise InputError(f"{options.by} {label!r}: {error}") from None


def input_files(options: Namespace) -> list[Path]:
    """The files that the command reads."""
    files = [options.file, options.region, options.existing, options.protected]
    return [Path(_split(file)[0]) for file in [*files, *(options.exclude or [])] if file]


def _split(file: str) -> tuple[str, str | None]:
    """FILE:LAYER as its two parts, unless there is a file of that whole name."""
    cuts = [] if os.path.exists(file) else [i for i, letter in enumerate(file) if letter == ":"]
    for cut in reversed(cuts):
        if file[cut + 1 :] and os.path.isfile(os.path.expanduser(file[:cut])):
            return file[:cut], file[cut + 1 :]
    return file, None


def _polygons(
    name: str, files: list[str], where: dict[str, str], table: Table, remarks: Remarks
) -> Any:
    import shapely

    regions, flag = [], f"{name}-where"
    for path, layer in map(_split, files):
        regions.append(read_region(path, table, layer, where=where, remarks=remarks, option=flag))
    return shapely.geometrycollections(shapely.get_parts(regions))


def _sites(name: str, file: str, table: Table, options: Namespace) -> Table:
    """Further points. They may use the demand's own column names, or any that are detected."""
    path, layer = _split(file)
    geographic = False if options.planar else None
    request = Request(
        weight="", layer=layer, geographic=geographic, dimension=table.points.shape[1]
    )
    alike = {
        key: getattr(options, key) for key in ("x", "y", "z", "encoding", "separator", "decimal")
    }
    try:
        sites = load(path, request)
    except InputError as error:
        try:
            sites = load(path, replace(request, **alike))
        except InputError:
            raise error from None
    sites._tell(Remarks(), warn=True, prefix=f"{name}: ")
    return sites
