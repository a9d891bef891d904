"""Any objective under `max_distance`, which the exact search knows as a rule.

Beyond the search's reach, two plain problems help. Without the rule the optimum is a bound. And the
p-centre with weights of 1 / limit has a value of at most 1 just where the rule can be met.
"""

import math
from dataclasses import replace

import numpy as np

from locbb.instances.costs import OrderedCost
from locbb.instances.nearest import NearestInstance
from locbb.solvers.counts import Solver
from locbb.solvers.exact.specs import unmet_limits
from locbb.solvers.general import effort, solve_general
from locbb.solvers.general.searches import Prepare
from locbb.solvers.general.subproblems import distance_sum
from locbb.solvers.incumbent import Incumbent
from locbb.solvers.run import Outcome, Run
from locbb.status import Progress, Status

_ROUNDING = 1e-12
"""The share that covers the rounding of a limit's reciprocal."""

_SHORTEST = 1e-12
"""For its weight, a limit is raised to this share of the diameter."""


def solve_limited(instance: NearestInstance, run: Run, prepare: Prepare, solver: Solver) -> Outcome:
    """`solver` takes plain instances in the same region."""
    if unmet_limits(instance) is None:
        return solver(replace(instance, max_distance=None), run)
    if instance.p == 1:
        return prepare(instance).solve(run)
    incumbent, sign = Incumbent(instance, run), instance.sign
    if instance.p == 2 and run.method == "auto":
        brief = min(effort.PAIR_NODES, run.node_limit or effort.PAIR_NODES)
        known = prepare(instance).solve(
            replace(run.stage(0, float), node_limit=brief, executor=None)
        )
        if known.ending is not Status.NODE_LIMIT:
            return known
        _learn(incumbent, known, sign * known.bound)
    if incumbent.locations is None and not incumbent.over:
        _find_choice(incumbent, instance, solver)
    method = "covering"
    if not incumbent.over:
        stage = _stage(incumbent, effort.WITHOUT_LIMITS)
        free = solver(replace(instance, max_distance=None), stage)
        if free.ending is Status.UNBOUNDED and incumbent.if_feasible(free.locations) is not None:
            return free
        _learn(incumbent, free, sign * free.bound)
        method = free.method
    known = incumbent.outcome(method)
    if incumbent.over:
        return known
    later = run.stage(incumbent.nodes, float)
    searched = solve_general(instance, later, prepare, incumbent.locations, incumbent.bound)
    return searched.joined(known, sign)


def are_too_tight(instance: NearestInstance, run: Run, solver: Solver) -> bool:
    """Whether the limits are why no choice has a value. Otherwise it may be the objective."""
    if instance.max_distance is None:
        return False
    if instance.cost.monotone:
        return True
    any_choice = replace(instance, cost=distance_sum(instance.cost))
    brief = run.quietly(method="alternate", atol=1e300, node_limit=effort.PAIR_NODES)
    return solver(any_choice, brief).locations is None


def _find_choice(incumbent: Incumbent, instance: NearestInstance, solver: Solver) -> None:
    """Offer a choice that keeps the limits, or the proof that there is none, if either is found."""
    limits = unmet_limits(instance)
    assert limits is not None
    weights = 1 / np.maximum(limits, _SHORTEST * instance.diameter)
    largest = OrderedCost(weights, "min", 1.0 * (np.arange(np.count_nonzero(weights))[::-1] == 0))
    stage = _stage(incumbent, effort.FOR_A_CHOICE)

    def settled(progress: Progress) -> bool:
        return progress.value <= 1 or progress.bound > 1 + _ROUNDING

    stage = replace(stage, listeners=(*stage.listeners, settled), rtol=1e-10, atol=1e-10)
    centre = solver(replace(instance.bare(largest), standing=None), replace(stage, method="auto"))
    _learn(incumbent, centre, -math.inf)
    if incumbent.locations is None and centre.bound > 1 + _ROUNDING:
        incumbent.offer(None, math.inf)


def _stage(incumbent: Incumbent, share: float) -> Run:
    """A run with a `share` of what is left, during which the user sees the incumbent."""
    run, sign = incumbent.run, incumbent.instance.sign
    shown = math.nan if incumbent.locations is None else sign * incumbent.value
    stage = run.stage(incumbent.nodes, lambda _: sign * incumbent.bound, shown)
    nodes = None if stage.node_limit is None else max(1, int(share * stage.node_limit))
    seconds = run.seconds + share * run.seconds_left
    return replace(stage, node_limit=nodes, time_limit=seconds, effort=share * run.effort)


def _learn(incumbent: Incumbent, outcome: Outcome, bound: float) -> None:
    incumbent.nodes += outcome.nodes
    incumbent.peak_queue = max(incumbent.peak_queue, outcome.peak_queue)
    incumbent.offer(incumbent.if_feasible(outcome.locations), bound)
