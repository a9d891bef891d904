"""What problems share in which an objective weighs each point's distances to the facilities."""

import copy
from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property, reduce
from itertools import chain
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from locbb import checks
from locbb.checks import Floats, Ints
from locbb.errors import InputError
from locbb.instances.costs import Cost, SumCost
from locbb.problems.base import BaseProblem, Sense
from locbb.problems.objectives.base import Objective
from locbb.problems.objectives.ordered import Maximin


class NearestProblem(BaseProblem):
    """Subclasses say what a location is and how far it lies from the demand."""

    weights: Floats
    objective: Objective
    existing: Any
    """The places of the facilities that already stand."""
    protected: Any
    """The places that new facilities keep away from."""
    min_distance: float | Floats
    _cost: Cost

    @property
    @abstractmethod
    def _diameter(self) -> float:
        """About the largest distance between demand points, and no more; never 0."""

    @abstractmethod
    def _places(self, name: str, value: Any) -> Any:
        """Check fixed places that the user gave."""

    @abstractmethod
    def _from_places(self, places: Any) -> Iterator[Floats]:
        """For each fixed place, its distances to the demand points."""

    @abstractmethod
    def _locations(self, locations: ArrayLike) -> Floats:
        """Check locations that the user gave."""

    @abstractmethod
    def _from_locations(self, locations: Floats) -> Iterator[Floats]:
        """For each location, its distances to the demand points."""

    @abstractmethod
    def _reach(self, exact: bool) -> tuple[Any, Any]:
        """The least and the greatest distance from each point to a facility: `exact`, or wider."""

    @abstractmethod
    def _as_demand(self, places: Any, weights: Floats) -> dict[str, Any]:
        """The attributes that make fixed `places` the demand."""

    @property
    def sense(self) -> Sense:
        return self._cost.sense

    @property
    def scale(self) -> float:
        return self._cost.scale(self._diameter)

    def evaluate(self, locations: ArrayLike) -> float:
        """The objective at `locations`, whether or not they are feasible, in plain NumPy."""
        return self._cost.value(self._from_locations(self._locations(locations)), self._served)

    def _from_nearest(self, locations: Floats) -> Floats:
        """Each point's distance to the nearest of `locations`."""
        return reduce(np.minimum, self._from_locations(locations))

    @cached_property
    def _served(self) -> Floats | None:
        """Each point's distance to the nearest existing facility."""
        return reduce(np.minimum, self._from_places(self.existing)) if len(self.existing) else None

    @cached_property
    def _radii(self) -> Floats:
        """The least distance from each protected place."""
        return np.broadcast_to(self.min_distance, len(self.protected))

    @property
    def _keeps_away(self) -> bool:
        """Whether any place has a least distance."""
        radii = self.min_distance
        return len(self.protected) > 0 and (
            radii > 0 if isinstance(radii, float) else bool(radii.any())
        )

    def _assign(self, locations: Floats) -> Ints:
        rows, least = np.zeros(len(self.weights), np.intp), np.full(len(self.weights), np.inf)
        each = chain(self._from_locations(locations), self._from_places(self.existing))
        for row, d in enumerate(each):
            rows[d < least] = row
            np.minimum(least, d, out=least)
        return rows

    def _but(self, **changes: Any) -> Self:
        """A copy with other attributes, which must be clean already."""
        other = copy.copy(self)
        for name in [
            name
            for name in vars(other)
            if isinstance(getattr(type(other), name, None), cached_property)
        ]:
            del vars(other)[name]
        other._set(**changes)
        if "_cost" not in changes:
            other._set(_cost=other.objective._bind(other))
        return other

    def _clearance(self) -> Self:
        """The problem of the greatest distance that a facility can keep from protected places.

        With one `min_distance` a place, it is the greatest factor on those.
        """
        radii = (
            np.ones(len(self.protected)) if isinstance(self.min_distance, float) else self._radii
        )
        demand = self._as_demand(self.protected[radii > 0], 1 / radii[radii > 0])
        alone = {"p": 1, "min_distance": 0.0, "existing": self.existing[:0]}
        return self._but(objective=Maximin(), **demand, **alone)

    def _set_min_distance(self, value: ArrayLike) -> None:
        if isinstance(value, float) and value == 0:
            return self._set(min_distance=0.0)
        radii = checks.non_negative("min_distance", checks.floats("min_distance", value))
        if radii.ndim:
            checks.one_each("min_distance", radii, len(self.protected), "protected points")
        return self._set(min_distance=radii if radii.ndim else float(radii))

    def _set_objective(self, objective: Objective) -> None:
        """The last step of construction."""
        if isinstance(objective, type) and issubclass(objective, Objective):
            raise InputError(f"objective is a class; call it, as in {objective.__name__}(…)")
        if not isinstance(objective, Objective):
            raise InputError(
                f"objective must be one of locbb's, such as Weber(), not {objective!r}"
            )
        self._set(objective=objective)
        self._set(_cost=objective._bind(self))
        suspect = objective._may_be_undefined and self._undefined(exact=False)
        if suspect and (found := self._undefined(exact=True)):
            raise InputError(
                f"phi is undefined (NaN) at distance {found[1]:.6g} from the point in row "
                f"{found[0]}, which a facility can have; guard it with np.where or np.maximum"
            )

    def _undefined(self, exact: bool) -> tuple[int, float] | None:
        """A row and a distance at which some φ is NaN, if a sample of the distances finds one."""
        assert isinstance(self._cost, SumCost)
        lo, hi = self._reach(exact)
        shares = np.r_[1e-9, 1e-6, 1e-4, (np.arange(250) + 0.5) / 250, 1 - 1e-9][:, None]
        varied = np.ndim(lo + hi) or any(term.columns for term in self._cost.terms)
        for some in np.array_split(
            shares, min(len(shares), 1 + len(self.weights) // 4000) if varied else 1
        ):
            d = lo + some * (hi - lo)
            for term in self._cost.terms:
                undefined = np.isnan(term(d))
                if (
                    undefined.any()
                    and (undefined := undefined & (self.weights != 0) & (d >= lo)).any()
                ):
                    sample, row = np.argwhere(undefined)[0]
                    return int(row), float(np.broadcast_to(d, undefined.shape)[sample, row])
        return None
