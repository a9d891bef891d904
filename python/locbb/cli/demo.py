"""`locbb demo`: three problems on real towns."""

import textwrap
from argparse import ArgumentParser, Namespace
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from locbb.api.solving import solve
from locbb.checks import Floats
from locbb.cli import console, output
from locbb.problems.points import Problem
from locbb.reading.points import read_points
from locbb.reading.table import Table
from locbb.reporting.result import Result

_CITY, _CLEARANCE, _DEPOTS = 500_000, 20, 5


def add_options(parser: ArgumentParser) -> None:
    """The flags of the command."""
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw them: png, svg or pdf")


def run(options: Namespace) -> int:
    """Solve the problems, and say what each shows."""
    if options.plot is not None:
        output.check_target("--plot", options.plot, output.PICTURES)
    towns = read_towns()
    print(f"{len(towns)} towns of Poland, weighted by population, with coordinates in km.")
    print("Data: GeoNames (geonames.org), CC BY 4.0.")
    results = {
        "A freight yard that big cities repel": _freight_yard(towns),
        "Two warehouses": _warehouses(towns),
        f"{_DEPOTS} waste sites, {_CLEARANCE} km from every town": _waste_sites(towns),
    }
    if options.plot is not None:
        output.save_plot(options.plot, {name: result.plot for name, result in results.items()})
    print("\nYour own data: locbb solve FILE, or see locbb solve --help.")
    return console.SOLVED


def read_towns() -> Table:
    """The shipped towns, labelled with their names."""
    with (resources.files("locbb") / "data" / "towns.csv").open("rb") as file:
        return read_points(file, weight="population", by="name")


def _freight_yard(towns: Table) -> Result:
    _heading(
        f"1. One freight yard. Towns attract it, but cities of over {_CITY:,} people repel it "
        "twice as strongly, so that there are several local optima."
    )
    people = towns.weights
    problem = Problem(towns, np.where(people > _CITY, -2 * people, people))
    local = _solve(towns, problem, "Local method", method="local")
    best = _solve(towns, problem, "Global search")
    print(f"   The local answer costs {local.value / best.value - 1:.1%} more than the optimum.")
    return best


def _warehouses(towns: Table) -> Result:
    _heading("2. Two warehouses. Each town uses the nearer; the total distance is minimised.")
    return _solve(towns, Problem(towns, p=2), "Global search")


def _waste_sites(towns: Table) -> Result:
    _heading(
        f"3. Waste sites: {_DEPOTS} of them, near the people but {_CLEARANCE} km from every town."
    )
    problem = Problem(towns, p=_DEPOTS, min_distance=_CLEARANCE)
    return _solve(towns, problem, "Global search")


def _heading(text: str) -> None:
    print(f"\n{textwrap.fill(text, 88, subsequent_indent='   ')}", flush=True)


def _solve(towns: Table, problem: Problem, name: str, **options: Any) -> Result:
    result = solve(problem, **options)
    proof = "no bound"
    if np.isfinite(result.bound):
        proof = f"proven bound {np.floor(result.bound):,.0f}, gap {result.gap:.1e}"
    print(f"   {name}: {result.status} in {result.stats.seconds:.2g} s")
    print(f"     value {result.value:,.0f} person-km, {proof}")
    for place in () if result.locations is None else result.locations:
        print(f"     ({place[0]:.2f}, {place[1]:.2f}), {_whereabouts(towns, place)}")
    return result


def _whereabouts(towns: Table, place: Floats) -> str:
    assert towns.labels is not None
    distances = np.linalg.norm(towns.points - place, axis=1)
    name, distance = towns.labels[distances.argmin()], distances.min()
    return f"in {name}" if distance < 0.5 else f"{distance:.0f} km from {name}"
