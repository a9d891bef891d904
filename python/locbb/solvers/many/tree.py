"""The open nodes of a branch-and-price search, and the rounds in which tasks work on them.

Which tasks make a round follows from counted work, and their findings are taken in order. So no
result depends on the number of threads or workers.
"""

import heapq
import math
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np

from locbb.checks import Floats
from locbb.solvers.distributed.blueprint import Blueprint
from locbb.solvers.many import sets, tuning
from locbb.solvers.many.budget import Budget
from locbb.solvers.many.heuristics import Choice, heuristics_of
from locbb.solvers.many.node import Node
from locbb.solvers.many.sources.base import Columns, Source
from locbb.solvers.many.subtree import Findings, Target, Task
from locbb.status import Status


class Hint(NamedTuple):
    """Where the root's prices start."""

    prices: Floats
    pool: Columns
    softness: float


class Tree:
    """The search of one source. Values are those of the minimised objective."""

    def __init__(
        self,
        source: Source,
        budget: Budget,
        target: Target,
        start: Floats | None = None,
        hint: Hint | None = None,
    ) -> None:
        self._start, self._hint = start, hint
        self.source, self.budget, self.target = source, budget, target
        self.best: Choice | None = None
        self.root: Node | None = None
        """As it was when it was last seen."""
        self.branched, self._split_at = False, math.inf
        """Whether the root has been split, and the goal at that time."""
        self._blueprint, self._began = Blueprint.of(source), budget.meter.work
        self._queue: list[tuple[float, int, Node]] = []
        self._busy: list[Node] = []
        self._order, self._bytes, self._closed = count(), 0, source.least_value
        self._elite: list[Floats] = []
        self._rounds, self._improved, self._rounding, self._bred = 0, 0.0, 0.0, 0.0
        """The rounds, the work at the last better choice, and the heuristics' credit and work."""
        self._breeding_share = tuning.BREEDING_SHARE

    @property
    def value(self) -> float:
        """That of the best choice."""
        return math.inf if self.best is None else self.best.value

    @property
    def bound(self) -> float:
        """No choice costs less."""
        waiting = [node.bound for node in self._busy] + [bound for bound, *_ in self._queue[:1]]
        return self.source.sharpened(min([self._closed, *waiting]))

    @property
    def stuck(self) -> bool:
        """Whether a node that was given up holds the bound down for good."""
        return (
            self.root is not None
            and self._closed < self._goal
            and self.bound >= self.source.sharpened(self._closed)
        )

    @property
    def work(self) -> int:
        """Since it was planted."""
        return self.budget.meter.work - self._began

    @property
    def _goal(self) -> float:
        return self.target.goal(self.source, self.value)

    @cached_property
    def steps(self) -> Iterator[None]:
        """Yields after each step, until no node is open or the budget is spent."""
        yield from self._plant()
        while self._queue and not self.budget.spent:
            with closing(self._results(self._next_round())) as results:
                for task, findings in results:
                    if findings is not None:
                        self._take(task, findings)
                    yield
                    if self.budget.spent:
                        return
            self._regrow()

    def _plant(self) -> Iterator[None]:
        """A first choice comes whatever the clock says, and a good one soon after."""
        source, run, meter, hint = self.source, self.budget.run, self.budget.meter, self._hint
        pool, parcels = source.survey(run.seed % 2**63, meter)
        heuristics = heuristics_of(source, None, self.target.rtol, run.seed, meter)
        heuristics.bound = source.least_value
        if source.least > source.p:
            self._closed = math.inf
            yield
            return
        start = heuristics.begin(pool.places, self._start)
        self.best = heuristics.best
        yield
        if self.budget.spent:
            return
        if self.best is not None and source.least < source.p:
            source.expect(len(self.best.places), self.value)
            pool, parcels = source.survey(run.seed % 2**63, meter)
        if source.least_value < self._goal:
            heuristics.improve([start], pool.places[: None if hint is None else 0])
        if (best := heuristics.best) is not None and source.least < source.p:
            source.expect(len(best.places), best.value)
        self.best = best
        paid = np.tile(source.top, (3, 1)) if self.best is None else self.best.costs.T
        hint = hint or Hint(source.first_prices(*paid[:2]), pool, tuning.FIRST_SOFTNESS)
        spans = np.maximum(
            np.minimum(paid[2], source.top) - source.floor, 0.1 * (source.top - source.floor)
        )
        rules, bound = [sets.Rule(sets.ROOT, source.least, source.p)], source.least_value
        self.root = Node(
            bound, rules, parcels, hint.pool, hint.prices, spans, softness=hint.softness
        )
        self._closed, self._improved = math.inf, self.work + 10 * tuning.SHORTEST_TASK
        self._push(self.root)
        yield

    def _regrow(self) -> None:
        """Splits that were made for a poor choice are mostly vain once a good one is known."""
        if (root := self.root) is None or not self.branched or not self._queue:
            return
        if self._goal - root.bound < tuning.RESTART * (self._split_at - root.bound):
            self.root = replace(root, bound=min(self._closed, self._queue[0][0]))
            self._queue, self._bytes, self.branched = [], 0, False
            self._push(self.root)

    def _next_round(self) -> list[Task]:
        budget, work = self.budget, self.work
        breeding = self._breeding_share * work - self._bred
        worthwhile = max(self._bred / 2, tuning.SHORTEST_TASK, 2 * work / (self._rounds or 1))
        breeding = breeding if breeding > worthwhile else 0.0
        vast = self.source.entries(len(self._queue[0][2].pool.ids)) > 2 * tuning.POOL_ENTRIES
        wanted = 1 if breeding or vast else 2 + len(self._queue) // tuning.CROWD
        size = int(min(wanted, len(self._queue), tuning.MOST_TASKS, budget.nodes_left))
        # The nodes that are nearest to closing free memory soonest.
        if crowded := self._bytes > budget.run.memory_limit / 2:
            self._queue.sort()
        taken = (self._queue.pop() if crowded else heapq.heappop(self._queue) for _ in range(size))
        self._busy = [node for *_, node in taken]
        each = float(np.clip(work / 16 / size, tuning.SHORTEST_TASK, tuning.LONGEST_TASK))
        each = each if size > 1 else min(each, 5 * tuning.SHORTEST_TASK)
        limits = each, math.ceil(min(budget.nodes_left / size, 1e9)), crowded
        share = tuning.ROUNDING_SHARE * float(np.clip(2 * self._improved / max(work, 1), 0.15, 1))
        rounding = share, self._rounding / size
        meter = budget.meter.part(-(-budget.run.threads // size))
        return [
            Task(
                self._blueprint, node, self.best, self.target, *limits, rounding, breeding,
                self._elite if breeding else [], (budget.run.seed, next(self._order)), meter,
            )
            for node in self._busy
        ]  # fmt: skip

    def _results(self, tasks: list[Task]) -> Generator[tuple[Task, Findings | None]]:
        """In order, with `None` now and then while others work."""
        workers = self.budget.workers
        if workers is None or len(tasks) == 1:
            yield from ((task, task()) for task in tasks)
            return
        done = 0
        with closing(workers.results(tasks, lambda: 0.05)) as results:
            for findings in results:
                yield tasks[done], findings
                done += findings is not None

    def _take(self, task: Task, findings: Findings) -> None:
        incumbent = self.budget.incumbent
        found = math.inf if findings.best is None else findings.best.value
        better = found < self.value - self.target.tolerance(found)
        if task.breeding:
            self._elite, self._bred = (
                findings.elite,
                self._bred + max(findings.searching, task.breeding),
            )
            share = tuning.BREEDING_SHARE if better else 0.7 * self._breeding_share
            self._breeding_share = max(share, 0.2 * tuning.BREEDING_SHARE)
        else:
            self._rounding += task.rounding[0] * findings.work - findings.searching
        self._rounds += findings.rounds
        self._improved = self.work + findings.work if better else self._improved
        self.best = findings.best if found <= self.value < math.inf or better else self.best
        if not self.branched and (root := findings.trunk or next(iter(findings.open), None)):
            self.root, self.branched, self._split_at = root, root is findings.trunk, self._goal
        self._busy.remove(task.node)
        self._bytes -= task.node.bytes
        self._closed = min(self._closed, findings.closed)
        for node in findings.open:
            self._push(node)
        self.budget.meter.add(findings.work)
        incumbent.nodes += findings.nodes
        incumbent.peak_queue = max(incumbent.peak_queue, len(self._queue))
        if self._bytes > self.budget.run.memory_limit:
            incumbent.ending = incumbent.ending or Status.MEMORY_LIMIT

    def _push(self, node: Node) -> None:
        if node.bound >= self._goal:
            self._closed = min(self._closed, node.bound)
        else:
            heapq.heappush(self._queue, (node.bound, -next(self._order), node))
            self._bytes += node.bytes
