"""`frontier`: what each minimum distance costs, or what one more facility buys."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from locbb import checks
from locbb.api.batch import solve_many
from locbb.api.counts import solve_counts
from locbb.api.solving import checked_run, revise, settle
from locbb.checks import Floats, Ints
from locbb.errors import InputError
from locbb.frozen import read_only
from locbb.problems import rules
from locbb.problems.base import Choice
from locbb.problems.nearest import NearestProblem
from locbb.problems.points import Problem
from locbb.problems.sites import TOO_CLOSE, Sites
from locbb.reporting.result import Result
from locbb.status import Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STEPS = 11
_MOST_COUNTS = 10_000

_LIMITS = ("time_limit", "node_limit", "memory_limit", "threads")
"""The options that also apply to the search for the largest clearance."""


@dataclass(frozen=True, eq=False)
class Frontier:
    """The best choice for each minimum distance, or for each number of facilities.

    Values and bounds never improve with the distance.
    """

    distances: Floats | None
    """In ascending order. With one `min_distance` a point, these are factors on those."""
    results: tuple[Result, ...]
    counts: Ints | None = None
    """The numbers of facilities, in ascending order, if those vary rather than the distance."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(read_only(state))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw value and bound against the distance or the number. This needs the `plot` extra."""
        from locbb.reporting.plots import curves

        if self.counts is not None:
            return curves.counts(self.counts, self.results, ax)
        return curves.frontier(self._steps, self.results, ax)

    @property
    def _steps(self) -> Any:
        return self.distances if self.counts is None else self.counts

    def __str__(self) -> str:
        first, gains = "distance", [""] * (len(self.results) + 1)
        if self.counts is not None:
            first, gains = "p", [f" {gain:>16}" for gain in ("gain", *self._gains())]
        rows = [f"{first:>12} {'value':>16} {'bound':>16}{gains[0]}  status"]
        rows += [
            f"{step:12.6g} {each.value:16.8g} {each._short_bound(8):16.8g}{gain}  {each.status}"
            for step, each, gain in zip(self._steps, self.results, gains[1:], strict=True)
        ]
        return "\n".join(rows)

    def _gains(self) -> list[str]:
        """How much better each value is than the one before."""
        sign = self.results[0].problem._instance.sign
        values = sign * np.array([math.nan, *(result.value for result in self.results)])
        gains = (before - now for before, now in pairwise(values.tolist()))
        return [f"{gain + 0.0:.8g}" if math.isfinite(gain) else "" for gain in gains]


def frontier(
    problem: NearestProblem,
    distances: ArrayLike | None = None,
    *,
    p: Iterable[int] | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> Frontier:
    """Solve `problem` with each of `distances` in place of its `min_distance`.

    By default there are 11, from 0 to the largest clearance that p facilities can keep.
    If the problem has one `min_distance` for each protected point, they are factors on those.

    With `p`, such as `range(1, 11)`, solve it for each of those numbers of facilities instead.
    `options` are those of `solve`; limits apply to each solve. With an `executor`, each is a task.

    >>> import locbb
    >>> homes = locbb.Problem([(0, 0), (4, 0), (0, 3), (4, 3)], [5, 1, 1, 1])
    >>> [round(result.value, 2) for result in frontier(homes, [0, 2.5, 3]).results]
    [12.0, 20.0, nan]
    >>> [round(result.value, 2) for result in frontier(homes, p=[1, 3]).results]
    [12.0, 3.0]
    """
    if not isinstance(problem, NearestProblem):
        raise InputError(
            f"problem must be a Problem, a NetworkProblem or a MatrixProblem, not "
            f"{type(problem).__name__}, which has no min_distance"
        )
    if p is not None:
        if distances is not None:
            raise InputError("a frontier varies either p or distances; drop one of them")
        counts = _counts(p)
        return Frontier(
            None, tuple(solve_counts(problem, counts.tolist(), executor, options)), counts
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


def _counts(p: Any) -> Ints:
    if not np.iterable(p) or isinstance(p, str):
        raise InputError(f"p must list numbers of facilities, such as range(1, 11), not {p!r}")
    listed = list(islice(p, _MOST_COUNTS + 1))
    if not 0 < len(listed) <= _MOST_COUNTS:
        raise InputError(f"p must list from 1 to {_MOST_COUNTS:,} numbers of facilities")
    counts = np.unique([rules.facilities("each p", count, least=1) for count in listed])
    counts.flags.writeable = False
    return counts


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
    stacked = best.locations.repeat(problem._instance.p, axis=0)
    return best.value * (1 - 1e-12), [stacked] * problem._instance.plain


def _clearest_sites(problem: NearestProblem, sites: Sites) -> float:
    """The largest factor on `min_distance` that leaves a site for each facility."""
    rows = sites.without(TOO_CLOSE, np.zeros(len(sites), bool)).open
    clearances = np.sort(problem._clearances(sites)[rows])[::-1][
        max(problem._stated.fewest - 1, 0) :
    ]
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
            result = revise(result, best[0], sign * best[1], result, options)
        checked.insert(0, result)

    shared, strongest = list[Result](), checked[0]
    for result in checked:
        if not sign * strongest.bound > sign * result.bound:
            strongest = result
        elif result.status is not Status.UNBOUNDED:
            result = revise(result, result._choice, result.value, strongest, options)
        shared.append(result)
    return shared
