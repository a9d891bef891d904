"""What problems share in which an objective weighs each point's distances to the facilities."""

import copy
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from itertools import chain
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from locbb import checks
from locbb.checks import Floats, Ints
from locbb.errors import InputError
from locbb.instances.costs import SumCost
from locbb.instances.nearest import NearestInstance
from locbb.problems.base import BaseProblem
from locbb.problems.objectives.base import Demand, Objective
from locbb.remarks import some

_MOST_FACILITIES = 100_000


class NearestProblem(BaseProblem):
    """Subclasses read their own kind of place, and end their construction with `_compile`."""

    weights: Floats
    objective: Objective
    existing: Any
    """The places of the facilities that already stand."""
    protected: Any
    """The places that new facilities keep away from."""
    min_distance: float | Floats
    _instance: NearestInstance

    @abstractmethod
    def _places(self, name: str, value: Any) -> Any:
        """Check fixed places that the user gave."""

    def _assign(self, locations: Floats) -> Ints:
        """Points that reach no facility get −1."""
        rows, least = np.full(len(self.weights), -1), np.full(len(self.weights), np.inf)
        instance = self._instance
        each = chain(instance.from_locations(locations), instance.from_places(self.existing))
        for row, d in enumerate(each):
            rows[d < least] = row
            np.minimum(least, d, out=least)
        return rows

    def _served(self, locations: Floats | None) -> tuple[Ints, Floats]:
        if locations is None:
            return np.empty(0, np.intp), self.weights[:0]
        instance = self._instance
        nearest = instance.from_nearest(locations)
        if instance.standing is not None:
            nearest = np.minimum(nearest, instance.standing)
        rows = np.flatnonzero(self.objective._covers(nearest))
        return rows, self.weights[rows]

    def _remarks(self, locations: Floats) -> list[str]:
        """Which new facilities are no point's nearest, where being near is what they are for."""
        cost = self._instance.cost
        if not cost.monotone or cost.together or self.p + len(self.existing) == 1:
            return []
        serving = self._assign(locations)[self.weights != 0]
        idle = np.flatnonzero(np.bincount(serving + 1, minlength=self.p + 1)[1 : self.p + 1] == 0)
        who = "Facility {} serves" if len(idle) == 1 else "Facilities {} serve"
        said = f"{who.format(some(idle.tolist()))} nobody, as others are at least as near to all."
        return [said] if len(idle) else []

    def _keeping(self, min_distance: float | Floats) -> Self:
        """A copy with another `min_distance`, which must be clean already."""
        other = copy.copy(self)
        instance = replace(self._instance, min_distance=min_distance)
        other._set(min_distance=min_distance, _instance=instance)
        return other

    def _set_p(self, p: int) -> None:
        self._set(p=checks.integer("p", p, least=1))
        if self.p > _MOST_FACILITIES:
            raise InputError(f"p must be at most {_MOST_FACILITIES:,}, not {self.p}")

    def _set_min_distance(self, value: ArrayLike) -> None:
        if isinstance(value, float) and value == 0:
            return self._set(min_distance=0.0)
        radii = checks.non_negative("min_distance", checks.floats("min_distance", value))
        if radii.ndim:
            checks.one_each("min_distance", radii, len(self.protected), "protected points")
        return self._set(min_distance=radii if radii.ndim else float(radii))

    def _compile(
        self,
        draft: NearestInstance,
        objective: Objective,
        places: Callable[[str, Any], Any] | None = None,
    ) -> None:
        """Complete `draft`, which has any cost with the right weights, by `objective`.

        `places` reads the objective's own places, if `_places` will not do.
        """
        if isinstance(objective, type) and issubclass(objective, Objective):
            raise InputError(f"objective is a class; call it, as in {objective.__name__}(…)")
        if not isinstance(objective, Objective):
            raise InputError(
                f"objective must be one of locbb's, such as Weber(), not {objective!r}"
            )
        places = places or self._places
        demand = Demand(self.p, self.weights, self.existing, places, draft.from_places)
        instance = replace(draft, cost=objective._bind(demand))
        self._set(objective=objective, _instance=instance)
        suspect = objective._may_be_undefined and _undefined(instance, exact=False)
        if suspect and (found := _undefined(instance, exact=True)):
            raise InputError(
                f"phi is undefined (NaN) at distance {found[1]:.6g} from the point in row "
                f"{found[0]}, which a facility can have; guard it with np.where or np.maximum"
            )


def _undefined(instance: NearestInstance, exact: bool) -> tuple[int, float] | None:
    """A row and a distance at which some φ is NaN, if a sample of the distances finds one."""
    cost, (lo, hi) = instance.cost, instance.reach(exact)
    assert isinstance(cost, SumCost)
    shares = np.r_[1e-9, 1e-6, 1e-4, (np.arange(250) + 0.5) / 250, 1 - 1e-9][:, None]
    varied = np.ndim(lo + hi) or any(term.columns for term in cost.terms)
    parts = min(len(shares), 1 + len(cost.weights) // 4000) if varied else 1
    for part in np.array_split(shares, parts):
        d = lo + part * (hi - lo)
        for term in cost.terms:
            undefined = np.isnan(term(d))
            if undefined.any() and (undefined := undefined & (cost.weights != 0) & (d >= lo)).any():
                sample, row = np.argwhere(undefined)[0]
                return int(row), float(np.broadcast_to(d, undefined.shape)[sample, row])
    return None
