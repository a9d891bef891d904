"""The contract between `solve` and the solvers: a `Run` goes in, an `Outcome` comes out."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any

from locbb.checks import Floats
from locbb.instances.service import Allocation
from locbb.status import Progress, Status


@dataclass(frozen=True)
class Outcome:
    """What a solver found, in the user's sense. Only `solve` calls a result optimal."""

    method: str
    locations: Floats | None
    value: float
    bound: float
    nodes: int = 0
    ending: Status = Status.FEASIBLE
    """The status if the gap is open: a limit, `INFEASIBLE`, `UNBOUNDED`, or else `FEASIBLE`."""
    message: str = ""
    """Replaces the usual sentence for the status."""
    peak_queue: int = 0
    allocation: Allocation = None
    """Who serves whom, if there are capacities and `locations`."""
    caveat: str = ""
    """Follows the message, whatever the status."""

    def joined(self, earlier: "Outcome", sign: float) -> "Outcome":
        """This outcome, with what an `earlier` one of the same instance has that is better."""
        better = earlier.locations is not None and not sign * self.value <= sign * earlier.value
        best, bound = (
            earlier if better else self,
            sign * max(sign * self.bound, sign * earlier.bound),
        )
        nodes, peak = self.nodes + earlier.nodes, max(self.peak_queue, earlier.peak_queue)
        found = replace(self, locations=best.locations, value=best.value, bound=bound)
        found = replace(found, caveat=self.caveat or earlier.caveat)
        return replace(found, allocation=best.allocation, nodes=nodes, peak_queue=peak)


@dataclass
class Run:
    """The checked options of one solve, with its clock and its history."""

    method: str = "auto"
    rtol: float = 1e-6
    atol: float = 0.0
    time_limit: float = math.inf
    node_limit: int | None = None
    """`None` leaves the limit to the solver, which must end by itself."""
    effort: float = 1.0
    """The share of its own limit that an exact search takes without a `node_limit`."""
    memory_limit: int = 2**29
    threads: int = 1
    seed: int = 0
    listeners: tuple[Callable[[Progress], object], ...] = ()
    executor: Executor | None = None
    started: float = field(default_factory=time.perf_counter)
    history: list[Progress] = field(default_factory=list)
    stopped: bool = False

    @property
    def seconds(self) -> float:
        """The time used so far."""
        return time.perf_counter() - self.started

    @property
    def seconds_left(self) -> float:
        """The time until `time_limit`."""
        return max(0.0, self.time_limit - self.seconds)

    def quietly(self, **changes: Any) -> "Run":
        """A local run on the same clock for a side question, whose progress is not the user's."""
        quiet = replace(self, listeners=(), history=[], node_limit=None, executor=None)
        return replace(quiet, **changes)

    def stage(
        self, nodes: int, weaken: Callable[[float], float], value: float | None = None
    ) -> "Run":
        """A run for a part of the problem, after `nodes` nodes. It reports through this one.

        `weaken` turns a bound for the part into one for the whole. A `value` is shown in place of
        the part's own.
        """

        def relay(progress: Progress) -> bool:
            shown = progress.value if value is None else value
            self.report(shown, weaken(progress.bound), nodes + progress.nodes)
            return self.stopped

        left = None if self.node_limit is None else max(0, self.node_limit - nodes)
        return self.quietly(listeners=(relay,), node_limit=left, executor=self.executor)

    def tolerance(self, value: float) -> float:
        """How far the bound may lie from an optimal `value`."""
        return max(self.atol, self.rtol * abs(value))

    def closed(self, value: float, bound: float) -> bool:
        """Whether `bound` proves `value` optimal."""
        return math.isfinite(value) and abs(value - bound) <= self.tolerance(value)

    def report(self, value: float, bound: float, nodes: int) -> Status | None:
        """Record progress and show it to the listeners. Returns the reason to stop, if any."""
        progress = Progress(float(value), float(bound), nodes, self.seconds)
        self.history.append(progress)
        for listener in self.listeners:
            self.stopped |= bool(listener(progress))
        if self.stopped:
            return Status.STOPPED
        if progress.seconds >= self.time_limit:
            return Status.TIME_LIMIT
        if self.node_limit is not None and nodes >= self.node_limit:
            return Status.NODE_LIMIT
        return None
