"""What every instance tells a solver, and the judge of its outcome."""

from abc import ABC, abstractmethod
from typing import Literal

from locbb.checks import Floats
from locbb.instances.service import Allocation

Sense = Literal["min", "max"]

LEEWAY = 1e-10
"""Locations may miss the feasible set by this share of the problem's diameter."""


class Instance(ABC):
    """A problem as clean arrays with public names. `dataclasses.replace` derives a subproblem."""

    p: int

    @property
    @abstractmethod
    def sense(self) -> Sense:
        """Whether the value is minimised or maximised."""

    @property
    def sign(self) -> float:
        """The factor that turns the value into one to minimise."""
        return 1.0 if self.sense == "min" else -1.0

    @property
    @abstractmethod
    def scale(self) -> float:
        """The natural size of the objective."""

    @abstractmethod
    def evaluate(self, locations: Floats, allocation: Allocation = None) -> float:
        """The objective at `locations`, whether or not they are feasible, in plain NumPy."""

    @abstractmethod
    def is_feasible(self, locations: Floats, allocation: Allocation = None) -> bool:
        """Whether `locations` meet every constraint, in plain NumPy."""

    @abstractmethod
    def sensitivity(self, locations: Floats) -> float:
        """About how much the value changes if `locations` move by a hundred times the leeway."""

    @abstractmethod
    def magnitude(self, locations: Floats) -> float:
        """The size of the numbers that make up the value at `locations`, before they cancel.

        It is the natural size where only the leeway keeps the value from 0.
        """
