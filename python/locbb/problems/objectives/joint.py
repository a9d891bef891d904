"""Objectives in which all facilities act on each point together."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from locbb import checks
from locbb.checks import Floats
from locbb.errors import InputError
from locbb.instances.costs import Cost, SumCost
from locbb.instances.tracing import trace
from locbb.problems.objectives.base import Demand, Objective
from locbb.reading import geodata
from locbb.reading.formats import frames
from locbb.reading.rows import per_row
from locbb.reading.sheet import Request
from locbb.remarks import Remarks

_Function = Callable[[Any], Any]

_REACHED, _ALL = 1e90, 1e50
"""The first parts finite distances from the least that the core takes an infinite one to be.
Odds of the second round to the whole share."""


def _share(
    demand: Demand,
    weights: Floats,
    alone: _Function,
    effect: _Function,
    total: _Function,
    *,
    multiplied: bool,
) -> Cost:
    """The cost of a share that is `total` of the sum, or the product, of each facility's `effect`.

    `alone` is the same for one facility, in a simpler form.
    """
    size = float(np.abs(demand.weights).sum())
    if demand.p == 1 and len(demand.existing) == 0:
        return SumCost(weights, "max", (trace("phi", alone),), worsens=True, size=size)
    terms, each = (trace("phi", total),), trace("effect", effect)
    cost = SumCost(
        weights, "max", terms, effect=each, worsens=True, size=size, multiplied=multiplied
    )
    return cost.beside(demand.from_places(demand.existing)) if len(demand.existing) else cost


def _with_pulls(competitors: Any, pulls: Any) -> tuple[Any, Any]:
    """The competitors, and their attractiveness in the order of the rows that will be read."""
    named, remarks = isinstance(pulls, str), Remarks()
    if not (named or frames.is_series(pulls) or np.ndim(pulls)) or not geodata.is_table(
        competitors
    ):
        return competitors, pulls
    request = Request(weight="", aside=(pulls,) if named else ())
    table = geodata.read_table("competitors", competitors, request)
    if named and table is not competitors:  # only this reading knows that column for no axis
        table._tell(remarks, warn=True, prefix="competitors: ")
        competitors = table
    return competitors, per_row("competitor_attractiveness", pulls, table, remarks)


class Huff(Objective):
    """Maximise market share: Σ w·U / (U + C).

    U sums `attractiveness`·f(distance) over our facilities, new and existing, and C does the same
    over the `competitors`. f is distance^−`rate`, or exp(−`rate`·distance) for
    `decay="exponential"`. With power decay, a competitor that stands on a point keeps all of it.
    `competitor_attractiveness` is one number, one a competitor, or the name of their column.
    """

    sense = "max"
    _joint = True
    competitors: Any
    attractiveness: float
    competitor_attractiveness: Floats
    decay: str
    rate: float

    def __init__(
        self,
        competitors: Any,
        *,
        attractiveness: float = 1,
        competitor_attractiveness: ArrayLike | str = 1,
        decay: str = "power",
        rate: float = 2,
    ) -> None:
        competitors, pulls = _with_pulls(competitors, competitor_attractiveness)
        theirs = checks.floats("competitor_attractiveness", pulls)
        self._set(
            competitors=copy.deepcopy(competitors),  # the problem knows how to read them
            attractiveness=checks.number("attractiveness", attractiveness, above=0),
            competitor_attractiveness=checks.non_negative("competitor_attractiveness", theirs),
            decay=checks.choice("decay", decay, ("power", "exponential")),
            rate=checks.number("rate", rate, above=0),
        )

    def _bind(self, demand: Demand) -> Cost:
        competitors = demand.places("competitors", self.competitors)
        theirs = self.competitor_attractiveness
        if theirs.ndim:
            checks.one_each("competitor_attractiveness", theirs, len(competitors), "competitors")
        if len(competitors) == 0 or not theirs.any():
            raise InputError("competitors has none that attracts, so we would have all; give one")
        # log(C / attractiveness), which neither overflows nor vanishes.
        rivalry = np.full(len(demand.weights), -np.inf)
        with np.errstate(divide="ignore"):
            for d, pull in zip(
                demand.from_places(competitors),
                np.broadcast_to(theirs, len(competitors)),
                strict=True,
            ):
                if pull > 0:
                    fading = np.log(d) if self.decay == "power" else d
                    rivalry = np.logaddexp(
                        rivalry, np.log(pull / self.attractiveness) - self.rate * fading
                    )
        split = demand.gaps or bool(np.isinf(d).any())  # as on a network in several parts
        lost, unrivalled = rivalry == np.inf, rivalry == -np.inf
        rivalry[lost | unrivalled] = 0

        def odds(d: Any, sign: float) -> Any:
            """C/U for one facility, to the power `sign`."""
            if self.decay == "exponential":
                ratio = np.exp(d * (sign * self.rate) + sign * rivalry)
            elif self.rate < 1:  # whichever form does not overflow
                ratio = d ** (sign * self.rate) * np.exp(sign * rivalry)
            else:
                ratio = (d * np.exp(rivalry / self.rate)) ** (sign * self.rate)
            if not split:
                return ratio
            # A point that no competitor reaches is wholly ours if we reach it at all.
            whole, none = (0.0, np.inf) if sign > 0 else (_ALL, 0.0)
            return np.where(d < _REACHED, np.where(unrivalled, whole, ratio), none)

        return _share(
            demand,
            np.where(lost, 0.0, demand.weights),
            alone=lambda d: np.reciprocal(1 + odds(d, 1)),
            effect=lambda d: odds(d, -1),
            total=lambda u: 1 - np.reciprocal(1 + u),
            multiplied=False,
        )


class Detection(Objective):
    """Maximise Σ w·(1 − Π (1 − exp(−(distance / `radius`)²))), the product over all facilities."""

    sense = "max"
    _joint = True
    radius: float

    def __init__(self, radius: float) -> None:
        self._set(radius=checks.number("radius", radius, above=0))

    def _bind(self, demand: Demand) -> Cost:
        def chance(d: Any) -> Any:
            return np.exp(-np.square(d / self.radius))

        return _share(
            demand,
            demand.weights,
            alone=chance,
            effect=lambda d: 1 - chance(d),
            total=lambda missed: 1 - missed,
            multiplied=True,
        )
