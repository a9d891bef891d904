"""Anywhere in a region of a normed space or of the sphere, outside the protected discs."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from locbb import _core
from locbb.checks import Floats, Ints
from locbb.geometry import metrics
from locbb.geometry.metrics import Metric
from locbb.instances.costs import SumCost
from locbb.instances.points import PointInstance
from locbb.instances.tracing import trace
from locbb.solvers.exact.specs import CostSpec, ProblemSpec, cost_spec, problem_spec
from locbb.solvers.many import tuning
from locbb.solvers.many.sources.base import Columns, Market
from locbb.solvers.many.sources.region import Region


@dataclass(frozen=True, eq=False)
class Ball:
    """1 within `inner` of `centre`, falling evenly to 0 at `outer`, with inner + outer ≤ s.

    Two facilities that are s apart have distances from the centre that add up to s at least, and
    so values that add up to 1 at most. No three are within `outer`: it is at most s/2, or where
    distances are straight or great-circle, s/√3, the least radius of a ball around three.
    """

    metric: Metric
    centre: Floats
    inner: float
    outer: float

    def __call__(self, columns: Columns) -> Floats:
        d = metrics.distances(self.metric, columns.places, self.centre)
        return np.clip((self.outer - d) / (self.outer - self.inner), 0, 1)


class PointRegion(Region):
    """Places are coordinates less the area's origin."""

    merges = _boxes = True
    instance: PointInstance

    @cached_property
    def _spec(self) -> ProblemSpec:
        return problem_spec(self.instance.bare(self.cost))

    def _model_of(self, cost: SumCost) -> _core.Model:
        return self._build(cost=cost_spec(cost))

    def _build(self, **changes: Any) -> _core.Model:
        alone = self._spec._replace(p=1, existing=None)
        return _core.Model.of_points(alone._replace(**changes), "boxes")

    def _pricing(self, market: Market) -> tuple[_core.Model, float, float]:
        """With c = w·d, min(0, c − λ) is w·min(d, λ/w) less λ: a Weber problem in which each point
        has a facility already. A ball's toll is the difference of two more such terms."""
        balls = [(ball, toll) for ball, toll in zip(market.cuts, market.tolls, strict=True) if toll]
        points = np.vstack([self._spec.points, *(ball.centre for ball, _ in balls * 2)])
        slopes = np.array([toll / (ball.outer - ball.inner) for ball, toll in balls])
        caps = np.array([[ball.inner, ball.outer] for ball, _ in balls]).T.ravel()
        slopes, n = np.r_[slopes, -slopes], len(self.floor)
        # With few points each, facilities slide along their circles, which only a formula knows.
        sliding = n <= 4 * self.usual and self.instance.closest().any()
        weights, ranges = np.r_[self._spec.cost.weights, slopes], self.service.range
        within = weights[:n].all() and (
            not len(ranges) or (market.prices / weights[:n] <= ranges).all()
        )
        if self.instance.summarised and within and not sliding:
            caps = np.r_[np.maximum(market.prices, 0) / weights[:n], caps]
            model = self._build(points=points, cost=CostSpec("weber", weights), existing=caps)
            return model, math.fsum(weights * caps), tuning.WEBER_NODE + 1.5 * n / self.usual
        if not balls:
            return super()._pricing(market)
        losses = self._losses(market.prices)
        rows = np.arange(len(losses.weights))[losses.rows]
        loss = losses.terms[0].of_rows(np.r_[rows, np.full(len(caps), rows[0])])
        is_point, limits = np.arange(len(points)) < n, np.r_[np.zeros(n), caps]
        term = trace("phi", lambda d: np.where(is_point, loss(d), np.minimum(d, limits)))
        cost = cost_spec(SumCost(np.r_[losses.weights[rows], slopes], "min", (term,)))
        work = tuning.FORMULA_NODE + 8 * len(points) / self.usual
        return self._build(points=points, cost=cost), math.fsum(slopes * caps), work

    def locations(self, places: Floats) -> Floats:
        return places + self.instance.area.origin

    def places(self, locations: Floats) -> Floats:
        return locations - self.instance.area.origin

    def features(self, places: Floats) -> Floats:
        return metrics.unit_vectors(places) if self.instance.metric == "sphere" else places

    def mend(self, places: Floats, tolerance: float, meter: _core.Meter) -> Floats | None:
        """The core's polish pushes facilities apart, and moves a pair at its least distance."""
        count = len(places)
        work = 300 * count**2 * (len(self.floor) + 20 * count)
        if (
            not self.separates
            or count < max(2, self.least)
            or work > tuning.MENDING
            or meter.halted
        ):
            return None
        meter.add(work)
        mended = self._build(p=count, existing=self._spec.existing).polish(places, 0.0, tolerance)[
            0
        ]
        return mended if len(mended) else None

    def separate(
        self, support: Columns, shares: Floats, parcels: Ints, violation: float
    ) -> list[Ball]:
        """Balls between two places that are too close, the most broken first."""
        metric, least, places = self.instance.metric, self.instance.separation, support.places
        apart = self.instance.measure(places[:, None], places)
        first, second = np.nonzero(np.triu(apart < least))
        best = np.argsort(-shares[first] * shares[second], kind="stable")[: 40 * self.usual]
        balls = []
        for a, b in zip(first[best], second[best], strict=True):
            outer = (
                least / math.sqrt(3) * (1 - 1e-9)
                if metric in ("euclidean", "sphere")
                else least / 2
            )
            inner = least - outer if outer > least / 2 else max(apart[a, b] / 2, 0.35 * least)
            if inner < outer * (1 - 1e-6):
                balls.append(Ball(metric, self._between(places[a], places[b]), inner, outer))
        loads = np.array([ball(support) * shares for ball in balls]).reshape(-1, len(shares))
        cuts = []
        while len(loads) and loads[worst := loads.sum(axis=1).argmax()].sum() > 1 + violation:
            cuts.append(balls[worst])
            loads[loads @ loads[worst] > 0.7 * loads[worst] @ loads[worst]] = 0
        return cuts

    def _between(self, a: Floats, b: Floats) -> Floats:
        if self.instance.metric != "sphere":
            return (a + b) / 2
        x, y, z = metrics.unit_vectors(a) + metrics.unit_vectors(b)
        return np.degrees([math.atan2(y, x), math.atan2(z, math.hypot(x, y))])
