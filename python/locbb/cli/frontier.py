"""`locbb frontier`."""

from argparse import Namespace
from functools import partial
from typing import Any

from locbb.api.frontier import Frontier, frontier
from locbb.cli import console, model, output
from locbb.errors import InputError
from locbb.reporting.layer import Layer
from locbb.reporting.result import FORMAT_VERSION


def run(options: Namespace) -> int:
    """Trace the frontier of each group, and report."""
    output.check_targets(options)
    counts = _counts(options)
    table, problems = model.read(
        options if counts is None else Namespace(**vars(options) | {"p": 1})
    )
    output.check_places(options, problems.values())
    trace = partial(frontier, distances=options.distances, p=counts)
    frontiers, interrupted = model.solve_groups(options, problems, trace)
    if any(problem.metric == "sphere" for problem in problems.values()):
        console.note("Distances are great-circle km.")
    output.report(
        options,
        table,
        {label: str(curve) for label, curve in frontiers.items()},
        {label: _document(curve) for label, curve in frontiers.items()},
        {label: _layer(curve) for label, curve in frontiers.items()},
    )
    if options.plot is not None:
        output.save_plot(options.plot, {label: curve.plot for label, curve in frontiers.items()})
    solved = all(any(r.locations is not None for r in c.results) for c in frontiers.values())
    return console.status(solved, interrupted)


def _counts(options: Namespace) -> range | None:
    """The numbers of facilities to solve for, unless the distance varies."""
    if not isinstance(options.p, tuple):
        if options.min_distance != 0:
            raise InputError("--min-distance is what this frontier varies; give --distances")
        return None
    least, most = options.p
    if most is None or not 1 <= least <= most:
        raise InputError("-p must run from 1 or more up to some number, as in -p 1..10")
    if options.distances is not None:
        raise InputError("a frontier varies either -p or --distances; give one number for -p")
    return range(least, most + 1)


def _document(curve: Frontier) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "distances" if curve.counts is None else "counts": curve._steps.tolist(),
        "results": [result.to_dict() for result in curve.results],
    }


def _layer(curve: Frontier) -> Layer:
    layers = [result._layer() for result in curve.results]
    varied = "min_distance" if curve.counts is None else "p"
    return Layer.stack(varied, list(zip(curve._steps.tolist(), layers, strict=True)))
