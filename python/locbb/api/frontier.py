"""`frontier`: what each minimum distance costs."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from locbb import checks
from locbb.api.batch import solve_many
from locbb.api.solving import checked_run, revise, settle
from locbb.checks import Floats
from locbb.errors import InputError
from locbb.frozen import read_only
from locbb.problems.base import Choice
from locbb.problems.nearest import NearestProblem
from locbb.problems.points import Problem
from locbb.problems.sites import TOO_CLOSE, Sites
from locbb.reporting.result import Result
from locbb.status import Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STEPS = 11

_LIMITS = ("time_limit", "node_limit", "memory_limit", "threads")
"""The options that also apply to the search for the largest clearance."""


@dataclass(frozen=True, eq=False)
class Frontier:
    """The best choice for each minimum distance. Values and bounds never improve along it."""

    distances: Floats
    """In ascending order. With one `min_distance` a point, these are factors on those."""
    results: tuple[Result, ...]

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(read_only(state))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw value and bound against the distance. This needs the `plot` extra."""
        from locbb.reporting.plots.curves import frontier

        return frontier(self.distances, self.results, ax)

    def __str__(self) -> str:
        rows = [f"{'distance':>12} {'value':>16} {'bound':>16}  status"]
        rows += [
            f"{distance:12.6g} {result.value:16.8g} {result._short_bound(8):16.8g}  {result.status}"
            for distance, result in zip(self.distances, self.results, strict=True)
        ]
        return "\n".join(rows)


def frontier(
    problem: NearestProblem,
    distances: ArrayLike | None = None,
    *,
    executor: Executor | None = None,
    **options: Any,
) -> Frontier:
    """Solve `problem` with each of `distances` in place of its `min_distance`.

    By default there are 11, from 0 to the largest clearance that p facilities can keep.
    If the problem has one
    `min_distance` for each protected point, they are factors on those. `options` are those of
    `solve`; limits apply to each distance. With an `executor`, each distance is one task.

    >>> import locbb
    >>> homes = locbb.Problem([(0, 0), (4, 0), (0, 3), (4, 3)], [5, 1, 1, 1])
    >>> [round(result.value, 2) for result in frontier(homes, [0, 2.5, 3]).results]
    [12.0, 20.0, nan]
    """
    if not isinstance(problem, NearestProblem):
        raise InputError(
            f"problem must be a Problem, a NetworkProblem or a MatrixProblem, not "
            f"{type(problem).__name__}, which has no min_distance"
        )
    known: list[Floats] = []
    if distances is None:
        clearance, known = _clearest(problem, options)
        distances = np.linspace(0, clearance, _STEPS)
    steps = checks.non_negative("distances", checks.floats("distances", distances))
    if steps.ndim != 1 or len(steps) == 0:
        raise InputError(f"distances has shape {steps.shape}; give a list of one or more numbers")
    steps = np.sort(steps)
    steps.flags.writeable = False
    problems = [_at(problem, float(step)) for step in steps]
    results = solve_many(problems, executor=executor, **options)
    return Frontier(steps, tuple(_share(results, known, options)))


def _at(problem: NearestProblem, distance: float) -> NearestProblem:
    radii = problem.min_distance
    scaled = distance if isinstance(radii, float) else distance * radii
    return problem._keeping(scaled)


def _clearest(problem: NearestProblem, options: dict[str, Any]) -> tuple[float, list[Floats]]:
    """The largest clearance, and any choices that are known to have it."""
    unit = _at(problem, 1.0)
    if not unit._stated.keeps_away:
        raise InputError("no point is protected, so distance costs nothing; give protected points")
    if unit._sites is not None:
        return _clearest_sites(unit, unit._sites), []
    if isinstance(problem, Problem) and problem._stated.area.unlimited:
        raise InputError('with region="anywhere" no clearance is the largest; give distances')
    limits = {name: options[name] for name in _LIMITS if name in options}
    best = settle(problem._instance.clearance(), checked_run(rtol=1e-9, **limits))
    if best.locations is None or not math.isfinite(best.value):
        raise InputError(f"there is no largest clearance; give distances. {best.message}")
    return best.value * (1 - 1e-12), [best.locations.repeat(problem.p, axis=0)]


def _clearest_sites(problem: NearestProblem, sites: Sites) -> float:
    """The largest factor on `min_distance` that leaves a site for each facility."""
    rows = sites.without(TOO_CLOSE, np.zeros(len(sites), bool)).open
    clearances = np.sort(problem._clearances(sites)[rows])[::-1][problem.p - 1 :]
    largest = float(clearances.max(where=clearances < np.inf, initial=0))
    if not largest:
        raise InputError(
            "any minimum distance leaves fewer sites than facilities, or strikes none out; "
            "give other candidates or protected points, or give distances"
        )
    return largest


def _share(results: Sequence[Result], known: list[Floats], options: dict[str, Any]) -> list[Result]:
    """Independent results for ascending distances, each improved by what the others found.

    A longer distance only removes choices. So its choices serve all shorter ones, and its optimum
    obeys their bounds.
    """
    sign = 1.0 if results[0].problem.sense == "min" else -1.0
    found = [(r._choice, sign * r.value) for r in results if r.locations is not None]
    found += [(Choice(x, None), sign * results[0].problem.evaluate(x)) for x in known]
    found = sorted((each for each in found if each[1] < math.inf), key=lambda each: each[1])

    # Each bound first faces the best choice, so that no false one is passed on.
    checked: list[Result] = []
    best = (Choice(None, None), math.inf)
    for result in results[::-1]:
        better = (each for each in found if each[1] < best[1])
        best = next((each for each in better if result.problem._allows(each[0])), best)
        if result.status is not Status.UNBOUNDED:
            result = revise(result, best[0], sign * best[1], result.bound, options)
        checked.insert(0, result)

    bounds = np.maximum.accumulate([sign * result.bound for result in checked])
    shared: list[Result] = []
    for result, bound in zip(checked, bounds, strict=True):
        if bound > sign * result.bound and result.status is not Status.UNBOUNDED:
            result = revise(result, result._choice, result.value, sign * bound, options)
        shared.append(result)
    return shared
