"""Good choices: from random starts, and from fractional ones."""

import math
from collections.abc import Sequence
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from locbb import _core
from locbb.checks import Floats
from locbb.solvers.many import tuning
from locbb.solvers.many.master import Master
from locbb.solvers.many.sources.base import Source


class Choice(NamedTuple):
    """Places for all facilities that keep apart, and their value."""

    places: Floats
    value: float
    costs: Floats
    """`(n, 3)`: what each point pays, and would pay at its second and third facility."""
    roughness: float
    """Moves that gain less than this have not been tried."""
    shares: Any = None
    """Under capacities: each share, its point and its depot, as the core gives them."""


class Plan(NamedTuple):
    """See `Plan` in the core. A move that gains no more than `enough` is not worth another."""

    size: int
    patience: int
    budget: int
    enough: float
    seed: int


def heuristics_of(
    source: Source, best: Choice | None, rtol: float, seed: Any, meter: _core.Meter
) -> "Heuristics":
    """Those that suit `source`."""
    return (Allocating if source.limited else Heuristics)(source, best, rtol, seed, meter)


class Heuristics:
    """Keeps the best choice that it has been given or has found. `None` stands for no places."""

    def __init__(
        self, source: Source, best: Choice | None, rtol: float, seed: Any, meter: _core.Meter
    ) -> None:
        self.source, self.best, self.meter = source, best, meter
        self.bound = -math.inf
        """One that is known. The further it is from the best value, the less that is polished."""
        self._rtol, self._rng = rtol, np.random.default_rng(seed)

    @property
    def value(self) -> float:
        """That of the best choice."""
        return math.inf if self.best is None else self.best.value

    def consider(self, places: Floats | None, roughness: float = math.inf) -> None:
        """Keep `places`, which keep apart, if they are better."""
        if places is None:
            return
        costs = self.source.core.cheapest(places, self.meter)
        value = float(costs[:, 0].sum() + self.source.opening(places).sum())
        if value < self.value and (value := self.source.checked(places, value)) < self.value:
            self.best = Choice(places, value, costs, roughness)

    def scatter(self, pool: Floats, count: int, wished: Floats | None = None) -> Floats | None:
        """A random choice, with those of `wished` that fit."""
        source, wished = self.source, pool[:0] if wished is None else wished
        places = source.core.scatter(count, wished, pool, source.floor, self._seed(), self.meter)
        return places if len(places) == count else None

    def begin(self, pool: Floats, wished: Floats | None = None) -> Floats | None:
        """A first choice. If the number of facilities is free, it rises while that pays."""
        source, worse = self.source, 0
        count = int(np.clip(0 if wished is None else len(wished), source.least, source.p))
        while worse < 2 and (places := self._packed(pool, count, wished)) is not None:
            before = self.value
            self.consider(places)
            feasible = self.value < source.ceiling
            worse += feasible and not self.value < before
            if count == source.p or (feasible and self.meter.halted):
                break
            count = min(source.p, math.ceil(1.4 * count) or 1)
        return None if self.best is None else self.best.places

    def round(self, master: Master) -> None:
        """Improve a choice near the master's."""
        places = self._rounded(master, self._rng.uniform(0.1, 0.9))
        starts, best = [self._fitted(places, master)], self.best
        if best is not None and not self.source.listed and best.roughness > 10 * self._enough:
            starts, self.best = [best.places, *starts], best._replace(roughness=self._enough)
        elif best is not None and len(best.places) >= tuning.BLENDING and not self.source.limited:
            starts = [best.places, *starts]
        self.improve(starts, self._pool(master))
        if self.source.separates:
            self.consider(self.source.mend(places, self._enough, self.meter))

    def glance(self, master: Master) -> None:
        """Take the master's choice as it is, if it is nearly whole and may be better."""
        doubt = float(np.minimum(master.shares % 1, -master.shares % 1).sum())
        if self.source.listed and doubt < 1 and master.upper < self.value:
            self.consider(self._fitted(self._rounded(master, 0.5), master))

    def breed(self, master: Master, elite: list[Floats], work: float) -> list[Floats]:
        """The best offspring of the `elite`, and of choices near the master's."""
        offsets = self._rng.uniform(0.01, 0.99, max(3, tuning.POPULATION - len(elite)))
        until, founders = self.meter.work + work / 2, [*elite, None]
        for offset in takewhile(lambda _: self.meter.work < until, offsets):
            founders.append(self._fitted(self._rounded(master, offset), master))
        founders = founders if self.best is None else [self.best.places, *founders]
        elite = self.improve(founders, self._pool(master), 20 + 10 * self.source.usual, work)
        self.mend()
        return elite

    def mend(self) -> None:
        """Move all facilities of the best choice together, as those that keep apart may have to."""
        if self.source.separates and self.best is not None:
            self.consider(self.source.mend(self.best.places, self._enough, self.meter))

    def improve(
        self, starts: Sequence[Floats | None], pool: Floats, patience: int = 0, work: float = 0
    ) -> list[Floats]:
        """Local optima from `starts`, by swaps for places of `pool`, and then their offspring."""
        source, founders = self.source, [start for start in starts if start is not None]
        if self.best is None and founders:
            self.consider(founders[0])
        if self.best is None or not founders:
            return []
        first, _, third = self.best.costs.T
        ceilings = np.where(third > first, third + 0.2 * (third - source.floor), source.fallback)
        plan = Plan(tuning.POPULATION, patience, int(work), self._enough, self._seed())
        members = source.core.evolve(founders, self._thinned(pool), ceilings, plan, self.meter)
        for places, value in members[:2]:
            if value < self.value - plan.enough:
                self.consider(places, plan.enough)
        return [places for places, _ in members]

    @property
    def _enough(self) -> float:
        paid = 0.0 if self.best is None else np.minimum(self.best.costs[:, 0], self.source.top)
        size = float(np.abs(paid).sum())
        gap = 0.0 if self.source.listed or self.bound == -math.inf else self.value - self.bound
        enough = max(0.01 * self._rtol * size, tuning.ROUGHNESS * gap)
        return float(np.clip(enough, 1e-13 * size, 1e-4 * size)) / self.source.usual

    def _rounded(self, master: Master, offset: float) -> Floats:
        return master.rounded(offset)

    def _pool(self, master: Master) -> Floats:
        return master.pool.places

    def _thinned(self, pool: Floats) -> Floats:
        stride = 1 + self.source.entries(2 * len(pool)) // tuning.POOL_ENTRIES
        return pool[self._rng.integers(stride) :: stride]

    def _packed(self, pool: Floats, count: int, wished: Floats | None) -> Floats | None:
        """Where room is tight, facilities may have to be pushed apart."""
        places = self.scatter(pool, count, wished)
        for _ in range(tuning.LOCAL_STARTS if len(pool) else 0):
            if places is None:
                crowd = pool[self._rng.integers(len(pool), size=count)]
                places = self.source.mend(crowd, 1e-6 * abs(self.source.ceiling), self.meter)
            places = self.scatter(pool, count) if places is None else places
        return places

    def _fitted(self, places: Floats, master: Master) -> Floats | None:
        source = self.source
        repeats = source.listed and len(np.unique(places)) < len(places)
        if len(places) >= source.least and not (source.separates or repeats):
            return places
        return self.scatter(master.pool.places, max(len(places), source.least), places)

    def _seed(self) -> int:
        return int(self._rng.integers(2**63))


