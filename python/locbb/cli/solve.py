"""`locbb solve`."""

from argparse import Namespace
from dataclasses import replace
from functools import partial

from locbb.api.solving import solve
from locbb.cli import console, model, output
from locbb.reporting import writers
from locbb.reporting.result import Result


def run(options: Namespace) -> int:
    """Solve each group, and report."""
    output.check_targets(options)
    table, problems = model.read(options)
    output.check_places(options, problems.values())
    found, interrupted = model.solve_groups(options, problems, solve)
    results = {label: _worded(result) for label, result in found.items()}
    output.report(
        options,
        table,
        {label: _text(result) for label, result in results.items()},
        {label: result.to_dict() for label, result in results.items()},
        {label: result._layer() for label, result in results.items()},
    )
    if options.assignment is not None:
        layers = {label: output.assignment(problems[label], r) for label, r in results.items()}
        writers.write_layer(options.assignment, output.stacked(options, layers), "assignment")
    if options.plot is not None:
        panels = {label: partial(r.plot, kind=options.plot_kind) for label, r in results.items()}
        output.save_plot(options.plot, panels)
    return console.status(all(r.locations is not None for r in results.values()), interrupted)


def _text(result: Result) -> str:
    """The summary, without the notes on the input, which went to standard error."""
    return str(replace(result, problem=result.problem._with_notes()))


def _worded(result: Result) -> Result:
    """Here the callback is Ctrl-C."""
    return replace(result, message="Ctrl-C was pressed.") if result.status == "stopped" else result
