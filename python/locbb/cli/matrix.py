"""`--matrix`: from options and files to a `MatrixProblem`."""

import os
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from locbb.cli import console, files, objectives, rules
from locbb.errors import InputError
from locbb.problems.matrix import MatrixProblem, columns_named
from locbb.reading.distances import matching
from locbb.reading.distances.beside import load_beside, read_names
from locbb.reading.distances.matrix import Matrix, Names, size
from locbb.reading.distances.pairs import read_pairs
from locbb.reading.distances.wide import read_wide
from locbb.reading.sheet import Request
from locbb.reading.table import Table

_SPATIAL = ("metric", "region", "region-where", "exclude-where", "separation")
_OF_COORDINATES = ("x", "y", "z", "crs", "planar")


def read(options: Namespace) -> tuple[Table | None, Callable[..., MatrixProblem]]:
    """The rows of FILE if there is one, and what makes a problem of a group of them."""
    _check(options)
    matrix = _read_matrix(options).without_columns([options.max_distance, options.loads])
    console.remark(f"Read the distances between {size(*matrix.table.shape[::-1])}.")
    table = None if options.file is None else _read_demand(options, matrix)
    if options.weight and matrix.weights is None and table is None:
        raise InputError(f"--weight {options.weight!r} is not a column of {options.matrix}")
    plots = options.candidates
    if plots not in (None, "demand"):
        plots = files.sites("candidates", plots, table, options, load_beside)
    sites = partial(
        _named, matrix.sites or (plots._own_names if isinstance(plots, Table) else None)
    )
    shared: dict[str, Any] = {
        "objective": objectives.parse(options.objective, sites),
        **rules.arguments(options),
        "candidates": plots,
        "existing": sites(options.existing) if options.existing else None,
        "exclude": [site for text in options.exclude or () for site in sites(text)],
        "min_distance": options.min_distance,
    }
    if options.protected is not None:
        shared["protected"] = _named(
            matrix.demand or (table.names if table else None), options.protected
        )

    def state(group: Table | None) -> MatrixProblem:
        whole = group is None or not (options.where or options.by)
        return MatrixProblem(matrix if whole else _part(matrix, group), points=group, **shared)

    return table, state


def _check(options: Namespace) -> None:
    """Refuse the options that would have no effect."""

    def refuse(flags: tuple[str, ...], reason: str) -> None:
        for flag in flags:
            if getattr(options, flag.replace("-", "_")):
                raise InputError(f"--{flag} {reason}")

    refuse(_SPATIAL, "does not go with --matrix, whose sites and distances are given; drop it")
    if options.file is None:
        refuse(("by",), "names a column of FILE, the demand points; give that beside --matrix")
        if options.pairs is None:
            refuse(("where",), "chooses among the rows of FILE or of --pairs; give one of them")
        else:
            refuse(("name",), "is for FILE; --pairs gives the names")
        if options.candidates is None:
            refuse(_OF_COORDINATES, "is for FILE or --candidates, as --matrix has no coordinates")


def _read_matrix(options: Namespace) -> Matrix:
    """Beside FILE, only the options on its weights and on how text is written apply to it."""
    if options.file is None:
        path, request = files.requested(options, options.matrix)
    else:
        path, layer = files.split(options.matrix)
        shared = {key: getattr(options, key) for key in ("weight", *files.TEXT)}
        request = Request(layer=layer, **shared)
    if options.pairs is None:
        return read_wide(path, request)
    named = {"objective": objectives.parse(options.objective, lambda _: ())}
    others = columns_named(rules.arguments(options) | named)
    return read_pairs(path, options.pairs, request, lenient=options.file is not None, others=others)


def _read_demand(options: Namespace, matrix: Matrix) -> Table:
    """FILE need not have the column of weights, if the matrix has."""
    try:
        return files.read_demand(options, load_beside)
    except InputError:
        if matrix.weights is None:
            raise
        return files.read_demand(options, load_beside, weight="")


def _part(matrix: Matrix, group: Table | None) -> Matrix:
    """The rows of the matrix that `--where` or `--by` has left in FILE."""
    if matrix.demand is None or group is None:
        raise InputError("--where and --by need a matrix with names, to find its rows by those")
    for _, names in matching.keys(group):
        if (rows := matching.positions(names, matrix.demand)).min() >= 0:
            return matrix.of_demand(np.unique(rows))
    raise InputError(matching.unmatched("--matrix", group.names or ("",), matrix.demand, "point"))


def _named(known: Names | None, text: str) -> list[Any]:
    """The names in a list or in a file. Where there are no names, numbers serve."""
    if known and text in known:
        return [text]
    path, layer = files.split(text)
    if known and os.path.isfile(os.path.expanduser(path)):
        return list(read_names(path, Request(layer=layer), known))
    return [int(x) if x.isdecimal() and not known else x for x in files.listed(text)]