class Allocating(Heuristics):
    """Under capacities, each choice is worth what its best allocation costs."""

    def consider(self, places: Floats | None, roughness: float = math.inf) -> None:
        if places is not None:
            self._site([places], places[:0], 0)

    def improve(
        self, starts: Sequence[Floats | None], pool: Floats, patience: int = 0, work: float = 0
    ) -> list[Floats]:
        founders = [start for start in starts if start is not None]
        if self.best is not None and self.best.roughness == math.inf:
            # The best places without capacities are a good start, unless those are tight.
            founders += super().improve(founders[:1], pool)[:1]
        each = tuning.EXCHANGES * len(self.source.floor) * self.source.usual + 1e6
        self._site(founders, self._thinned(pool), max(each, work / max(len(founders), 1)))
        return []

    def _rounded(self, master: Master, offset: float) -> Floats:
        """Sites differ in size, so the likeliest are taken until they hold the load."""
        source, service, places = self.source, self.source.service, master.pool.places
        if not source.listed:
            return master.rounded(offset)
        scores = master.shares if offset == 0.5 else master.dive(self._rng)
        order = np.argsort(-scores, kind="stable")
        needed = service.loads[source.fallback > source.top].sum() - sum(
            x[1] for x in service.existing
        )
        enough = (
            np.cumsum(
                np.resize(service.capacity, 1 + int(places.max(initial=0)))[
                    places[order, 0].astype(np.intp)
                ]
            ).searchsorted(needed)
            + 1
        )
        return np.asarray(
            places[order[: np.clip(max(enough, (scores > 0.5).sum()), source.least, source.p)]]
        )

    def _pool(self, master: Master) -> Floats:
        """Each trial takes an allocation, so only the places that the master favours are tried."""
        return master.pool.take(np.argsort(master.shortfalls)[: 4 * self.source.usual]).places

    def _site(self, starts: list[Floats], pool: Floats, work: float) -> None:
        source, enough = self.source, self._enough
        # The first choice is allocated whatever the clock says.
        meter = _core.Meter(math.inf, 1) if self.best is None and not work else self.meter
        plan = Plan(0, 0, int(work), enough, 0)
        for places, value, costs, shares in source.core.site(starts, pool, plan, self.value, meter):
            stranded = shares[0][(shares[2] == 0) & (source.fallback > source.top)[shares[1]]]
            value = max(value, source.ceiling) if stranded.max(initial=0) > 1e-10 else value
            if value < self.value:
                self.best = Choice(places, value, costs, enough if work else math.inf, shares)
