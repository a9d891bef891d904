"""What the stages of one solve share: the best choice, the best bound, and the limits."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from locbb.checks import Floats
from locbb.instances.nearest import NearestInstance
from locbb.solvers.exact.search import POLE, Search
from locbb.solvers.run import Outcome, Run
from locbb.status import Status

Prepare = Callable[[Any], Search]
"""All that is needed of a geometry: it makes a problem of its kind ready for the core.

It is also given copies with another `p`, `cost` and `standing`.
"""

_OPEN = (
    "The search ended with the gap open: the optimum lies between the bound and the value. "
    "Raise rtol to accept that, or try another seed for a better value."
)

_POLISH_WORK = 4e6
"""The core's polish takes about p²·n times a constant. Beyond this, it is left out."""


def node_work(search: Search) -> float:
    """What a node of `search` costs, with its overhead."""
    return search.cost_of_node + 3000


class Campaign:
    """Values and bounds are those of the minimised objective."""

    def __init__(self, instance: NearestInstance, run: Run, prepare: Prepare) -> None:
        self.instance, self.run, self.prepare = instance, run, prepare
        self.sign = instance.cost.sign
        self.locations: Floats | None = None
        self.value, self.bound = math.inf, -math.inf
        self.nodes = self.peak_queue = 0
        self.ending: Status | None = None
        """Why no further stage may run."""
        self.message = _OPEN if run.method == "auto" else ""
        self.hurried = False
        """Whether a stage was cut short to leave time for the next."""
        self.generosity = min(max(run.time_limit / 20, 1), 1e3) if run.time_limit < math.inf else 1
        """A long time limit widens the core's rations. The option counts, not the clock."""
        self._begun = run.seconds

    @property
    def separation(self) -> float:
        """The least distance between two facilities."""
        return self.instance.separation if self.instance.p > 1 else 0.0

    @property
    def tolerance(self) -> float:
        """The gap that counts as closed."""
        return self.run.tolerance(self.value if math.isfinite(self.value) else 0.0)

    @property
    def over(self) -> bool:
        """Whether the gap is closed or a limit is reached."""
        return self.ending is not None or self.run.closed(self.value, self.bound)

    @property
    def small(self) -> bool:
        """Whether the core's model of all facilities together is quick to polish."""
        return self.instance.p**2 * len(self.instance.weights) <= _POLISH_WORK

    def seconds_until(self, share: float) -> float:
        """The time until `share` of this solve's time is gone."""
        return max(
            0.0, self._begun + share * (self.run.time_limit - self._begun) - self.run.seconds
        )

    def offer(self, locations: Floats | None, bound: float = -math.inf) -> bool:
        """Record feasible `locations` and a proven `bound`. True if the locations are the best."""
        value = math.inf if locations is None else self.sign * self.instance.evaluate(locations)
        if better := value < self.value:
            self.locations, self.value = locations, value
        if value == -math.inf:
            self.ending, self.message, self.bound = Status.UNBOUNDED, POLE, value
        elif self.ending is not Status.UNBOUNDED:
            self.bound = max(self.bound, bound)
        shown = self.sign * self.value if self.locations is not None else math.nan
        stop = self.run.report(shown, self.sign * min(self.bound, self.value), self.nodes)
        self.ending = self.ending or stop
        return better

    def mend(self, locations: Floats) -> None:
        """Offer a local optimum near `locations`, which may break the constraints."""
        if self.small:
            # A search ends with the core's polish, which heeds the clock and Ctrl-C.
            search = self.prepare(self.instance)
            self.offer(search.solve(self.run.quietly(node_limit=1), locations).locations)
        elif self.instance.is_feasible(locations):
            self.offer(locations)

    def ask(
        self, search: Search, work: float, start: Floats | None = None, **options: Any
    ) -> Outcome:
        """Solve a side question within `work`, and count its nodes."""
        nodes = int(max(64, work / node_work(search)))
        if self.run.node_limit is not None:
            nodes = max(1, min(nodes, self.run.node_limit - self.nodes))
        outcome = search.solve(self.run.quietly(node_limit=nodes, **options), start)
        self.nodes += outcome.nodes
        self.peak_queue = max(self.peak_queue, outcome.peak_queue)
        return outcome

    def search(self, work: float | None) -> None:
        """Search all facilities together, within `work` unless the user has set a node limit."""
        search, sign = self.prepare(self.instance), self.sign
        run = self.run.stage(self.nodes, lambda bound: sign * max(self.bound, sign * bound))
        rationed = work is not None and run.node_limit is None
        if work is not None and rationed:
            run.node_limit = int(max(1, work / node_work(search)))
        outcome = search.solve(run, self.locations)
        self.nodes += outcome.nodes
        self.peak_queue = max(self.peak_queue, outcome.peak_queue)
        self.offer(outcome.locations, sign * outcome.bound)
        if not (rationed and outcome.ending is Status.NODE_LIMIT):
            self.ending, self.message = outcome.ending, outcome.message

    def adopt(self, other: "Campaign") -> None:
        """Count the nodes of a campaign for a related problem, and try its locations."""
        self.nodes += other.nodes
        self.hurried |= other.hurried or other.ending is Status.TIME_LIMIT
        self.offer(other.locations)

    def aside(self, instance: NearestInstance, share: float, rtol: float) -> "Campaign":
        """A campaign for a related problem, in `share` of the time."""
        left = None if self.run.node_limit is None else max(1, self.run.node_limit - self.nodes)
        limit = self.run.seconds + self.seconds_until(share)
        run = self.run.quietly(time_limit=limit, node_limit=left)
        other = Campaign(
            instance, replace(run, rtol=rtol, atol=1e-9 * instance.scale), self.prepare
        )
        other.generosity = self.generosity
        return other

    def outcome(self, method: str) -> Outcome:
        """The end of the solve, in the user's sense."""
        ending = self.ending or (Status.TIME_LIMIT if self.hurried else Status.FEASIBLE)
        limited = ending not in (Status.FEASIBLE, Status.UNBOUNDED) or self.locations is None
        value, bound = self.sign * self.value, self.sign * self.bound + 0.0
        message = "" if limited else self.message
        return Outcome(
            method, self.locations, value, bound, self.nodes, ending, message, self.peak_queue
        )
