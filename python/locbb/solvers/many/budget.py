"""What one solve may spend, and what it has found so far."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import replace

from locbb import _core
from locbb.checks import Floats
from locbb.instances.base import Instance
from locbb.instances.service import Allocation
from locbb.solvers.distributed.workers import Workers
from locbb.solvers.incumbent import Incumbent
from locbb.solvers.many import tuning
from locbb.solvers.run import Outcome, Run

_SPENT = (
    "The default effort ended with the gap open: the optimum lies between the bound and the "
    "value. Give a time_limit to search on, or raise rtol to accept that."
)
_STUCK = (
    "The bound stopped improving where floats cannot tell choices apart, as at a jump of the "
    "objective; smooth the objective there, or raise rtol."
)


class Budget:
    """A time limit is all that ends a solve which has one. Otherwise counted work does."""

    def __init__(
        self, instance: Instance, run: Run, share: float = 1.0, known: Outcome | None = None
    ) -> None:
        """It takes a `share` of the time or work that is left, and goes on from what is `known`."""
        self.run, self.incumbent = run, Incumbent(instance, run)
        self.meter = _core.Meter(share * run.seconds_left, min(run.threads, 256))
        timed = run.time_limit < math.inf
        self._most = math.inf if timed else share * run.effort * tuning.DEFAULT_WORK
        self.workers: Workers | None = None
        """Who shares the tasks of a round, if anyone does."""
        self.excuse = _STUCK
        """Why the gap is open, if no limit is the reason."""
        if known is not None:
            self.incumbent.nodes, self.incumbent.peak_queue = known.nodes, known.peak_queue
            self.incumbent.offer(known.locations, instance.sign * known.bound, known.allocation)

    @property
    def spent(self) -> bool:
        """Whether the gap is closed, or a limit is reached."""
        return self.incumbent.over or self.meter.halted or self.meter.work >= self._most

    @property
    def nodes_left(self) -> float:
        """Until the node limit."""
        limit = self.run.node_limit
        return math.inf if limit is None else limit - self.incumbent.nodes

    @contextmanager
    def spending(self) -> Iterator[None]:
        """The block ends quietly when time runs out. However it ends, all threads stop with it."""
        run, own = self.run, ThreadPoolExecutor(min(self.run.threads, tuning.MOST_TASKS))
        if run.executor is not None or run.threads > 1:
            patience = math.inf if run.executor is None else tuning.WORKERS_SILENCE
            self.workers = Workers(run.executor or own, patience)
        try:
            with suppress(TimeoutError):
                yield
        finally:
            self.meter.halt()
            own.shutdown(wait=False, cancel_futures=True)

    @contextmanager
    def part(self, share: float) -> Iterator["Budget"]:
        """A `share` of what is left, for a stage that ends quietly when its time runs out."""
        part = copy(self)
        part.meter = _core.Meter(share * self.meter.seconds, min(self.run.threads, 256))
        part._most = share * (self._most - self.meter.work)
        try:
            with suppress(TimeoutError):
                yield part
        finally:
            part.meter.halt()
            self.meter.add(part.meter.work)

    @contextmanager
    def aside(self, instance: Instance, share: float) -> Iterator["Budget"]:
        """The same for a side question, whose values and bounds are not the user's."""
        incumbent, sign = self.incumbent, self.incumbent.instance.sign
        shown = math.nan if incumbent.locations is None else sign * incumbent.value
        stage = self.run.stage(incumbent.nodes, lambda _: sign * incumbent.bound, shown)
        with self.part(share) as side:
            side.run = replace(stage, atol=1e-9 * instance.scale)
            side.incumbent = Incumbent(instance, side.run)
            yield side
        incumbent.nodes += side.incumbent.nodes
        self.offer()

    def offer(
        self,
        locations: Floats | None = None,
        bound: float = -math.inf,
        allocation: Allocation = None,
    ) -> None:
        """Report a proven `bound`, and `locations` if they prove feasible."""
        feasible = locations is not None and self.incumbent.instance.is_feasible(
            locations, allocation
        )
        self.incumbent.offer(locations if feasible else None, bound, allocation)

    def outcome(self, method: str, proving: bool = True) -> Outcome:
        """The end of the solve. A method that is not `proving` owes no reason for an open gap."""
        if not self.incumbent.over:
            self.offer()
        reason = _SPENT if self.meter.work >= self._most else self.excuse
        return self.incumbent.outcome(method, reason if proving else "")
