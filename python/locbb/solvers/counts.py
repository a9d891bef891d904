"""A range of counts where facilities are free: solve for each, and keep the best."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from locbb.instances.listed import ListedInstance
from locbb.instances.nearest import NearestInstance
from locbb.instances.points import PointInstance
from locbb.solvers.general.bounds import floor
from locbb.solvers.incumbent import Incumbent
from locbb.solvers.run import Outcome, Run
from locbb.status import Progress, Status

Solver = Callable[[Any, Run], Outcome]


def solve_counts(instance: NearestInstance, run: Run, solver: Solver) -> Outcome:
    """The bound is the least of all counts' bounds. They share the time and the nodes evenly, and
    each leaves to the later ones what it does not need."""
    incumbent, sign, counts = Incumbent(instance, run), instance.sign, _counts(instance)
    if instance.is_feasible(instance.nowhere):
        incumbent.offer(instance.nowhere)
    least, method, reason = incumbent.value, run.method, None
    for done, count in enumerate(counts):
        left = len(counts) - done
        rest = floor(instance) if left > 1 else math.inf
        stage = _stage(incumbent, left, min(least, rest))
        outcome = solver(replace(instance, p=count, least=None), stage)
        if outcome.ending is Status.UNBOUNDED:
            return replace(outcome, nodes=incumbent.nodes + outcome.nodes)
        incumbent.nodes += outcome.nodes
        incumbent.peak_queue = max(incumbent.peak_queue, outcome.peak_queue)
        incumbent.caveat = incumbent.caveat or outcome.caveat
        if sign * outcome.bound < least or least == math.inf:
            least, reason = min(least, sign * outcome.bound), outcome
        if incumbent.offer(outcome.locations, min(least, rest)) or not done:
            method = outcome.method
        if incumbent.over:
            break
    if not counts:
        incumbent.offer(None, least)
    found = incumbent.outcome(method)
    if reason is None or incumbent.ending is not None:
        return found
    ending = Status.FEASIBLE if reason.ending is Status.STOPPED else reason.ending
    return replace(found, ending=ending, message=reason.message)


def _counts(instance: NearestInstance) -> range:
    """The counts above 0 that may be better than all others."""
    cost, fewest, most = instance.cost, max(instance.fewest, 1), instance.p
    if isinstance(instance, ListedInstance):
        most = min(most, instance.count)
    elif not cost.together:  # no more facilities than points can be the nearest
        most = min(most, max(fewest, int(np.count_nonzero(cost.weights))))
    if cost.monotone and not instance.separation:  # one more is feasible, and never hurts
        return range(max(fewest, most), most + 1)
    if cost.repels and isinstance(instance, PointInstance) and instance.max_distance is None:
        return range(fewest, min(fewest, most) + 1)  # nor does one fewer
    return range(fewest, most + 1)


def _stage(incumbent: Incumbent, left: int, others: float) -> Run:
    """The run of one of `left` counts. It stops once that count cannot beat the incumbent."""
    run, sign = incumbent.run, incumbent.instance.sign

    def relay(progress: Progress) -> bool:
        value, bound = min(incumbent.value, sign * progress.value), sign * progress.bound
        shown = sign * value if value < math.inf else math.nan
        run.report(shown, sign * min(bound, others, value), incumbent.nodes + progress.nodes)
        return run.stopped or bound >= incumbent.value - incumbent.tolerance > -math.inf

    nodes = None if run.node_limit is None else max(1, (run.node_limit - incumbent.nodes) // left)
    seconds = run.seconds + run.seconds_left / left
    shares = {"node_limit": nodes, "time_limit": seconds, "effort": run.effort / min(left, 4)}
    return run.quietly(listeners=(relay,), executor=run.executor, **shares)
