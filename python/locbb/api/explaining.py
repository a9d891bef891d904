"""Why a problem with costs and limits is infeasible, and what would do, in the user's terms.

The proof is the solver's. What would do takes further solves, within the user's limits.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import cached_property
from typing import Any

import numpy as np

from locbb.checks import Floats
from locbb.errors import UnsupportedError
from locbb.instances.costs import CoverCost, OrderedCost, WeberCost
from locbb.instances.listed import ListedInstance
from locbb.instances.nearest import NearestInstance
from locbb.instances.network import NetworkInstance
from locbb.instances.points import PointInstance
from locbb.instances.service import SPILL
from locbb.instances.tracing import trace
from locbb.problems.nearest import NearestProblem
from locbb.problems.rules import MOST_FACILITIES
from locbb.solvers.run import Outcome, Run
from locbb.status import Status

Solver = Callable[[NearestInstance, Run], Outcome]

_EFFORT, _SECONDS = 0.05, 10.0
"""A side question takes this share of the default effort; with a time limit, at most so long."""

_NO_ANSWER = Outcome("", None, math.nan, math.nan)


def explain(problem: NearestProblem, run: Run, outcome: Outcome, solver: Solver) -> str:
    """The message for an infeasible `outcome`."""
    inquiry, instance = _Inquiry(problem, run, outcome.nodes, solver), problem._instance
    if instance.plain:  # its solver has said why
        counted = isinstance(instance, ListedInstance) and not instance.separation
        return _joined(outcome.message, inquiry.least_p() if counted and inquiry.reachable else "")
    if said := inquiry.no_room():
        return said
    if said := inquiry.out_of_reach():
        return _joined(said, inquiry.least_distance(), inquiry.struck)
    if said := inquiry.too_large():
        return _joined(said, inquiry.struck)
    if said := inquiry.missing_capacity():
        return _joined(said, inquiry.least_p(), inquiry.struck)
    cures = inquiry.least_p(), inquiry.least_distance() or inquiry.greatest_share()
    return _joined(inquiry.shortfall(), *cures, inquiry.struck)


@dataclass
class _Inquiry:
    """Each finding is a sentence, or empty if it does not apply."""

    problem: NearestProblem
    run: Run
    nodes: int
    solver: Solver

    @property
    def instance(self) -> NearestInstance:
        return self.problem._instance

    @property
    def struck(self) -> str:
        return "" if self.problem._sites is None else self.problem._sites.account()

    @property
    def cover(self) -> CoverCost | None:
        """The cost, if it demands that a share be covered."""
        cost = self.instance.cost
        return cost if isinstance(cost, CoverCost) and cost.share is not None else None

    @cached_property
    def limits(self) -> Floats:
        given = self.instance.max_distance
        return np.full(len(self.instance.weights), np.inf) if given is None else given

    @cached_property
    def required(self) -> Any:
        """Whether each point must have a facility, leaving aside any share to be covered."""
        instance = self.instance
        served = instance.capacities is not None and instance.must_serve
        return instance.cost.must_reach | (self.limits < np.inf) | served

    @cached_property
    def closest(self) -> Floats:
        """For each point, a distance within which no new facility can stand."""
        instance = self.instance
        if isinstance(instance, ListedInstance):
            return instance.extremes[0]
        lo = np.zeros(len(instance.weights))
        if isinstance(instance, NetworkInstance):
            np.maximum.at(lo, instance.protected, instance.radii)
            graph = instance.graph
            return np.where(np.isin(graph.components, graph.components[graph.edges]), lo, np.inf)
        assert isinstance(instance, PointInstance)
        if instance.metric == "euclidean" and not instance.area.unlimited:
            lo = instance.area.reach(instance.metric)[0]
        return np.maximum(lo, instance.closest()) - instance.leeway

    @property
    def reachable(self) -> bool:
        """Whether each point that must has a site within reach."""
        return not self.instance.stranded(self.closest).any()

    def no_room(self) -> str:
        """Not even the fewest facilities can stand, whomever they serve."""
        instance, p = self.instance, self.instance.fewest
        if isinstance(instance, ListedInstance):
            if p <= instance.count and not (instance.separation and p > 1):
                return ""
        elif not (instance.separation and p > 1):
            p = 1
        idle = instance.bare(WeberCost(np.zeros(len(instance.weights)), "min"))
        found = self._ask(replace(idle, p=p), atol=1.0)
        return found.message if found.ending is Status.INFEASIBLE else ""

    def out_of_reach(self) -> str:
        """Some points are too far from every place where a facility may stand."""
        nearest = self.instance.to_facility(self.closest)
        place = "site" if isinstance(self.instance, ListedInstance) else "feasible place"
        if (far := self.required & np.isinf(nearest)).any():
            return (
                f"No {place} reaches the demand in {self._call(far)}; "
                "add one that does, or leave that demand out."
            )
        if (far := nearest > self.limits).any():
            excess = (nearest[far] - self.limits[far]).max()
            return (
                f"No {place} is within max_distance of {self._call(far)}; "
                f"the nearest misses it by {'up to ' * bool(far.sum() > 1)}{excess:.4g}."
            )
        if (cover := self.cover) is None:
            return ""
        covered = self._coverable(cover)
        if cover.is_met(1.0 * covered):
            return ""
        who = f"Fewer than {cover.times} {place}s are" if cover.times > 1 else f"No {place} is"
        said = f"{who} within the radius of {self._call(~covered & (cover.weights > 0))}"
        share = _rounded(cover.weights @ covered / cover.weights.sum(), up=True)
        return f"{said}." if cover.share == 1 else f"{said}, so the share can be at most {share}."

    def _coverable(self, cover: CoverCost) -> Any:
        """Whether each point would be covered if a facility stood at every place."""
        instance = self.instance
        if isinstance(instance, ListedInstance):
            radii, reaching, start = np.broadcast_to(cover.radius, instance.count), 0, 0
            for d in instance.batches():
                reaching += (d <= radii[start : start + len(d), None]).sum(axis=0)
                start += len(d)
            covered = reaching >= cover.lacking
        else:
            covered = (self.closest <= cover.radius) | (cover.lacking == 0)
        if instance.capacities is not None and instance.standing is not None:
            covered |= instance.standing <= cover.radius
        return covered

    @cached_property
    def needed(self) -> Any:
        """Under capacities, whether each point's whole load must be served."""
        whole = self.cover is not None and self.cover.share == 1
        return self.required | (whole & (self.instance.weights > 0))

    def too_large(self) -> str:
        """The load of some points is more than the facilities in their reach can take."""
        instance, held = self.instance, self.instance.capacities
        if held is None:
            return ""
        cover, join = self.cover, np.add if held.split else np.maximum
        radius = cover.radius if cover is not None and cover.share == 1 else np.inf
        room = np.zeros(len(held.loads))

        def offer(d: Floats, size: Any, radius: Any) -> None:
            near = np.isfinite(d) & (d <= np.minimum(self.limits, radius))
            join(room, join.reduce(np.where(near, size, 0.0), initial=0.0), out=room)

        offer(held.distances, held.existing[:, None], np.max(radius, initial=0))
        if isinstance(instance, ListedInstance):
            sizes, radii = (np.broadcast_to(x, instance.count)[:, None] for x in (held.new, radius))
            start = 0
            for d in instance.batches():
                offer(d, sizes[start : start + len(d)], radii[start : start + len(d)])
                start += len(d)
        else:
            offer(self.closest[None], np.inf if held.split and held.new else held.new, radius)
        if not (large := self.needed & (held.loads > room * (1 + SPILL))).any():
            return ""
        worst = int(np.argmax(np.where(large, held.loads - room, 0)))
        what, cure = (
            ("all facilities in reach together", "")
            if held.split
            else ("any one facility in reach", ", or allow split")
        )
        return (
            f"The load of {self._call(large)} is more than {what} can take: "
            f"{'one is ' * bool(large.sum() > 1)}{held.loads[worst]:,.10g} against "
            f"{room[worst]:,.10g}. Raise the capacity{cure}."
        )

    def missing_capacity(self) -> str:
        """The largest facilities together cannot take the load."""
        instance, held = self.instance, self.instance.capacities
        if held is None:
            return ""
        count = instance.count if isinstance(instance, ListedInstance) else instance.p
        sizes = np.sort(np.broadcast_to(held.new, count))[::-1][: instance.p]
        total, load = float(sizes.sum() + held.existing.sum()), float(held.loads[self.needed].sum())
        if load <= total * (1 + SPILL):
            return ""
        every = isinstance(instance, ListedInstance) and 1 < len(sizes) == count
        who = f"all {count:,} sites" if every else _facilities(len(sizes))
        who += " and the existing ones" * bool(len(held.existing))
        return (
            f"The load is {load:,.10g}, but {who} can take at most {total:,.10g}: "
            f"a capacity of {load - total:,.10g} is missing."
        )

    def shortfall(self) -> str:
        """The rules that cannot hold together."""
        instance, held = self.instance, self.instance.capacities
        aim = "serve everybody" if self.cover is None else "cover enough of the weight"
        rules = ["within max_distance"] * (instance.max_distance is not None)
        rules += ["within their capacities"] * (held is not None)
        rules += ["without splitting a load"] * (held is not None and not held.split)
        rules += ["at this separation"] * bool(instance.separation and instance.p > 1)
        who = _facilities(instance.p) if instance.p < self._most else "any number of facilities"
        listed = " and ".join(filter(None, [", ".join(rules[:-1]), *rules[-1:]]))
        return f"It is impossible for {who} to {aim} {listed}".strip() + "."

    @property
    def _most(self) -> int:
        """More facilities than these are impossible, or of no use."""
        instance = self.instance
        if isinstance(instance, ListedInstance):
            return instance.count
        return min(instance.useful, MOST_FACILITIES)

    @property
    def _the(self) -> str:
        """The opening of a sentence on what would do, which names `p` if that is a limit."""
        p = self.instance.p
        return f"With {_facilities(p)}, the" if p < self._most else "The"

    def least_p(self) -> str:
        """The fewest facilities that meet all other rules."""
        instance = self.instance
        if instance.p >= self._most:
            return ""
        free = replace(instance, least=instance.fewest, p=self._most, opening=1.0)
        found = self._ask(free if self.cover else self._counting(free), atol=0.5)
        if found.ending is Status.INFEASIBLE:
            return "More facilities would not help."
        least = instance.p + 1
        if math.isfinite(found.bound):
            least = max(least, math.ceil(found.bound - 0.26))
        if found.locations is None:
            return f"It takes at least p = {least:,}."
        if (count := len(found.locations)) <= least:
            return f"The least p that would do is {count:,}."
        return f"It takes at least p = {least:,}, and at most p = {count:,}."

    def _counting(self, instance: NearestInstance) -> NearestInstance:
        """The same rules, with a cost that adds at most a quarter to the number of facilities."""
        weights, limits = 1.0 * self.required, self.limits[self.required]
        if not len(limits) or np.isinf(limits).any():
            light = 0.25 / (len(weights) * self._longest())
            return replace(instance, cost=WeberCost(light * weights, "min"))
        radius, lacking = float(limits.max()), np.ones(len(weights), np.intp)
        if instance.standing is not None and instance.capacities is None:
            lacking[instance.standing <= radius] = 0
        terms = (trace("phi", lambda d: d > radius),)
        cover = CoverCost(weights, "min", terms, radius=radius, lacking=lacking, share=1.0)
        return replace(instance, cost=cover, max_distance=self.limits if np.ptp(limits) else None)

    def _longest(self) -> float:
        """No finite distance to a facility is longer."""
        instance = self.instance
        lengths = np.ravel(replace(instance, standing=None).reach(exact=False)[1])
        if instance.capacities is not None:
            lengths = np.append(lengths, instance.capacities.distances)
        elif instance.standing is not None:
            lengths = np.append(lengths, instance.standing)
        return float(lengths.max(where=lengths < np.inf, initial=instance.diameter))

    def least_distance(self) -> str:
        """The least radius, or else the least `max_distance`, that meets all other rules."""
        instance, cover, limits = self.instance, self.cover, self.limits
        if cover is not None:
            if cover.share != 1 or cover.times > 1 or np.ndim(cover.radius):
                return ""
            name, weights, kept = "radius", 1.0 * (cover.weights > 0), instance.max_distance
        else:
            bound = limits[limits < np.inf]
            if not len(bound) or (np.ptp(bound) and not bound.all()):
                return ""
            name = "factor on max_distance" if np.ptp(bound) else "max_distance"
            weights, kept = 1 / limits if np.ptp(bound) else 1.0 * (limits < np.inf), None
        others = self.required & (weights == 0)
        if others.any() and instance.capacities is None:  # a centre would not reach these
            return ""
        ranks, weights = int(np.count_nonzero(weights)), weights.astype(np.float64)
        farthest = OrderedCost(
            weights, "min", np.eye(1, ranks, ranks - 1)[0], kept=others if others.any() else None
        )
        centre = replace(instance, cost=farthest, opening=0.0, max_distance=kept)
        if not (instance.separation or self.instance.p > self._most):
            centre = replace(centre, least=None)  # one more facility never hurts
        found = self._ask(centre, atol=0.0)
        if found.locations is None or not math.isfinite(found.value):
            return ""
        enough = _rounded(found.value, up=True)
        if math.isclose(found.value, found.bound, rel_tol=1e-4):
            return f"{self._the} least {name} that would do is {enough}."
        return (
            f"{self._the} least {name} that would do is at least "
            f"{_rounded(max(found.bound, 0), up=False)}, and at most {enough}."
        )

    def greatest_share(self) -> str:
        """The most that can be covered under all other rules."""
        instance, cover = self.instance, self.cover
        if cover is None:
            return ""
        widest, total = float(np.max(cover.radius, initial=0)), float(cover.weights.sum())
        terms = (trace("phi", lambda d: d <= widest),)
        most = replace(cover, sense="max", share=None, terms=terms)
        found = self._ask(replace(instance, cost=most, opening=0.0), atol=1e-6 * total)
        if found.locations is None:
            return ""
        share = _rounded(found.value / total, up=False)
        if found.bound - found.value <= 1e-4 * total:
            return f"{self._the} greatest share that would do is {share}."
        return f"{self._the} greatest share that would do is at least {share}."

    def _ask(self, instance: NearestInstance, atol: float) -> Outcome:
        """A side question. It ends with the user's limits, and when the callback stops it."""
        run, worst = self.run, self.instance.sign * math.inf
        side = run.stage(self.nodes, lambda _: worst, math.nan)
        side = replace(side, method="auto", rtol=1e-5, atol=atol, effort=_EFFORT, executor=None)
        if run.time_limit < math.inf:
            side.time_limit = run.seconds + min(run.seconds_left / 2, _SECONDS)
        if run.stopped or not run.seconds_left or side.node_limit == 0:
            return _NO_ANSWER
        try:
            return self.solver(instance, side)
        except UnsupportedError:
            return _NO_ANSWER

    def _call(self, marked: Any) -> str:
        return self.problem._call(self.problem._solved_rows[marked])


def _facilities(count: int) -> str:
    return f"{count:,} new facilit{'y' if count == 1 else 'ies'}"


def _rounded(number: float, *, up: bool) -> str:
    """Six digits, rounded so that the sentence stays true of the number as it is printed."""
    context = Context(6, ROUND_CEILING if up else ROUND_FLOOR)
    return f"{float(context.create_decimal(repr(float(number)))):.6g}"


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
