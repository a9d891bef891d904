"""What problems share in which an objective weighs each point's distances to the facilities."""

import copy
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from locbb import checks
from locbb.checks import Floats, Ints
from locbb.errors import InputError
from locbb.instances.base import LEEWAY
from locbb.instances.costs import SumCost
from locbb.instances.listed import ListedInstance, Wording
from locbb.instances.nearest import NearestInstance
from locbb.problems.base import BaseProblem, Choice
from locbb.problems.objectives.base import Demand, Objective
from locbb.problems.sites import TOO_CLOSE, Sites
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
    _competitors: Any
    """The objective's own places, as they were read."""
    _instance: NearestInstance
    _stated: NearestInstance
    """The instance whose locations are the user's. With candidates, solvers get another."""

    def evaluate(self, locations: ArrayLike) -> float:
        """The objective at `locations`, whether or not they are feasible, in plain NumPy."""
        return self._stated.evaluate(self._locations(locations))

    def is_feasible(self, locations: ArrayLike) -> bool:
        """Whether `locations` meet every constraint, to within 1e-10 of the problem's diameter."""
        checked, sites = self._locations(locations), self._sites
        if sites is None:
            return self._instance.is_feasible(checked)
        rows, free = [], np.zeros(len(sites), bool)
        free[sites.open] = True
        for location in checked:  # several candidates may be at one place
            misses = np.where(free, self._from_candidates(location, sites.places), np.inf)
            rows.append(row := int(misses.argmin()))
            free[row] = False
            if misses[row] > self._stated.leeway_at(location[None]):
                return False
        return self._allows(Choice(checked, sites.numbers[rows]))

    @abstractmethod
    def _places(self, name: str, value: Any) -> Any:
        """Check fixed places that the user gave."""

    @abstractmethod
    def _listed(self, sites: Sites) -> ListedInstance:
        """`_stated` on the open ones of `sites`."""

    @abstractmethod
    def _standing_at(self, places: Any) -> Any:
        """The user's locations for facilities at the places of some candidates."""

    @abstractmethod
    def _from_candidates(self, location: Floats, places: Any) -> Floats:
        """How far one location is from standing at each of the candidates' `places`."""

    @abstractmethod
    def _to_nearest(self, places: Any, protected: Any) -> Floats:
        """For each of the candidates' `places`, its distance to the nearest of `protected`."""

    def _clearances(self, sites: Sites) -> Floats:
        """For each candidate, the greatest factor on `min_distance` that it keeps."""
        radii, least = self._stated.radii, np.full(len(sites), np.inf)
        for radius in np.unique(radii[radii > 0]):
            nearest = self._to_nearest(sites.places, self.protected[radii == radius])
            np.minimum(least, nearest / radius, out=least)
        return least

    def _present(self, solved: Floats) -> Choice:
        if (sites := self._sites) is None:
            return super()._present(solved)
        rows = sites.open[np.sort(solved[:, 0]).astype(np.intp)]
        return Choice(self._standing_at(sites.places[rows]), sites.numbers[rows])

    def _solved(self, choice: Choice) -> Floats | None:
        if self._sites is None or choice.sites is None:
            return super()._solved(choice)
        return self._sites.solved(self._sites.rows(choice.sites))

    def _nearest(self, locations: Floats) -> Floats:
        """Each point's distance to its facility, new or existing."""
        nearest, standing = self._stated.from_nearest(locations), self._stated.standing
        return nearest if standing is None else np.minimum(nearest, standing)

    def _assign(self, locations: Floats) -> Ints:
        """Points that reach no facility get −1."""
        rows, least = np.full(len(self.weights), -1), np.full(len(self.weights), np.inf)
        instance = self._stated
        each = chain(instance.from_locations(locations), instance.from_places(self.existing))
        for row, d in enumerate(each):
            rows[d < least] = row
            np.minimum(least, d, out=least)
        return rows

    def _served(self, locations: Floats | None) -> tuple[Ints, Floats]:
        if locations is None:
            return np.empty(0, np.intp), self.weights[:0]
        rows = np.flatnonzero(self.objective._covers(self._nearest(locations)))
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
        other._set(min_distance=min_distance)
        other._state(replace(self._stated, min_distance=min_distance))
        return other

    def _state(self, stated: NearestInstance) -> None:
        """Take `stated` as the question, and derive what solvers see."""
        self._set(_stated=stated, _instance=stated)
        if self._sites is not None:
            sites = self._sites.without(TOO_CLOSE, self._clearances(self._sites) < 1 - LEEWAY)
            self._set(_sites=sites, _instance=self._listed(sites))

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
        *,
        gaps: bool = False,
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
        self._set(objective=objective, _competitors=self.existing[:0])

        def competitors(name: str, value: Any) -> Any:
            self._set(_competitors=(places or self._places)(name, value))
            return self._competitors

        demand = Demand(self.p, self.weights, self.existing, competitors, draft.from_places, gaps)
        self._state(replace(draft, cost=objective._bind(demand)))
        instance = self._instance
        listed = self._sites is not None
        suspect = objective._may_be_undefined and (listed or _undefined(instance, exact=False))
        if suspect and (found := _undefined(instance, exact=True)):
            raise InputError(
                f"phi is undefined (NaN) at distance {found[1]:.6g} from the point in {found[0]}, "
                "which a facility can have; guard it with np.where or np.maximum"
            )


def _undefined(instance: NearestInstance, exact: bool) -> tuple[str, float] | None:
    """A row and a distance at which some φ is NaN, if a sample of the distances finds one."""
    cost = instance.cost
    assert isinstance(cost, SumCost)
    wording = instance.wording if isinstance(instance, ListedInstance) else Wording()
    for d, possible in _samples(instance, cost, exact):
        for term in cost.terms:
            undefined = np.isnan(term(d))
            if undefined.any() and (undefined := undefined & (cost.weights != 0) & possible).any():
                sample, row = np.argwhere(undefined)[0]
                return wording.call(np.array([row])), float(
                    np.broadcast_to(d, undefined.shape)[sample, row]
                )
    return None


def _samples(instance: NearestInstance, cost: SumCost, exact: bool) -> Iterator[tuple[Floats, Any]]:
    """Rows of distances to the points, and which of those a facility can have."""
    if isinstance(instance, ListedInstance):
        for d in instance.batches():
            nearest = d if instance.standing is None else np.minimum(d, instance.standing)
            yield nearest, nearest < np.inf
        return
    lo, hi = instance.reach(exact)
    shares = np.r_[1e-9, 1e-6, 1e-4, (np.arange(250) + 0.5) / 250, 1 - 1e-9][:, None]
    varied = np.ndim(lo + hi) or any(term.columns for term in cost.terms)
    parts = min(len(shares), 1 + len(cost.weights) // 4000) if varied else 1
    for part in np.array_split(shares, parts):
        d = lo + part * (hi - lo)
        yield d, d >= lo
