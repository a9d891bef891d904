"""`locbb frontier`."""

from argparse import Namespace
from functools import partial
from typing import Any

from locbb.api.frontier import Frontier, frontier
from locbb.cli import console, model, output
from locbb.reporting.layer import Layer
from locbb.reporting.result import FORMAT_VERSION


def run(options: Namespace) -> int:
    """Trace the frontier of each group, and report."""
    output.check_targets(options)
    table, problems = model.read(options)
    output.check_places(options, problems.values())
    trace = partial(frontier, distances=options.distances)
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


def _document(curve: Frontier) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "distances": curve.distances.tolist(),
        "results": [result.to_dict() for result in curve.results],
    }


def _layer(curve: Frontier) -> Layer:
    layers = [result._layer() for result in curve.results]
    return Layer.stack("min_distance", list(zip(curve.distances.tolist(), layers, strict=True)))
