"""The exact searches of one solve, under its limits."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from locbb.checks import Floats
from locbb.instances.nearest import NearestInstance
from locbb.solvers.exact.search import Search
from locbb.solvers.general import effort
from locbb.solvers.incumbent import Incumbent
from locbb.solvers.run import Outcome, Run
from locbb.status import Progress, Status

Prepare = Callable[[Any], Search]
"""Makes an instance ready for the core. It is also given copies with fewer facilities, other rules,
or another cost whose weights are 0 in the same rows."""

_SILENCE = 0.2
"""After so many seconds, the listeners hear again what they know."""


class Searches:
    """They count their nodes for the incumbent, and their work for the stages."""

    def __init__(self, instance: NearestInstance, run: Run, prepare: Prepare) -> None:
        self.instance, self.run, self.prepare = instance, run, prepare
        self.incumbent = Incumbent(instance, run)
        self.work = 0.0
        self.verdict = ""
        """What the search of all facilities said of an open gap."""
        self._deadline = run.time_limit

    @property
    def timed(self) -> bool:
        """Whether the user has given a time to use."""
        return self.run.time_limit < math.inf

    @property
    def small(self) -> bool:
        """Whether the core's model of all facilities together takes quick steps."""
        return self.instance.p**2 * len(self.instance.weights) <= effort.POLISH

    @property
    def halted(self) -> bool:
        """Whether the present stage must end."""
        settled = self.incumbent.over or self.incumbent.value == -math.inf
        return settled or self.run.seconds >= self._deadline

    @contextmanager
    def within(self, share: float) -> Iterator[None]:
        """A stage that takes at most `share` of the time that is left."""
        self._deadline = self.run.seconds + share * self.run.seconds_left
        yield
        self._deadline = self.run.time_limit
        self.incumbent.offer()

    def ask(
        self, search: Search, work: float, start: Floats | None = None, **options: Any
    ) -> Outcome:
        """Solve a side question within `work`. `options` are those of a `Run`."""
        each = search.cost_of_node + effort.NODE
        nodes = int(max(64, work / each))
        if self.run.node_limit is not None:
            nodes = max(1, min(nodes, self.run.node_limit - self.incumbent.nodes))
        options = {"node_limit": nodes, "time_limit": self._deadline, **options}
        listeners = (self._heed,) if self.run.listeners else ()
        outcome = search.solve(self.run.quietly(listeners=listeners, **options), start)
        self.work += outcome.nodes * each + 10 * effort.CALL + 100 * len(self.instance.weights)
        self._count(outcome)
        return outcome

    def offer(self, locations: Floats | None) -> bool:
        """Offer a choice that is feasible but for `max_distance`. True if it keeps that too."""
        if self.instance.max_distance is not None:
            locations = self.incumbent.if_feasible(locations)
        self.incumbent.offer(locations)
        return locations is not None

    def polish(self, locations: Floats) -> Floats | None:
        """A local optimum near `locations`, which may break the rules, if the core finds one."""
        if not self.small:
            return locations if self.instance.is_feasible(locations) else None
        # A search ends with the core's polish, which heeds the clock and Ctrl-C.
        run = self.run.quietly(node_limit=1, time_limit=self._deadline)
        return self.prepare(self.instance).solve(run, locations).locations

    def search_all(self) -> str:
        """Search all facilities together, with a default effort unless the user has set a limit.

        Returns the search's name if it closed the gap.
        """
        incumbent, sign = self.incumbent, self.instance.sign
        if self.halted:
            return ""
        search = self.prepare(self.instance)
        run = self.run.stage(incumbent.nodes, lambda b: sign * max(incumbent.bound, sign * b))
        if rationed := run.node_limit is None and not self.timed:
            run.node_limit = effort.nodes_of_exact_search(self.instance, search.cost_of_node)
        elif run.node_limit is None:
            run.node_limit = 2**62
        outcome = search.solve(run, incumbent.locations)
        self._count(outcome)
        incumbent.offer(outcome.locations, sign * outcome.bound)
        if not (rationed and outcome.ending is Status.NODE_LIMIT):
            incumbent.ending, self.verdict = outcome.ending, outcome.message
        return search.method if self.run.closed(incumbent.value, incumbent.bound) else ""

    def _heed(self, _: Progress) -> bool:
        """Let the user's listeners stop a long side question, whose own progress is not theirs."""
        history = self.run.history
        if not history or self.run.seconds - history[-1].seconds >= _SILENCE:
            self.incumbent.offer()
        return self.run.stopped

    def _count(self, outcome: Outcome) -> None:
        self.incumbent.nodes += outcome.nodes
        self.incumbent.peak_queue = max(self.incumbent.peak_queue, outcome.peak_queue)
