"""What `solve` and `Result` need from every kind of problem."""

import copy
from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from locbb.checks import Floats, Ints
from locbb.frozen import Frozen
from locbb.geometry.crs import unit
from locbb.instances.base import Instance, Sense
from locbb.instances.service import Allocation
from locbb.problems.sites import Sites
from locbb.reading.table import Table


class Choice(NamedTuple):
    """Facilities as a result gives them."""

    locations: Floats | None
    sites: Ints | None
    allocation: Allocation = None
    """Who serves whom, if there are capacities."""

    @property
    def placed(self) -> Floats:
        """`locations` with one row a facility, as instances take them."""
        assert self.locations is not None
        return self.locations[:, None] if self.locations.ndim == 1 else self.locations


class BaseProblem(Frozen, ABC):
    """An immutable, picklable question of where to put `p` facilities."""

    p: Any
    metric: str | float | None = None
    """How distances are measured, unless the user gave them."""
    crs: Any = None
    """The coordinate reference system of the input, if it had one."""
    _instance: Instance
    """What the problem compiles to when it is built."""
    _notes: tuple[str, ...] = ()
    """What was decided or doubted while reading the arguments."""
    _table: Table | None = None
    """The rows of the points, with their names, their index and their other columns."""
    _sites: Sites | None = None
    """The candidates, if facilities stand only at those."""

    @property
    def sense(self) -> Sense:
        """Whether the value is minimised or maximised."""
        return self._instance.sense

    @property
    def scale(self) -> float:
        """The natural size of the objective. The default `atol` is at most 1e-9 of it."""
        return self._instance.scale

    def evaluate(self, locations: ArrayLike) -> float:
        """The objective at `locations`, whether or not they are feasible, in plain NumPy."""
        return self._instance.evaluate(self._locations(locations))

    def is_feasible(self, locations: ArrayLike) -> bool:
        """Whether `locations` meet every constraint, to within 1e-10 of the problem's diameter."""
        return self._instance.is_feasible(self._locations(locations))

    @abstractmethod
    def _locations(self, locations: ArrayLike) -> Floats:
        """Check locations that the user gave."""

    def _present(self, solved: Floats, allocation: Allocation = None) -> Choice:
        """The instance's locations in the user's terms."""
        return Choice(solved, None)

    def _solved(self, choice: Choice) -> Floats | None:
        """The other way; `None` if a site is struck out."""
        return choice.locations

    def _allocated(self, choice: Choice) -> Allocation:
        """The allocation of `choice` for the instance's rows."""
        return choice.allocation

    def _allows(self, choice: Choice) -> bool:
        """Whether `choice` is feasible."""
        solved = self._solved(choice)
        return solved is not None and self._instance.is_feasible(solved, self._allocated(choice))

    def _describe(self, location: Any) -> str:
        """One location, as the result prints it."""
        return f"({', '.join(f'{x:.9g}' for x in location)})"

    def _with_notes(self, *notes: str) -> Self:
        """A copy that has these notes in place of its own."""
        other = copy.copy(self)
        other._set(_notes=notes)
        return other

    def _assign(self, choice: Choice) -> Ints | None:
        """For each demand point, the row of its facility, where points have just one."""
        return None

    def _allocation(self, choice: Choice) -> Allocation:
        """The same as shares, with or without capacities."""
        return None

    def _served(self, choice: Choice) -> dict[str, list[Any]]:
        """What each new facility serves, as columns of a table."""
        return {}

    @property
    def _unit(self) -> str | None:
        """The unit of distances, where it is known."""
        return "km" if self.metric == "sphere" else unit(self.crs)

    def _on_map(self, locations: Floats) -> Floats:
        """The coordinates of `locations`."""
        return locations

    @property
    def _nowhere(self) -> Floats:
        """The coordinates of no locations."""
        return np.empty((0, 2))

    def _remarks(self, choice: Choice) -> list[str]:
        """What a reader of the printed result should know of `choice`, a sentence each."""
        return []
