"""Good choices: from random starts, and from fractional ones."""

import math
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


class Plan(NamedTuple):
    """See `Plan` in the core. A move that gains no more than `enough` is not worth another."""

    size: int
    patience: int
    budget: int
    enough: float
    seed: int


class Heuristics:
    """Keeps the best choice that it has been given or has found."""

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

    def consider(self, places: Floats, roughness: float = math.inf) -> None:
        """Keep `places`, which keep apart, if they are better."""
        if not len(places):
            return
        costs = self.source.core.cheapest(places, self.meter)
        value = float(costs[:, 0].sum()) + self.source.opening * len(places)
        if value < self.value and (value := self.source.checked(places, value)) < self.value:
            self.best = Choice(places, value, costs, roughness)

    def scatter(self, pool: Floats, wished: Floats | None = None) -> Floats:
        """A random choice, with those of `wished` that fit. It has no rows if there is no room."""
        source, wished = self.source, pool[:0] if wished is None else wished
        return source.core.scatter(source.p, wished, pool, source.floor, self._seed(), self.meter)

    def begin(self, pool: Floats, wished: Floats | None = None) -> Floats:
        """A first choice. Where room is tight, facilities may have to be pushed apart."""
        places = self.scatter(pool, wished)
        for _ in range(tuning.LOCAL_STARTS if len(pool) else 0):
            if not len(places):
                crowd = pool[self._rng.integers(len(pool), size=self.source.p)]
                places = self.source.mend(crowd, 1e-6 * abs(self.source.ceiling), self.meter)
            places = places if len(places) else self.scatter(pool)
        self.consider(places)
        return places

    def round(self, master: Master) -> None:
        """Improve a choice near the master's."""
        places = master.sample(self.source.p, self._rng.uniform(0.1, 0.9))
        starts, best = [self._fitted(places, master)], self.best
        if best is not None and not self.source.listed and best.roughness > 10 * self._enough:
            starts, self.best = [best.places, *starts], best._replace(roughness=self._enough)
        elif best is not None and self.source.p >= tuning.BLENDING:
            starts = [best.places, *starts]
        self.improve(starts, master.pool.places)
        if self.source.separates and len(places) == self.source.p:
            self.consider(self.source.mend(places, self._enough, self.meter))

    def breed(self, master: Master, elite: list[Floats], work: float) -> list[Floats]:
        """The best offspring of the `elite`, and of choices near the master's."""
        count, p = max(3, tuning.POPULATION - len(elite)), self.source.p
        drawn = (master.sample(p, offset) for offset in self._rng.uniform(0.01, 0.99, count))
        founders = [*elite, *(self._fitted(places, master) for places in drawn)]
        founders = founders if self.best is None else [self.best.places, *founders]
        elite = self.improve(founders, master.pool.places, 20 + 10 * p, work)
        self.mend()
        return elite

    def mend(self) -> None:
        """Move all facilities of the best choice together, as those that keep apart may have to."""
        if self.source.separates and self.best is not None:
            self.consider(self.source.mend(self.best.places, self._enough, self.meter))

    def improve(
        self, starts: list[Floats], pool: Floats, patience: int = 0, work: float = 0
    ) -> list[Floats]:
        """Local optima from `starts`, by swaps for places of `pool`, and then their offspring."""
        source, starts = self.source, [start for start in starts if len(start)]
        if self.best is None and starts:
            self.consider(starts[0])
        if self.best is None or not starts:
            return []
        first, _, third = self.best.costs.T
        ceilings = np.where(third > first, third + 0.2 * (third - source.floor), source.fallback)
        plan = Plan(tuning.POPULATION, patience, int(work), self._enough, self._seed())
        stride = 1 + source.entries(2 * len(pool)) // tuning.POOL_ENTRIES
        pool = pool[self._rng.integers(stride) :: stride]
        members = source.core.evolve(starts, pool, ceilings, plan, self.meter)
        for places, value in members[:2]:
            if value + source.opening * source.p < self.value - plan.enough:
                self.consider(places, plan.enough)
        return [places for places, _ in members]

    @property
    def _enough(self) -> float:
        size = 0.0 if self.best is None else float(np.abs(self.best.costs[:, 0]).sum())
        gap = 0.0 if self.source.listed or self.bound == -math.inf else self.value - self.bound
        enough = max(0.01 * self._rtol * size, tuning.ROUGHNESS * gap)
        return float(np.clip(enough, 1e-13 * size, 1e-4 * size)) / self.source.p

    def _fitted(self, places: Floats, master: Master) -> Floats:
        fits = len(places) and not self.source.separates
        return places if fits else self.scatter(master.pool.places, places)

    def _seed(self) -> int:
        return int(self._rng.integers(2**63))
