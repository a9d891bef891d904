"""One exact search, shared among the workers of an executor.

A round deals the open nodes out to tasks like cards, so that each task holds a fair sample. A task
searches below its nodes, from the best locations known, for a set number of nodes. It returns the
nodes that it leaves open and the least bound of those that it closed.

The proof: every feasible choice lies in an open node or in a closed one, so the least of their
bounds holds for all. A task's nodes stay in the pool until its findings replace them, and so
that is true at any moment, whatever becomes of the task.

Rounds are planned from the state of the search alone and findings are merged in a fixed order, so
the result depends neither on the number of workers nor on their speed.
"""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import numpy as np

from locbb import _core
from locbb.checks import Floats
from locbb.solvers.distributed.blueprint import Blueprint
from locbb.solvers.distributed.subtrees import Findings, search_subtrees
from locbb.solvers.distributed.workers import Workers
from locbb.solvers.exact.specs import Options

OPENING = 1024
"""The nodes that are searched before anything is shared. No task is planned to be smaller."""

_TASK_WORK = 5e6
"""The distances that a full task takes: long beside its journey, short beside a user's patience."""
_MOST_NODES = 2**15
_FEWEST_TASKS, _MOST_TASKS = 8, 1024
_NODES_A_ROOT = 16
"""A task bounds its roots again, so it gets only one for this many of its nodes."""
_PATIENCE = 30.0
"""Seconds of silence from all workers, after which the caller does their tasks."""


class NodePool:
    """The state of a search. Values and bounds are those of the core, which minimises."""

    def __init__(self, opening: Findings) -> None:
        self.locations, self.value = opening.locations, opening.value
        self.nodes, self.peak_queue = opening.nodes, opening.peak_queue
        self.closed_bound = opening.closed_bound
        self.stuck = False
        """Whether a task met nodes too small to split."""
        self.dealt: list[int] = []
        """How many nodes each task of this round got."""
        self._lay_out([opening.open])

    @property
    def bound(self) -> float:
        """No feasible choice is better."""
        return min(self.closed_bound, *self._floors)

    def gather(self, cutoff: float) -> Floats:
        """Close the nodes from `cutoff` up. Returns the others by bound, and then oldest first."""
        rows = np.concatenate(self._piles[::-1])
        self.peak_queue = max(self.peak_queue, len(rows))
        needed = rows[:, 0] < cutoff
        self.closed_bound = min(self.closed_bound, _floor(rows[~needed]))
        order = np.flatnonzero(needed)
        rows = rows[order[np.argsort(rows[order, 0], kind="stable")]]
        self._lay_out([rows])
        return rows

    def deal(self, tasks: int, each: int, deepest: bool) -> list[Floats]:
        """Deal the best of the gathered nodes into piles, or the worst, which close soonest."""
        (rows,) = self._piles
        rows, count = rows[::-1] if deepest else rows, tasks * each
        hands = [rows[first:count:tasks].copy() for first in range(min(tasks, len(rows)))]
        self._lay_out([*hands, rows[count:][::-1] if deepest else rows[count:]])
        self.dealt = [len(hand) for hand in hands]
        return hands

    def settle(self, pile: int, findings: Findings) -> None:
        """Replace a pile by what became of it."""
        self._piles[pile], self._floors[pile] = findings.open, _floor(findings.open)
        self.closed_bound = min(self.closed_bound, findings.closed_bound)
        self.nodes += findings.nodes
        self.peak_queue = max(self.peak_queue, findings.peak_queue)
        self.stuck |= findings.ending == "stuck"
        if findings.value < self.value:
            self.locations, self.value = findings.locations, findings.value

    def _lay_out(self, piles: list[Floats]) -> None:
        self._piles, self._floors = piles, [_floor(pile) for pile in piles]


def _floor(rows: Floats) -> float:
    return float(rows[:, 0].min(initial=math.inf))


@dataclass
class Rounds:
    """The rest of a search whose opening is in `pool`."""

    pool: NodePool
    blueprint: Blueprint[_core.Model]
    options: Options
    """The tolerance and limits of the whole search, and its callback."""
    seconds_left: Callable[[], float]
    fanout: int
    """No node has more children."""
    cost_of_node: float
    rounding: float
    """A gap that is more than the bound's rounding margin explains."""
    most_roots: int = _MOST_NODES
    """How many a task may get. It falls when they prove too many for the memory."""

    def run(self, executor: Executor) -> str:
        """Search to the end, and name that as the core would."""
        pool, workers, give_up = self.pool, Workers(executor, _PATIENCE), math.inf
        while True:
            rows = pool.gather(pool.value - 0.99 * self._tolerance())
            slack = max(self._tolerance(), self.rounding)
            stuck = pool.stuck or pool.closed_bound < pool.value - slack
            if stuck:
                # The proof cannot be finished any more. Look on for a while for a better choice.
                give_up = min(give_up, 4 * pool.nodes + 100_000)
            if not len(rows) or pool.nodes > give_up:
                return "stuck" if stuck else "exhausted"
            if self.options.nodes - pool.nodes <= self.fanout:
                return "node_limit"
            if not self.most_roots:
                return "memory_limit"
            if ending := self._play(workers, self._plan(rows.nbytes, rows[0].nbytes)):
                return ending

    def _tolerance(self) -> float:
        value = self.pool.value if math.isfinite(self.pool.value) else 0.0
        return max(self.options.atol, min(self.options.rtol, 1.0) * abs(value))

    def _plan(self, held: int, row_bytes: int) -> list[Options]:
        """The tasks of a round, when open nodes hold so many bytes.

        A round is half of all work before it, so a late find of a better choice wastes little.
        Tasks first grow to their full size, and then in number.
        """
        pool, whole = self.pool, self.options
        spare, room = whole.nodes - pool.nodes, max(0, whole.memory - held)
        full = min(_TASK_WORK / self.cost_of_node, _MOST_NODES)
        nodes = int(max(OPENING, self.fanout + 1, min(pool.nodes / 2 / _FEWEST_TASKS, full)))
        nodes = min(nodes, spare)
        tasks = min(max(pool.nodes // 2 // nodes, _FEWEST_TASKS), _MOST_TASKS, spare // nodes)
        # A task returns fewer rows than it makes nodes, and a row is smaller than the core's node.
        # So what comes back fits in `room`, from several tasks or from a single one.
        tasks = max(1, min(tasks, room // (nodes * row_bytes)))
        each = max(1, min((nodes - self.fanout) // _NODES_A_ROOT, self.most_roots))
        task = whole._replace(
            seconds=self.seconds_left(),
            nodes=nodes,
            memory=room,
            threads=1,
            start=pool.locations if len(pool.locations) else None,
            keep_open=True,
            callback=None,
        )
        return [task._replace(roots=hand) for hand in pool.deal(tasks, each, deepest=held > room)]

    def _play(self, workers: Workers, plan: list[Options]) -> str | None:
        """One round. Returns why the search must end, if it must."""
        pool, listen, pile = self.pool, self.options.callback, 0
        tasks = [partial(search_subtrees, self.blueprint, options) for options in plan]
        with closing(workers.results(tasks, lambda: min(1.0, self.seconds_left()))) as results:
            for findings in results:
                if findings is not None:
                    pool.settle(pile, findings)
                    if findings.ending == "memory_limit":
                        self.most_roots = min(self.most_roots, pool.dealt[pile] // 2)
                    pile += 1
                if listen and listen(pool.value, pool.bound, pool.nodes, 0.0):
                    return "stopped"
                if not self.seconds_left():
                    return "time_limit"
        return None
