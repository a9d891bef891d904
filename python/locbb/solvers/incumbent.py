"""The best choice and the best bound of a solve in several stages."""

import math

from locbb.checks import Floats
from locbb.instances.base import Instance
from locbb.instances.service import Allocation
from locbb.solvers.run import Outcome, Run
from locbb.status import Status


class Incumbent:
    """Values and bounds are those of the minimised objective. Every change is reported."""

    def __init__(self, instance: Instance, run: Run) -> None:
        self.instance, self.run = instance, run
        self.locations: Floats | None = None
        self.allocation: Allocation = None
        self.value, self.bound = math.inf, -math.inf
        self.nodes = self.peak_queue = 0
        self.ending: Status | None = None
        """Why no further stage may run."""
        self.caveat = ""
        """What a user must know of the bound."""

    @property
    def tolerance(self) -> float:
        """The gap that counts as closed."""
        return self.run.tolerance(self.value if math.isfinite(self.value) else 0.0)

    @property
    def over(self) -> bool:
        """Whether the gap is closed or a limit is reached."""
        return self.ending is not None or self.bound >= self.value - self.tolerance

    def if_feasible(self, locations: Floats | None) -> Floats | None:
        """`locations`, or `None` if they break a rule."""
        return locations if locations is not None and self.instance.is_feasible(locations) else None

    def offer(
        self,
        locations: Floats | None = None,
        bound: float = -math.inf,
        allocation: Allocation = None,
    ) -> bool:
        """Record feasible `locations` and a proven `bound`. True if the locations are the best."""
        sign = self.instance.sign
        value = (
            math.inf if locations is None else sign * self.instance.evaluate(locations, allocation)
        )
        if better := value < self.value:
            self.locations, self.allocation, self.value = locations, allocation, value
        self.bound = max(self.bound, bound)
        shown = math.nan if self.locations is None else sign * self.value
        stop = self.run.report(shown, sign * min(self.bound, self.value), self.nodes)
        self.ending = self.ending or stop
        return better

    def outcome(self, method: str, message: str = "") -> Outcome:
        """The end of the solve, in the user's sense. `message` is for an end without a limit."""
        sign, ending = self.instance.sign, self.ending or Status.FEASIBLE
        if self.locations is None and self.bound == math.inf:
            ending, message = Status.INFEASIBLE, ""
        elif self.ending is not None or self.locations is None:
            message = ""
        value, bound = sign * self.value, sign * self.bound + 0.0
        rest = (self.nodes, ending, message, self.peak_queue, self.allocation, self.caveat)
        return Outcome(method, self.locations, value, bound, *rest)
