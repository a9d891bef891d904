"""From options and files to problems, and to the options of their solves."""

import re
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from locbb.checks import Floats
from locbb.cli import console, objectives
from locbb.errors import InputError
from locbb.problems.points import Problem
from locbb.reading.points import read_points
from locbb.reading.shapes import read_region, read_sites
from locbb.reading.table import Table

T = TypeVar("T")

_READING = ("x", "y", "z", "weight", "by", "encoding", "separator", "decimal", "crs")
_SOLVING = ("method", "rtol", "atol", "time_limit", "node_limit", "memory_limit", "threads", "seed")


def read_demand(options: Namespace) -> Table:
    """The points of FILE. Says how they were read."""
    path, layer = _split(options.file)
    geographic = True if options.metric == "sphere" else False if options.planar else None
    reading = {key: getattr(options, key) for key in _READING}
    table = read_points(path, layer=options.layer or layer, geographic=geographic, **reading)
    console.note(table)
    if table.geographic and options.metric not in (None, "sphere"):
        console.note(
            f"Warning: --metric {options.metric} measures degrees as if they were planar. "
            "Drop it for great-circle km, or add --planar if these are not degrees."
        )
    return table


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
    shared = {
        "objective": objectives.parse(options.objective, lambda f: _sites(f, table, options)),
        "p": options.p,
        "metric": options.metric,
        "min_distance": options.min_distance,
        "separation": options.separation,
    }
    if options.region is not None:
        anywhere = options.region == "anywhere"
        shared["region"] = "anywhere" if anywhere else _polygons([options.region], table)
    if options.exclude:
        shared["exclude"] = _polygons(options.exclude, table)
    for key in ("existing", "protected"):
        if (file := getattr(options, key)) is not None:
            shared[key] = _sites(file, table, options)
    groups = {"": table} if options.by is None else table.groups()
    return {label: _in_group(options, label, Problem, t, **shared) for label, t in groups.items()}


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
    """FILE:LAYER as its two parts."""
    match = re.fullmatch(r"(.+\.(?:gpkg|xlsx|xlsm|zip)):(.+)", file, re.IGNORECASE)
    return (match[1], match[2]) if match else (file, None)


def _polygons(files: list[str], table: Table) -> Any:
    import shapely

    regions = [read_region(path, table, layer) for path, layer in map(_split, files)]
    return shapely.geometrycollections(shapely.get_parts(regions))


def _sites(file: str, table: Table, options: Namespace) -> Floats:
    """Further points. They may use the demand's own column names, or any that are detected."""
    path, layer = _split(file)
    reading = {"layer": layer, "weight": False, "geographic": False if options.planar else None}
    alike = {key: getattr(options, key) for key in ("x", "y", "encoding", "separator", "decimal")}
    z = None if options.z is None else "z"
    try:
        sites = read_sites(path, table, **reading, z=z)
    except InputError as error:
        try:
            sites = read_sites(path, table, **reading, **alike, z=options.z)
        except InputError:
            raise error from None
    columns = f" from {' and '.join(map(repr, sites.columns))}" if sites.columns else ""
    console.note(" ".join([f"{file}: {len(sites):,} read{columns}.", *sites.omissions()]))
    return sites.points
