"""What an objective is, and what it may ask of its problem."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from locbb import checks
from locbb.checks import Floats
from locbb.errors import InputError
from locbb.frozen import Frozen
from locbb.instances.base import Sense
from locbb.instances.costs import Cost


class Demand(NamedTuple):
    """The side of a problem that objectives see."""

    p: int
    """The most new facilities."""
    weights: Floats
    existing: Any
    places: Callable[[str, Any], Any]
    """Checks fixed places that the user gave under some name."""
    from_places: Callable[[Any], Iterator[Floats]]
    """For each fixed place, its distances to the demand points."""
    per_site: Callable[[str, Any], float | Floats]
    """Checks one number, or one a candidate, that the user gave under some name."""
    capacitated: bool = False
    gaps: bool = False
    """Whether a new facility may be out of a point's reach, though all fixed places are in it."""


class Objective(Frozen, ABC):
    """What makes locations good. d is a point's distance to its nearest facility, w its weight."""

    sense: Sense = "min"
    """Whether the value is minimised or maximised. It is always reported in this sense."""

    _may_be_undefined = False
    """Whether the problem should look for distances at which the value is NaN."""
    _joint = False
    """Whether all facilities act on each point. The cost then has another form for just one."""
    _counts = False
    """Whether the facilities themselves are the cost, so that by default their number is free."""

    @property
    def _site_columns(self) -> tuple[Any, ...]:
        """The arguments that may name a column of the candidates."""
        return ()

    @abstractmethod
    def _bind(self, demand: Demand) -> Cost:
        """This objective for the weights of one problem."""

    def _covers(self, d: Floats) -> Any:
        """Whether a point counts as served by a facility at the distance `d`."""
        return np.isfinite(d)

    def _positive(self, demand: Demand) -> Floats:
        """The weights, for objectives that take no negative ones."""
        name = type(self).__name__
        checks.non_negative("weights", demand.weights, f"{name} takes no negative weights")
        if not demand.weights.any():
            raise InputError(f"weights are all 0; {name} needs a positive one")
        return demand.weights

    def __repr__(self) -> str:
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        with np.printoptions(threshold=8):
            arguments = ", ".join(f"{name}={value!r}" for name, value in public.items())
        return f"{type(self).__name__}({arguments})"
