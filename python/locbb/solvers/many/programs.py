"""Binary programs that choose p of some places, solved by HiGHS."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from locbb.checks import Floats, Ints
from locbb.solvers.many.scene import Scene

_OPTIMAL, _STOPPED, _INFEASIBLE = 0, 1, 2
"""Statuses of `scipy.optimize.milp`."""

_MOST_ROUNDS = 4


class _Choice(NamedTuple):
    status: int
    chosen: list[int] | None = None
    """The binary variables at 1, if HiGHS found a solution."""
    rest: Floats | None = None
    """The values of the other variables."""


def fractional_cover(sets: list[Any], count: int) -> float:
    """A lower bound on how many of `sets` it takes to cover `count` points.

    With any weights on the points, it takes their total over that of the heaviest set.
    """
    from scipy.optimize import linprog

    table = _incidence(sets, count).T
    if len(np.unique(table.indices)) < count:
        return np.inf
    weights = linprog(-np.ones(count), table, np.ones(len(sets))).x
    weights = np.ones(count) if weights is None else np.maximum(weights, 0)
    return float(weights.sum() / (table @ weights).max() * (1 - 1e-10))


def covering(
    scene: Scene, sets: list[Any], count: int, clashes: Ints | None = None
) -> tuple[bool, list[int] | None]:
    """Whether p of `sets` may cover `count` points, and some that do if they are found."""
    rules = [(_incidence(sets, count), 1, np.inf)]
    options = {"node_limit": 200, "mip_rel_gap": 1.0}  # any cover will do
    status, chosen, _ = _choose(scene, len(sets), np.ones(len(sets)), rules, clashes, options)
    return status != _INFEASIBLE, chosen


def _incidence(sets: list[Any], count: int) -> Any:
    """A row for each point and a column for each set."""
    from scipy.sparse import csc_array

    starts = np.cumsum([0, *(len(members) for members in sets)])
    points = np.concatenate([[], *sets]).astype(int)
    return csc_array((np.ones(len(points)), points, starts), (count, len(sets)))


def cheapest(
    scene: Scene, costs: Floats, standing: Floats, levels: list[Floats], clashes: Ints | None
) -> Iterator[list[int]]:
    """Choices for the p-median, the last of them the best unless a limit was met.

    `costs` has a row a place, and `standing` is what each point pays if no place serves it. For
    any level L up to that, a point pays at least L − Σ (L − cost)⁺ over the chosen places, which is
    exact if L is what it pays. The program starts with some `levels`, and gains those it lacks.
    """
    from scipy import sparse

    count, n = costs.shape
    unit = float(np.ptp(costs)) or 1.0
    costs, standing, levels = costs / unit, standing / unit, [level / unit for level in levels]
    least = np.minimum(costs.min(axis=0), standing)

    def cuts(level: Floats, points: Any) -> tuple[Any, Floats, float]:
        level = np.minimum(level, standing)[points]
        savings = sparse.csr_array(np.maximum(level - costs[:, points], 0).T)
        excess = sparse.eye_array(n, format="csr")[points]
        return sparse.hstack([savings, excess]), level - least[points], np.inf

    rules = [cuts(level, slice(None)) for level in levels]
    objective, options = np.r_[np.zeros(count), np.ones(n)], {"node_limit": 500, "mip_rel_gap": 0.0}
    for _ in range(_MOST_ROUNDS):
        status, chosen, excess = _choose(scene, count, objective, rules, clashes, options)
        if chosen is None or excess is None:
            return
        yield chosen
        paid = np.minimum(costs[chosen or [0]].min(axis=0), standing)
        short = np.flatnonzero(paid - least > excess + 1e-5)  # beyond HiGHS' tolerance
        if status != _OPTIMAL or not len(short):
            return
        rules.append(cuts(paid, short))


def _choose(
    scene: Scene,
    count: int,
    objective: Floats,
    rules: list[Any],
    clashes: Ints | None,
    options: Any,
) -> _Choice:
    """Minimise with at most p of the first `count` variables at 1.

    With `clashes` it is exactly p, and never both of a pair.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import coo_array

    campaign, binary = scene.campaign, np.arange(len(objective)) < count
    p = campaign.instance.p
    rules = [*rules, (binary[None] * 1.0, 0 if clashes is None else p, p)]
    if clashes is not None:
        entries = np.ones(clashes.size), (np.arange(clashes.size) // 2, clashes.ravel())
        rules.append((coo_array(entries, (len(clashes), len(objective))), 0, 1))
    options = {**options, "time_limit": campaign.seconds_until(scene.share)}
    constraints = [LinearConstraint(*rule) for rule in rules]
    bounds, kinds = Bounds(0, np.where(binary, 1, np.inf)), binary.astype(int)
    program = partial(milp, objective, integrality=kinds, bounds=bounds, constraints=constraints)
    result = _attended(scene, partial(program, options=options))
    campaign.nodes += 1 if result is None else max(1, result.get("mip_node_count") or 0)
    campaign.hurried |= campaign.seconds_until(scene.share) == 0
    campaign.offer(None)
    if result is None or result.x is None:
        return _Choice(_STOPPED if result is None else result.status)
    return _Choice(result.status, np.flatnonzero(result.x[:count] > 0.5).tolist(), result.x[count:])


def _attended(scene: Scene, work: Callable[[], Any]) -> Any:
    """The result of `work`, or `None` if the callback stops the solve first.

    HiGHS cannot be interrupted. So it runs on a thread that can be left to end by itself, while
    this one heeds Ctrl-C.
    """
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    while not wait([future], 0.1).done:
        scene.campaign.offer(None)
        if scene.campaign.run.stopped:
            return None
    return future.result()
