"""Exact search: run the core's branch and bound, and put its report in the user's terms."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

from locbb import _core
from locbb.checks import Floats
from locbb.errors import InputError
from locbb.instances.base import Instance
from locbb.instances.costs import SumCost, WeberCost
from locbb.instances.points import PointInstance
from locbb.solvers.distributed.blueprint import Blueprint
from locbb.solvers.distributed.rounds import OPENING, NodePool, Rounds
from locbb.solvers.distributed.subtrees import Findings
from locbb.solvers.exact.specs import Options, ProblemSpec, problem_spec
from locbb.solvers.run import Outcome, Run
from locbb.status import Progress, Status

_STUCK = (
    "The bound stopped improving in cells as small as floats allow, as it can at a jump or a pole "
    "of the objective; smooth the objective there, or raise rtol."
)
_ROUNDING = "The bound's rounding margin alone exceeds the tolerance; raise rtol or atol."
POLE = "The objective is infinitely good at these locations; keep away from them with min_distance."


@dataclass(frozen=True)
class Search:
    """A problem made ready for the core. It pickles, so that other processes can take a part."""

    instance: Instance
    method: str
    build: Callable[[], _core.Model]
    origin: Floats
    """What the core's locations lack of the user's."""
    cost_of_node: float
    """About how many distances a bound takes, which sets the default node limit."""
    evaluate: bool = True
    """Whether to take the value from `instance.evaluate`, so that steps fall as they do there."""

    def options(self, run: Run) -> Options:
        """The options that `run` implies."""
        nodes = (
            int(max(run.effort * min(2e10 / self.cost_of_node, 5e7), 1e5))
            if run.node_limit is None
            else run.node_limit
        )
        nodes, memory, threads = (min(x, 2**62) for x in (nodes, run.memory_limit, run.threads))
        return Options(run.rtol, run.atol, run.seconds_left, nodes, memory, threads)

    def solve(self, run: Run, start: Floats | None = None) -> Outcome:
        """Search, perhaps from known locations."""
        model = self.build()
        begun = run.seconds
        options = self.options(run)._replace(start=None if start is None else start - self.origin)

        def listen(value: float, bound: float, nodes: int, _: float) -> bool:
            return run.report(*self.in_user_sense(value, bound), nodes) is Status.STOPPED

        if run.executor is not None:
            return self._share(model, options._replace(callback=listen), run, run.executor)
        report = model.search(options._replace(callback=listen) if run.listeners else options)
        if not run.listeners:
            run.history += [
                Progress._make((*self.in_user_sense(value, bound), nodes, begun + seconds))
                for value, bound, nodes, seconds in report.history
            ]
        return self.outcome(
            report.ending,
            report.locations,
            report.value,
            report.bound,
            report.nodes,
            report.peak_queue,
        )

    def _share(self, model: _core.Model, options: Options, run: Run, executor: Executor) -> Outcome:
        """Open the search here. If that does not settle it, go on in rounds on `executor`."""
        opening = model.search(options._replace(nodes=min(options.nodes, OPENING), keep_open=True))
        pool, ending = NodePool(Findings.of(opening)), opening.ending
        if ending == "node_limit":
            ending = Rounds(
                pool,
                Blueprint(self.build, model),
                options,
                seconds_left=lambda: run.seconds_left,
                fanout=max(self.instance.p + 1, 4),
                cost_of_node=self.cost_of_node,
                rounding=1e-9 * self.instance.scale,
            ).run(executor)
        return self.outcome(
            ending, pool.locations, pool.value, pool.bound, pool.nodes, pool.peak_queue
        )

    def in_user_sense(self, value: float, bound: float) -> tuple[float, float]:
        """A value and a bound of the core, as the user counts them."""
        return (
            self.instance.sign * value if value < math.inf else math.nan,
            self.instance.sign * bound + 0.0,
        )

    def outcome(
        self, ending: str, local: Floats, value: float, bound: float, nodes: int, peak: int
    ) -> Outcome:
        """What the end of a search means."""
        locations = local + self.origin if len(local) else None
        if value == -math.inf:
            status, message = Status.UNBOUNDED, POLE
        elif ending == "exhausted":
            status, message = (
                (Status.INFEASIBLE, "") if bound == math.inf else (Status.FEASIBLE, _ROUNDING)
            )
        else:
            status, message = (
                (Status.FEASIBLE, _STUCK) if ending == "stuck" else (Status(ending), "")
            )
        value, bound = self.in_user_sense(value, bound)
        if locations is not None and self.evaluate:
            value = self.instance.evaluate(locations)
        return Outcome(self.method, locations, value, bound, nodes, status, message, peak)


def search_points(
    instance: PointInstance, run: Run, method: str, start: Floats | None = None
) -> Outcome:
    """Prove the optimum of `instance`, whose region is bounded, with cells of the kind `method`."""
    return no_room(instance, method) or prepare_points(instance, method).solve(run, start)


def no_room(instance: PointInstance, method: str) -> Outcome | None:
    """The outcome if all of the region is excluded."""
    if instance.area.exclude is None or instance.area.rings():
        return None
    message = "Nothing of the region is left outside exclude; enlarge the one or shrink the other."
    bound = instance.cost.sign * math.inf
    return Outcome(method, None, math.nan, bound, 0, Status.INFEASIBLE, message)


def prepare_points(instance: PointInstance, method: str = "boxes") -> Search:
    """The search of `instance`, whose region is bounded and has room."""
    spec, cost = problem_spec(instance), instance.cost
    summarised = instance.summarised and spec.p <= 3
    corners = 2 ** min(spec.p * spec.points.shape[1], 10)
    cost_of_node = len(spec.points) / 20 if summarised else (len(spec.points) + 50) * corners / 4
    stepped = isinstance(cost, SumCost) and not isinstance(cost, WeberCost)
    build = partial(build_model, spec, method)
    return Search(instance, method, build, instance.area.origin, cost_of_node, stepped)


def build_model(spec: ProblemSpec, method: str, record: bool = False) -> _core.Model:
    """The core's model of `spec`."""
    try:
        return _core.Model.of_points(spec, method, record)
    except ValueError as error:
        raise InputError(
            f"{error}; try method='boxes'" if "triang" in str(error) else str(error)
        ) from None


def visited_cells(
    instance: PointInstance, method: str = "boxes", most: int = 20_000
) -> list[Floats]:
    """The first cells that a search of a bounded region makes, each as a ring of vertices."""
    model = build_model(
        problem_spec(instance), "boxes" if method == "auto" else method, record=True
    )
    model.search(Options(1e-6, 1e-9 * instance.scale, math.inf, most, 2**29, 1))
    cells = (cell[[0, 1, 3, 2]] if len(cell) == 4 else cell for cell in model.visited())
    return [cell + instance.area.origin for cell in cells]
