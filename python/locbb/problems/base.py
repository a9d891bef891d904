"""What `solve` and `Result` need from every kind of problem."""

from abc import ABC, abstractmethod
from typing import Any, Literal

from numpy.typing import ArrayLike

from locbb.checks import Floats, Ints
from locbb.frozen import Frozen

Sense = Literal["min", "max"]

LEEWAY = 1e-10
"""Locations may miss the feasible set by this share of the problem's diameter."""


class BaseProblem(Frozen, ABC):
    """An immutable, picklable question of where to put `p` facilities."""

    p: int
    crs: Any = None
    """The coordinate reference system of the input, if it had one."""

    @property
    @abstractmethod
    def sense(self) -> Sense:
        """Whether the value is minimised or maximised."""

    @property
    @abstractmethod
    def scale(self) -> float:
        """The natural size of the objective. The default `atol` is 1e-9 of it."""

    @abstractmethod
    def evaluate(self, locations: ArrayLike) -> float:
        """The objective at `locations`, in plain NumPy."""

    @abstractmethod
    def is_feasible(self, locations: ArrayLike) -> bool:
        """Whether `locations` meet every constraint, in plain NumPy."""

    def _assign(self, locations: Floats) -> Ints | None:
        """For each demand point, the row of its facility, where points have just one."""
        return None

    def _on_map(self, locations: Floats) -> Floats:
        """The coordinates of `locations`."""
        return locations

    def _remarks(self, locations: Floats) -> list[str]:
        """What a reader of the printed result should know, a sentence each."""
        return []
