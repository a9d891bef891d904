"""Branch and bound on listed sites for facilities that act together, bounded by `tangents`."""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from locbb.checks import Floats, Ints
from locbb.instances.listed import ListedInstance
from locbb.solvers.general import effort
from locbb.solvers.general.searches import Searches
from locbb.solvers.general.tangents import LOWEST, Market, Relaxation, margin, tune

_ROOT_ROUNDS, _STEPS = 4, 15


@dataclass(order=True)
class _Node:
    """The choices that hold the `chosen` sites, and the rest from the `free` ones."""

    bound: float
    """On the minimised objective."""
    chosen: list[int] = field(compare=False)
    free: Ints = field(compare=False)
    missed: Floats = field(compare=False)
    """The share that each point withholds where the parent's tangents touch."""


class ShareTree:
    """It bounds its root at once. Best first, or depth first when memory is short."""

    def __init__(self, searches: Searches, instance: ListedInstance, market: Market) -> None:
        self.searches, self.instance, self.market = searches, instance, market
        self.incumbent, self._margin = searches.incumbent, margin(instance)
        self._effects = np.vstack([market.effects(batch) for batch in instance.batches()])
        self._queue: list[_Node] = []
        self._stack: list[_Node] = []
        self._closed = math.inf
        """The least bound of the choices that were dropped."""
        known, missed = self.incumbent.locations, market.left / 2
        if known is not None:
            missed = market.beside(self._effects[known[:, 0].astype(np.intp)].sum(axis=0)).left
        self._visit(
            _Node(self.incumbent.bound, [], np.arange(instance.count), missed), _ROOT_ROUNDS
        )

    def search(self) -> str:
        """Go on until the gap is closed, or a limit or the default effort ends it."""
        searches, run = self.searches, self.searches.run
        limited = searches.timed or run.node_limit is not None
        limit = math.inf if limited else searches.work + effort.SHARE_TREE
        while (self._stack or self._queue) and not searches.halted and searches.work < limit:
            self._visit(self._stack.pop() if self._stack else heapq.heappop(self._queue), 1)
        self.incumbent.offer()
        return "tangents"

    @property
    def _cutoff(self) -> float:
        """Choices with this bound are dropped."""
        return self.incumbent.value - max(0.99 * self.incumbent.tolerance, 2 * self._margin)

    def _visit(self, node: _Node, rounds: int) -> None:
        incumbent = self.incumbent
        for child in self._branch(node, rounds) if self._keeps(node.bound) else []:
            if len(child.chosen) + len(child.free) >= self.instance.p and self._keeps(child.bound):
                size = child.missed.nbytes + child.free.nbytes + 500
                if len(self._queue) * size < self.searches.run.memory_limit / 2:
                    heapq.heappush(self._queue, child)
                else:
                    self._stack.append(child)
        incumbent.nodes += 1
        incumbent.peak_queue = max(incumbent.peak_queue, len(self._queue) + len(self._stack))
        waiting = [node.bound for node in (*self._queue[:1], *self._stack)]
        incumbent.offer(None, min(self._closed, incumbent.value, *waiting))

    def _keeps(self, bound: float) -> bool:
        """Whether choices with `bound` matter. If not, it is remembered."""
        if bound >= self._cutoff:
            self._closed = min(self._closed, bound)
        return bound < self._cutoff

    def _branch(self, node: _Node, rounds: int) -> list[_Node]:
        """The choices without the site of the greatest gain, and those with it."""
        wanted = self.instance.p - len(node.chosen)
        market = self.market.beside(self._effects[node.chosen].sum(axis=0))
        tuned = self._tune(node, market, wanted, rounds)
        order = np.argsort(-tuned.gains, kind="stable")
        sites, gains = node.free[order], tuned.gains[order]
        self._try([*node.chosen, *sites[:wanted]])
        own = -tuned.bound - self._margin
        bound = max(node.bound, own)
        if wanted == 1:
            self._closed = min(self._closed, bound)
            return []
        # A site outside the best takes the place of the last of them, at a loss.
        forced = own + np.maximum(gains[wanted - 1] - gains, 0)
        useful = forced < self._cutoff
        self._closed = min(self._closed, forced[~useful].min(initial=math.inf))
        if not (useful[0] and self._keeps(bound)):
            return []
        site, rest, missed = sites[0], sites[useful][1:], market.left * tuned.levels
        without = own + gains[0] - gains[wanted] if len(gains) > wanted else math.inf
        return [
            _Node(max(bound, without), node.chosen, rest, missed),
            _Node(bound, [*node.chosen, site], rest[~self.instance.clash(site, rest)], missed),
        ]

    def _tune(self, node: _Node, market: Market, wanted: int, rounds: int) -> Relaxation:
        effects = self._effects[node.free]
        if wanted == 1:  # the tangents at 0 make the gains exact
            return tune(market, effects, 1, 1, np.ones(len(market.left)), math.inf, 0)
        levels = np.clip(node.missed / np.maximum(market.left, 1e-300), LOWEST, 1)
        for _ in range(rounds):
            target = max(-self._cutoff - self._margin, 0.0)
            tuned = tune(
                market, effects, wanted, 1, levels, target, _STEPS, lambda: self.searches.halted
            )
            self.searches.work += tuned.steps * (effects.size + effort.CALL)
            levels = tuned.levels
            if self.searches.halted:
                break
        return tuned

    def _try(self, sites: list[int]) -> None:
        value = -self.market.beside(self._effects[sites].sum(axis=0)).held
        locations = np.array(sites, np.float64)[:, None]
        if value < self.incumbent.value and self.instance.is_feasible(locations):
            self.incumbent.offer(locations)
