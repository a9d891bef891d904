"""Print and save what a command found."""

import itertools
import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from locbb.cli import console, files
from locbb.errors import InputError, require
from locbb.problems.matrix import MatrixProblem
from locbb.problems.nearest import NearestProblem
from locbb.reading.table import Table
from locbb.reporting import writers
from locbb.reporting.atomic import replacing
from locbb.reporting.layer import Layer
from locbb.reporting.result import Result

PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_MOST_PANELS = 60


def add_options(parser: ArgumentParser, *, frontier: bool) -> None:
    """The flags that say what to print and to save."""
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON in place of the summary")
    add("--output", "-o", type=Path, metavar="FILE", help="facilities: csv, json, geojson or gpkg")
    add("--plot", type=Path, metavar="FILE", help="a picture: png, svg or pdf")
    if frontier:
        parser.set_defaults(assignment=None)
    else:
        add(
            "--plot-kind",
            choices=("map", "history", "cells"),
            default="map",
            help="the map (default), value and bound over time, or the cells searched",
        )
        add("--assignment", type=Path, metavar="FILE", help="who serves whom: csv, geojson or gpkg")
    add(
        "--progress",
        action=BooleanOptionalAction,
        help="show a progress bar (default: on a terminal)",
    )


def check_targets(options: Namespace) -> None:
    """Refuse files that could not be written, before any time is spent on solving."""
    taken = files.input_files(options)
    for flag, path, suffixes in [
        ("--output", options.output, (".json", *writers.LAYER_FORMATS)),
        ("--assignment", options.assignment, writers.LAYER_FORMATS),
        ("--plot", options.plot, PICTURES),
    ]:
        if path is not None:
            check_target(flag, path, suffixes)
            if any(path.resolve() == other.resolve() for other in taken):
                raise InputError(f"{flag} {path} would replace a file in use; choose another name")
            taken.append(path)


def check_places(options: Namespace, problems: Iterable[NearestProblem]) -> None:
    """Refuse to write a map of what has no coordinates."""
    for problem in problems:
        if isinstance(problem, MatrixProblem):
            for flag, path, places, source in [
                ("--output", options.output, problem.candidates, "--candidates FILE"),
                ("--assignment", options.assignment, problem.points, "FILE"),
            ]:
                if places is None and path and path.suffix.lower() not in (".csv", ".json"):
                    raise InputError(
                        f"{flag} {path} needs coordinates; give them in {source}, or write a .csv"
                    )


def check_target(flag: str, path: Path, suffixes: Collection[str]) -> None:
    """Refuse a path of an unknown format, or in a missing folder."""
    suffix = path.suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"{flag} {path} must end in one of {', '.join(suffixes)}")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{flag} {path} must be a file in a folder that exists")
    if suffix in PICTURES:
        require("matplotlib")
    if suffix == ".gpkg":
        require("geopandas")


def report(
    options: Namespace,
    table: Table | None,
    texts: dict[str, str],
    documents: dict[str, dict[str, Any]],
    layers: dict[str, Layer],
) -> None:
    """Print each group's text or document, and then write `--output`."""
    table = Table(np.empty((0, 0)), np.empty(0)) if table is None else table
    reading = {
        "columns": list(table.columns),
        "weight_column": table.weight_column,
        "rows_without_coordinates": list(table.without_coordinates),
        "rows_without_weight": list(table.without_weight),
    }
    documents = {label: document | {"input": reading} for label, document in documents.items()}
    document = documents[""] if options.by is None else documents
    if options.json:
        sys.stdout.write(writers.to_json(document))
    elif options.by is None:
        print(texts[""])
    else:
        blocks = (f"{options.by}: {label or '(empty)'}\n{text}" for label, text in texts.items())
        print(console.printable("\n\n".join(blocks)))
    if options.output is not None and options.output.suffix.lower() == ".json":
        writers.write_json(options.output, document)
    elif options.output is not None:
        writers.write_layer(options.output, stacked(options, layers), "facilities")


def save_plot(path: Path, panels: Mapping[str, Callable[[Any], object]]) -> None:
    """Draw a panel for each label, and save the picture."""
    from locbb.reporting.plots import style

    if len(panels) > _MOST_PANELS:
        console.note(f"The plot shows the first {_MOST_PANELS} of {len(panels)} groups.")
    figure = style.panels(dict(itertools.islice(panels.items(), _MOST_PANELS)))
    with replacing(path) as draft:
        style.save(figure, draft)


def stacked(options: Namespace, layers: dict[str, Layer]) -> Layer:
    """The layers of all groups as one."""
    return layers[""] if options.by is None else Layer.stack("group", list(layers.items()))


def assignment(problem: NearestProblem, result: Result) -> Layer:
    """The demand points, each with its row in the file, its facility, and any names.

    With `split`, a point has a record for each of its facilities, with the share.
    """
    table, count = problem._table, len(problem.weights)
    rows = np.arange(count) + 1 if table is None or table.rows is None else table.rows
    served: list[Any] = [None] * count if result.assignment is None else result.assignment.tolist()
    columns = {"row": rows.tolist(), "weight": problem.weights.tolist(), "facility": served}
    names, existing = None if table is None else table.names, None
    if isinstance(problem, MatrixProblem):
        names, existing = problem.demand_names, problem._sites.named(problem.existing)
    columns |= {"name": names} if names else {}
    known = [*(result._names or ()), *(existing or ())]
    if problem._sites is not None and problem._sites.names is not None:
        columns["facility_name"] = list(map(dict(enumerate(known)).get, served))
    records = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    points = np.empty((count, 0)) if table is None else table.points
    layer = Layer(tuple(columns), records, points, problem.crs)
    return _shared(layer, result, dict(enumerate(known))) if problem.split else layer


def _shared(layer: Layer, result: Result, names: dict[int, str]) -> Layer:
    """`layer` with a record for each share. A point that nobody serves keeps its one, with 0."""
    shares: list[list[tuple[Any, float]]] = [[] for _ in layer.records]
    for row, facility, share in result._entries() or ():
        shares[int(row)].append((facility, share))
    records, rows = [], []
    for row, (record, own) in enumerate(zip(layer.records, shares, strict=True)):
        for facility, share in own or [(record["facility"], 0.0)]:
            named = {"facility_name": names.get(facility)} if "facility_name" in record else {}
            records.append(record | {"facility": facility, "share": share} | named)
            rows.append(row)
    return Layer((*layer.fields, "share"), records, layer.points[rows], layer.crs)
