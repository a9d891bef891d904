"""The best locations and the best bound so far, in the user's units."""

import math
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing

import numpy as np

from locbb.checks import Floats
from locbb.instances.base import LEEWAY
from locbb.instances.linked import LinkedInstance
from locbb.solvers.linked.certificate import lower_bound, proves_conflict
from locbb.solvers.linked.polish import restore, snap
from locbb.solvers.linked.step import Step
from locbb.solvers.linked.units import Units
from locbb.solvers.run import Outcome, Run
from locbb.status import Status


class Bounds:
    """The primal and the dual bound. It judges the steps of the methods, and knows when to stop."""

    def __init__(self, instance: LinkedInstance, run: Run) -> None:
        self.instance, self.run = instance, run
        self.units = Units.of(instance.model, instance.diameter, instance.scale)
        self.model = self.units.shrink(instance.model)
        """The model in unit coordinates, which is what the methods work on."""
        self.x: Floats | None = None
        self.value, self.bound, self.nodes = math.nan, 0.0, 0  # no distance is negative
        self.ending: Status | None = None

    @property
    def done(self) -> bool:
        """Whether the gap is closed, or the solve has to end."""
        return self.ending is not None or self.run.closed(self.value, min(self.bound, self.value))

    def offer(self, x: Floats) -> None:
        """Keep locations, in the user's coordinates, if they are feasible and no worse."""
        value = self.instance.model.cost(x)
        if not value > self.value and math.isfinite(value) and self.instance.is_feasible(x.T):
            self.x, self.value = x, value

    def report(self, iterations: int = 0) -> None:
        """Count iterations, and ask whether a limit or the callback ends the solve."""
        self.nodes += iterations
        stop = self.run.report(self.value, min(self.bound, self.value), self.nodes)
        self.ending = self.ending or stop

    def follow(self, steps: Iterable[Step]) -> None:
        """Judge a method's steps until it ends or is no longer needed."""
        if self.done:
            return
        with closing(_generator(steps)) as method:
            for step in method:
                if step.ripe:
                    self._judge(step)
                self.report(step.iterations)
                if self.done:
                    if not step.ripe:
                        self._judge(step)
                    return

    def outcome(self, method: str, message: str) -> Outcome:
        """The result. `message` is for a method that ended by itself with the gap open."""
        locations = None if self.x is None else self.x.T
        ending = self.ending or Status.FEASIBLE
        message = message if self.ending is None and self.x is not None else ""
        return Outcome(method, locations, self.value, self.bound, self.nodes, ending, message)

    def _judge(self, step: Step) -> None:
        if step.x is None:
            return
        for x in self._candidates(step.x, step):
            self.offer(x)
        if step.dual is not None:
            bound = self.units.cost * lower_bound(self.model, step.x, step.dual)
            self.bound = max(self.bound, bound)
        if step.conflict and not self.done and proves_conflict(self.model, step.x, step.conflict):
            self.bound, self.ending = math.inf, Status.INFEASIBLE
            if not self._surely_feasible():
                self.x, self.value = None, math.nan

    def _surely_feasible(self) -> bool:
        """Whether the locations need no leeway, and are not so remote that rounding hides that."""
        if self.x is None or self.instance.model.violation(self.x) > 0:
            return False
        return bool(np.spacing(np.abs(self.x).max()) < 1e-3 * LEEWAY * self.instance.diameter)

    def _candidates(self, unit: Floats, step: Step) -> Iterator[Floats]:
        model, blur = self.instance.model, step.blur * self.units.length
        x = self.units.restore(restore(self.model, unit))
        if step.by_coordinate:
            blur += float(np.spacing(np.abs(x).max()))
            for c in range(model.k):
                x = snap(model, x, blur, slice(c, c + 1))
        yield x
        if blur and not np.array_equal(snapped := snap(model, x, blur), x):
            yield snapped


def _generator(steps: Iterable[Step]) -> Generator[Step, None, None]:
    """The same steps. Closing this closes the method, which stops a solver that still runs."""
    yield from steps
