"""What the benchmarks of many facilities share. Times include building the problem."""

import argparse

import locbb
from common import duration, table, timed
from public import Data

ONE = "Value | Proven gap | Time | Within 1% after"
GROUP = "Proven | Worst gap | Most above the known value | Total time | Longest"


def solved(build, options, budget=0):
    return timed(lambda: locbb.solve(build(), **options), budget)


def gap(result):
    return "proven" if result.status == "optimal" else f"{100 * result.gap:.2g}%"


def reached(result, value):
    """The seconds until the value was as good as that."""
    sign = 1 if result.problem.objective.sense == "min" else -1
    return next(m.seconds for m in result.stats.history if sign * m.value <= sign * value)


def one(build, options):
    result, seconds = solved(build, options)
    nearly = result.value * (1.01 if result.problem.objective.sense == "min" else 0.99)
    return f"{result.value:.9g}", gap(result), duration(seconds), duration(reached(result, nearly))


def summary(runs, targets):
    results, times = zip(*runs, strict=True)
    proven = sum(result.status == "optimal" for result in results)
    above = max(result.value / target - 1 for result, target in zip(results, targets, strict=True))
    worst = gap(max(results, key=lambda result: result.gap))
    return (
        f"{proven} of {len(results)}",
        worst,
        f"{above:+.4%}",
        duration(sum(times)),
        duration(max(times)),
    )


def group(builds, targets, options):
    return summary([solved(build, options) for build in builds], targets)


def main(description, tables):
    names = [rows.__name__ for rows in tables]
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", nargs="?", help="a folder of public instances")
    parser.add_argument("--tables", nargs="+", choices=names, default=names)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    options = {"time_limit": arguments.time_limit, "threads": arguments.threads}
    for rows, (title, header) in tables.items():
        if rows.__name__ in arguments.tables:
            try:
                table(title, header, rows(Data(arguments.data), options))
            except FileNotFoundError as error:
                print(f"\nThe rest needs {error}.")
