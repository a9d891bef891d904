"""Branch and price below one node, for a while, on any thread or process."""

import heapq
import math
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

import numpy as np

from locbb import _core
from locbb.checks import Floats
from locbb.solvers.distributed.blueprint import Blueprint
from locbb.solvers.many import branching, tuning
from locbb.solvers.many.heuristics import Choice, heuristics_of
from locbb.solvers.many.master import Master
from locbb.solvers.many.node import Node
from locbb.solvers.many.relaxation import Relaxation, prove_forced
from locbb.solvers.many.sources.base import Source


class Target(NamedTuple):
    """What a search is asked to prove. Choices that cost `cutoff` or more are of no interest."""

    rtol: float
    atol: float
    cutoff: float = math.inf

    def tolerance(self, value: float) -> float:
        """The gap that counts as closed."""
        return max(self.atol, self.rtol * abs(value)) if math.isfinite(value) else self.atol

    def goal(self, source: Source, value: float) -> float:
        """The bound that closes a node, once a choice has this `value`."""
        value = min(value, self.cutoff)
        goal = value - 0.9 * self.tolerance(value) if value < source.ceiling else source.ceiling
        # A whole number above k − 1 is at least k.
        return math.nextafter(math.ceil(goal) - 1, math.inf) if source.whole else goal


@dataclass(frozen=True)
class Task:
    """It gives the same `Findings` wherever it runs, unless the meter halts."""

    source: Blueprint[Source]
    node: Node
    best: Choice | None
    target: Target
    work: float
    nodes: float
    """It ends once it has taken that work or these nodes."""
    depth_first: bool
    rounding: tuple[float, float]
    """The share of the work that rounding may take, and what it has in hand besides."""
    breeding: float
    elite: list[Floats]
    seed: tuple[int, int]
    meter: _core.Meter

    def __call__(self) -> "Findings":
        return _Subtree(self).search()


class Findings(NamedTuple):
    """What became of a task's node."""

    open: list[Node]
    closed: float
    """The least bound of the choices that no open node holds."""
    best: Choice | None
    elite: list[Floats]
    trunk: Node | None
    """The task's node when it last stood alone, if the task has split it."""
    rounds: int
    nodes: int
    """One for each round on a list, and one for each parcel that was searched in a region."""
    work: int
    searching: int
    """The part of it that heuristics took."""


class _Subtree:
    def __init__(self, task: Task) -> None:
        self.task, self.source, self.meter = task, task.source.built(), task.meter.part()
        rtol = task.target.rtol
        self.heuristics = heuristics_of(self.source, task.best, rtol, task.seed, self.meter)
        self.closed, self.elite = math.inf, task.elite
        self.rounds = self.nodes = self.searching = 0

    @property
    def goal(self) -> float:
        return self.task.target.goal(self.source, self.heuristics.value)

    def search(self) -> Findings:
        task, order, trunk = self.task, count(), None
        queue = [(0.0, next(order), task.node)]
        with suppress(TimeoutError):
            while queue and self.meter.work < task.work and self.nodes < task.nodes:
                successors = self.advance(queue[0][2])
                if len(successors) > 1 and trunk is None:
                    trunk = queue[0][2]
                heapq.heappop(queue)
                for node in successors:
                    heapq.heappush(
                        queue, (0.0 if task.depth_first else node.bound, -next(order), node)
                    )
        best = None if self.heuristics.best is task.best else self.heuristics.best
        left = [node for *_, node in queue]
        counts = self.rounds, self.nodes, self.meter.work, self.searching
        return Findings(left, self.closed, best, self.elite, trunk, *counts)

    def advance(self, node: Node) -> list[Node]:
        """One round of prices. Returns the nodes that take the place of `node`."""
        if node.bound >= self.goal:
            return self.close(node.bound)
        if len(node.parcels) <= self.source.least * self.source.listed:
            return self.close_forced(node)
        if not self.source.listed and (best := self.heuristics.best) is not None:
            known = self.source.columns(best.places).within(node.parcels)
            node = replace(node, pool=node.pool.plus(known))
        master = Master(self.source, node, self.meter)
        self.look_for_choices(master)
        tolerance = self.task.target.tolerance(min(self.heuristics.value, self.task.target.cutoff))
        relaxation = Relaxation(master, self.goal, tolerance)
        node, self.closed = relaxation.node, min(self.closed, relaxation.closed)
        self.rounds += 1
        self.nodes += 1 if self.source.listed else len(master.node.parcels)
        if node.bound >= self.goal or relaxation.hopeless:
            return self.close(node.bound)

        stalled, best = node.idle >= tuning.PATIENCE, self.heuristics.best
        gap = self.goal - node.bound + 0.05 * self.source.whole
        settled = stalled or master.upper - node.bound < master.care.settled * gap
        # While new places cost the bound more than its rounding does, they come before cooling.
        hunting = relaxation.estimate - relaxation.latest > master.upper - relaxation.estimate
        blur = (master.upper - relaxation.estimate) / gap if self.source.service.split else 1.0
        softness = node.softness if hunting or not master.complete else master.cooled(blur)
        cooler = replace(node, softness=softness)
        if not stalled and (tighter := self.cut(master, cooler, tuning.VIOLATION)):
            return tighter
        if settled and (children := branching.on_fraction(master, node, best, self.goal)):
            return children
        if node.idle >= 2 * tuning.PATIENCE and self.source.service.split:
            return branching.on_facility(master, node) or self.close_forced(node)
        if settled and (tighter := self.cut(master, cooler, node.softness / 10)):
            return tighter
        # With the places whole, what is left of the gap is that points may not be shared.
        exhausted = stalled or master.upper - node.bound < 0.03 * gap
        if exhausted and not self.source.service.split:
            self.heuristics.round(master)
            return self.close(node.bound)
        return [cooler]

    def look_for_choices(self, master: Master) -> None:
        before, self.heuristics.bound = self.meter.work, master.node.bound
        share, credit = self.task.rounding
        if self.task.breeding and not self.rounds:
            self.elite = self.heuristics.breed(master, self.elite, self.task.breeding)
        elif self.searching <= share * before + credit:
            self.heuristics.round(master)
        else:
            self.heuristics.glance(master)
        self.searching += self.meter.work - before

    def cut(self, master: Master, node: Node, violation: float) -> list[Node]:
        """`node` with the cuts that the master breaks by `violation`, if there are any."""
        if not self.source.separates:
            return []
        support, shares = master.support(1e-3)
        self.meter.add(tuning.ROUND + 10_000 * len(shares))
        if not (cuts := self.source.separate(support, shares, node.parcels, violation)):
            return []
        n, most = len(self.source.floor), 20 + 5 * self.source.usual
        kept = np.argsort(-master.loads, kind="stable")[: max(most, (master.loads > 0.9).sum())]
        duals = np.r_[node.duals[:n], node.duals[n:][kept], np.zeros(len(cuts))]
        return [replace(node, cuts=(*(node.cuts[k] for k in kept), *cuts), duals=duals)]

    def close_forced(self, node: Node) -> list[Node]:
        """A node that cannot be split. On a list, its only choice has a facility at each site."""
        if len(node.parcels) and not self.source.listed:
            return self.close(node.bound)
        choice = self.source.forced(node.parcels)
        if (bound := prove_forced(self.source, choice, self.meter)) < math.inf:
            self.heuristics.consider(choice.places)
        return self.close(max(node.bound, bound))

    def close(self, bound: float) -> list[Node]:
        self.closed = min(self.closed, bound)
        return []
