"""The files that options name."""

import csv
import os
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from locbb.cli import console, rules
from locbb.errors import InputError
from locbb.geometry import crs as systems
from locbb.reading import names
from locbb.reading.points import load
from locbb.reading.shapes import read_region
from locbb.reading.sheet import Request
from locbb.reading.table import Table
from locbb.remarks import Remarks

Loader = Callable[[Any, Request], Table]

TEXT = ("encoding", "separator", "decimal")
_READING = ("x", "y", "z", "weight", "name", "by", *TEXT)


def read_demand(options: Namespace, loader: Loader = load, **changes: Any) -> Table:
    """The points of FILE. Says how they were read."""
    path, request = requested(options, options.file)
    table = loader(path, replace(request, **changes))
    console.remark(table._summary())
    table._tell(told := Remarks(), warn=True)
    console.remark(*told)
    return table


def requested(options: Namespace, file: str) -> tuple[str, Request]:
    """The path of the main file, and what the options say of it."""
    path, layer = split(file)
    if layer is not None and options.layer not in (None, layer):
        raise InputError(f"--layer {options.layer} contradicts {file}; drop one of them")
    if (options.x is None) != (options.y is None):
        raise InputError("name both coordinate columns, --x and --y, or neither")
    return path, Request(
        **{key: getattr(options, key) for key in _READING},
        crs=systems.checked(options.crs),
        layer=layer or options.layer,
        geographic=True if options.metric == "sphere" else False if options.planar else None,
        where=conditions(options, "where"),
        aside=rules.columns(options),
    )


def conditions(options: Namespace, flag: str) -> dict[str, str]:
    """The COL=VALUE that one flag was given, any number of times."""
    found: dict[str, str] = {}
    for text in getattr(options, flag.replace("-", "_")) or ():
        column, equals, value = (part.strip() for part in text.partition("="))
        if not (column and equals):
            raise InputError(f"--{flag} {text!r} must be COL=VALUE, such as name=Ohio")
        if found.setdefault(column, value) != value:
            raise InputError(f"--{flag} gives {column!r} two values, and no row has both; keep one")
    return found


def listed(text: str) -> list[str]:
    """The names in a list with commas. Double quotes keep a name with a comma together."""
    rows = csv.reader(text.splitlines(), skipinitialspace=True)
    return [name.strip() for row in rows for name in row if name.strip()]


def input_files(options: Namespace) -> list[Path]:
    """The files that the command reads."""
    files = [options.file, options.region, options.existing, options.protected]
    files += [options.candidates, options.matrix, *(options.exclude or [])]
    return [Path(split(file)[0]) for file in files if file]


def split(file: str) -> tuple[str, str | None]:
    """FILE:LAYER as its two parts, unless there is a file of that whole name."""
    cuts = [] if os.path.exists(file) else [i for i, letter in enumerate(file) if letter == ":"]
    for cut in reversed(cuts):
        if file[cut + 1 :] and os.path.isfile(os.path.expanduser(file[:cut])):
            return file[:cut], file[cut + 1 :]
    return file, None


def polygons(
    name: str, files: list[str], where: dict[str, str], table: Table, remarks: Remarks
) -> Any:
    """The shapes in all of `files`, in the system of `table`."""
    import shapely

    regions, flag = [], f"{name}-where"
    for path, layer in map(split, files):
        regions.append(read_region(path, table, layer, where=where, remarks=remarks, option=flag))
    return shapely.geometrycollections(shapely.get_parts(regions))


def sites(
    name: str, file: str, table: Table | None, options: Namespace, loader: Loader = load
) -> Table:
    """Further points. They may use the demand's own column names, or any that are detected."""
    path, layer = split(file)
    alone = table is None or not table.points.size
    request = Request(
        weight="",
        layer=layer,
        aside=rules.columns(options),
        geographic=False if options.planar else None,
        crs=systems.checked(options.crs) if alone else None,
        dimension=None if table is None or alone else table.points.shape[1],
    )
    alike = {key: getattr(options, key) for key in ("x", "y", "z", *TEXT)}
    tries = [request, replace(request, **alike)]
    try:
        found = loader(path, tries[alone])
    except InputError as error:
        try:
            found = loader(path, tries[not alone])
        except InputError:
            raise error from None
    found._tell(Remarks(), warn=True, prefix=f"{name}: ")
    if found._sheet is not None and (
        named := names.matches(found._sheet.names, options.name or "")
    ):
        return replace(found, _name_column=named[0])
    return found
