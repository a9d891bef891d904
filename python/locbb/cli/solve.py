"""`locbb solve`."""

from argparse import Namespace
from dataclasses import replace
from functools import partial

from locbb.cli import console, model, output
from locbb.io import writers
from locbb.result import Result
from locbb.solvers.dispatch import solve


def run(options: Namespace) -> int:
    """Solve each group, and report."""
    output.check_targets(options)
    table = model.read_demand(options)
    problems = model.problems(options, table)
    results: dict[str, Result] = {}
    with console.gentle_interrupt() as pressed:
        solving = model.solve_options(options) | {"callback": lambda _: pressed.is_set()}
        for label, problem in problems.items():
            result = model.in_group(options, label, solve, problem, **solving)
            stopped = result.status == "stopped"
            results[label] = replace(result, message="Ctrl-C was pressed.") if stopped else result
            if pressed.is_set():
                console.note_interruption(len(problems) - len(results))
                break

    output.report(
        options,
        table,
        {label: str(result) for label, result in results.items()},
        {label: result.to_dict() for label, result in results.items()},
        output.stacked(options, {label: r._layer() for label, r in results.items()}),
    )
    if options.assignment is not None:
        groups = table.groups()
        layers = {label: output.assignment(groups[label], r) for label, r in results.items()}
        writers.write_layer(options.assignment, output.stacked(options, layers), "assignment")
    if options.plot is not None:
        panels = {label: partial(r.plot, kind=options.plot_kind) for label, r in results.items()}
        output.save_plot(options.plot, panels)
    if pressed.is_set():
        return console.INTERRUPTED
    solved = all(result.locations is not None for result in results.values())
    return console.SOLVED if solved else console.UNSOLVED
