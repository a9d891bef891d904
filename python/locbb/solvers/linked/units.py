"""Shift and scale a model to unit size, so that no answer depends on units or offsets."""

from dataclasses import dataclass, replace

import numpy as np

from locbb.checks import Floats
from locbb.instances.linked import Model, Ties, power_of_two


@dataclass(frozen=True)
class Units:
    """x = `origin` + `length`·(unit x), and cost = `cost`·(unit cost).

    Both factors are powers of two, so only the shift rounds, and it moves each coordinate by at
    most EPS of its new size. `certificate` allows for that.
    """

    origin: Floats
    length: float
    cost: float

    @classmethod
    def of(cls, model: Model, diameter: float, scale: float) -> "Units":
        """Units in which `diameter` and `scale` are about 1."""
        origin = (model.hull[0] + model.hull[1])[:, np.newaxis] / 2
        return cls(origin, float(power_of_two(diameter)), float(power_of_two(scale)))

    def restore(self, x: Floats) -> Floats:
        """Unit locations in the user's coordinates."""
        return self.origin + self.length * x

    def shrink(self, model: Model) -> Model:
        """The model in these units."""
        walls, boxes = model.walls, model.boxes
        if walls is not None:  # its origin is ours
            limits, error = walls.limits / self.length, walls.error / self.length
            walls = replace(walls, limits=limits, error=error, origin=np.zeros_like(self.origin))
        return replace(
            model,
            hull=self._place(model.hull.T).T,
            ties=tuple(
                self._ties(ties, self.length ** (2 if ties.metric == "squared" else 1) / self.cost)
                for ties in model.ties
            ),
            caps=tuple(self._ties(caps, 1 / self.length) for caps in model.caps),
            walls=walls,
            boxes=None if boxes is None else self._place(boxes),
        )

    def _place(self, x: Floats) -> Floats:
        return (x - self.origin) / self.length

    def _ties(self, ties: Ties, factor: float) -> Ties:
        return replace(
            ties,
            weight=ties.weight * factor,
            std=None if ties.std is None else ties.std * factor,
            anchor=None if ties.anchor is None else self._place(ties.anchor),
            half=None if ties.half is None else ties.half / self.length,
        )
