"""What problems share in which an objective weighs each point's distances to the facilities."""

import copy
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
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
from locbb.instances.service import Allocation
from locbb.problems import allocating, rules, service
from locbb.problems.base import BaseProblem, Choice
from locbb.problems.identifying import identify
from locbb.problems.objectives.base import Demand, Objective
from locbb.problems.rules import Count, Layout, Rules
from locbb.problems.sites import TOO_CLOSE, Sites


class NearestProblem(BaseProblem):
    """Subclasses read their own kind of place, and end their construction with `_compile`."""

    p: Count
    """The number of new facilities, `(least, most)`, or `None` for any number."""
    weights: Floats
    objective: Objective
    opening_cost: float | Floats | None = None
    max_distance: Floats | None = None
    """One a point, with inf for no limit; `None` if no point has one."""
    capacity: float | Floats | None = None
    existing_capacity: Floats | None = None
    loads: Floats | None = None
    """One a point; `None` without capacities."""
    split: bool = False
    existing: Any
    """The places of the facilities that already stand."""
    protected: Any
    """The places that new facilities keep away from."""
    min_distance: float | Floats
    _gaps = False
    """Whether a new facility may be out of a point's reach, though all fixed places are in it."""
    _competitors: Any
    """The objective's own places, as they were read."""
    _instance: NearestInstance
    _stated: NearestInstance
    """The instance whose locations are the user's. With candidates, solvers get another."""

    def evaluate(
        self, locations: ArrayLike, allocation: Any = None, *, sites: ArrayLike | None = None
    ) -> float:
        """The objective at `locations`, whether or not they are feasible, in plain NumPy.

        It includes opening costs. With capacities it needs the `allocation`, as a result has it.
        `sites` tells apart candidates that are at one place.
        """
        choice = self._choice(locations, allocation, sites, find=self._stated.by_site)
        return self._measuring(choice).evaluate(choice.placed, choice.allocation)

    def is_feasible(
        self, locations: ArrayLike, allocation: Any = None, *, sites: ArrayLike | None = None
    ) -> bool:
        """Whether `locations` meet every constraint, to within 1e-10 of the problem's diameter.

        Capacities hold to 1e-9 of their size. The other arguments are those of `evaluate`.
        """
        choice = self._choice(locations, allocation, sites, find=self._sites is not None)
        if self._sites is not None:
            return choice.sites is not None and self._allows(choice)
        instance, count = self._instance, len(choice.placed)
        if rules.ends(self.p)[1] is None and count > instance.p:
            instance = replace(instance, p=count, least=instance.fewest)
        return instance.is_feasible(choice.placed, choice.allocation)

    def _choice(self, locations: ArrayLike, allocation: Any, sites: Any, *, find: bool) -> Choice:
        """Check what the user gave. To `find` is to look up the candidates at `locations`."""
        checked, limited = self._locations(locations), self._stated.capacities is not None
        if not len(checked) and self._stated.least is None:
            raise InputError("locations is empty; give one row a facility")
        if allocation is not None:
            shape = (len(self.weights), len(checked) + len(self.existing))
            allocation = allocating.checked(allocation, shape)
        elif limited:
            raise InputError("with capacities, give the allocation too, such as result.allocation")
        choice = Choice(checked, None, allocation if limited else None)
        if find or sites is not None:
            choice = choice._replace(sites=identify(self, choice, sites))
        if allocation is not None and not limited and not (find and choice.sites is None):
            service.check_nearest(self, choice, allocation)
        return choice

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

    def _present(self, solved: Floats, allocation: Allocation = None) -> Choice:
        choice, order = Choice(solved, None), np.arange(len(solved))
        if (sites := self._sites) is not None:
            order = np.argsort(solved[:, 0])
            rows = sites.open[solved[order, 0].astype(np.intp)]
            choice = Choice(self._standing_at(sites.places[rows]), sites.numbers[rows])
        if allocation is None:
            return choice
        columns = np.r_[order, len(order) + np.arange(len(self.existing))]
        return choice._replace(allocation=service.completed(self, choice, allocation[:, columns]))

    @property
    def _solved_rows(self) -> Ints:
        """The demand points that the solvers' instance has."""
        return np.arange(len(self.weights))

    def _allocated(self, choice: Choice) -> Allocation:
        return None if choice.allocation is None else choice.allocation[self._solved_rows]

    def _measuring(self, choice: Choice) -> NearestInstance:
        """The instance that takes the user's locations of `choice`."""
        if self._sites is None or choice.locations is None or not self._stated.by_site:
            return self._stated
        if choice.sites is None:
            raise InputError(
                "costs, capacities or radii are the candidates' own, so each of locations must "
                "be at a candidate of its own"
            )
        return self._stated.of_sites(self._sites.rows(choice.sites))

    def _solved(self, choice: Choice) -> Floats | None:
        if self._sites is None or choice.sites is None:
            return super()._solved(choice)
        return self._sites.solved(self._sites.rows(choice.sites))

    def _assign(self, choice: Choice) -> Ints:
        return service.assignment(self, choice)

    def _allocation(self, choice: Choice) -> Allocation:
        return service.allocation(self, choice)

    def _served(self, choice: Choice) -> dict[str, list[Any]]:
        return service.served(self, choice)

    @property
    def _is_demand(self) -> Any:
        """For each row, whether it counts among the points that a facility serves."""
        return np.ones(len(self.weights), bool)

    def _remarks(self, choice: Choice) -> list[str]:
        return service.remarks(self, choice)

    @abstractmethod
    def _call(self, rows: Ints) -> str:
        """Some demand points, for a message."""

    def _counting(self, p: int) -> Self:
        """A copy with another `p`, which must be clean already."""
        other, stated = copy.copy(self), replace(self._stated, p=p, least=None)
        if self.objective._joint:
            demand = self._demand(stated, lambda *_: self._competitors, rules.amount)
            stated = replace(stated, cost=self.objective._bind(demand))
        other._set(p=p)
        other._state(stated)
        return other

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

    def _set_min_distance(self, value: ArrayLike) -> None:
        if isinstance(value, float) and value == 0:
            return self._set(min_distance=0.0)
        radii = checks.non_negative("min_distance", checks.floats("min_distance", value))
        if radii.ndim:
            checks.one_each("min_distance", radii, len(self.protected), "protected points")
        return self._set(min_distance=radii if radii.ndim else float(radii))

    def _ask(self, objective: Objective, p: Any, given: Rules) -> None:
        """Check the objective and the number of facilities."""
        if isinstance(objective, type) and issubclass(objective, Objective):
            raise InputError(f"objective is a class; call it, as in {objective.__name__}(…)")
        if not isinstance(objective, Objective):
            raise InputError(
                f"objective must be one of locbb's, such as Weber(), not {objective!r}"
            )
        free = given.opening_cost is not None or objective._counts
        self._set(objective=objective, p=rules.count(p, free=free))

    def _demand(self, draft: NearestInstance, places: Any, per_site: Any) -> Demand:
        readers = (places, draft.from_places, per_site)
        return Demand(draft.p, self.weights, self.existing, *readers, gaps=self._gaps)

    def _show(self, given: Rules, stated: NearestInstance) -> None:
        """Set the attributes that give the rules as they were read."""
        opening = None if given.opening_cost is None else stated.opening
        self._set(opening_cost=opening, max_distance=stated.max_distance)
        if (held := stated.capacities) is not None:
            self._set(capacity=held.new, existing_capacity=held.existing)
            self._set(loads=held.loads, split=held.split)

    def _compile(
        self,
        draft: NearestInstance,
        given: Rules,
        layout: Layout,
        places: Callable[[str, Any], Any] | None = None,
    ) -> None:
        """Complete `draft`, which has any `p`, and any cost with the right weights.

        `places` reads the objective's own places, if `_places` will not do.
        """
        objective, (least, most) = self.objective, rules.ends(self.p)
        self._set(_competitors=self.existing[:0])

        def competitors(name: str, value: Any) -> Any:
            self._set(_competitors=(places or self._places)(name, value))
            return self._competitors

        draft = replace(draft, least=least, p=most or rules.MOST_FACILITIES)
        demand = self._demand(draft, competitors, layout.per_site)
        bare = replace(draft, cost=objective._bind(demand._replace(capacitated=given.capacitated)))
        given.check(objective, bare)
        stated = given.applied(bare, draft.weights, layout, self.existing)
        if most is None and self._sites is None:
            stated = replace(stated, p=rules.enough(stated))
            stated = replace(stated, least=None) if stated.p == least else stated
        self._show(given, stated)
        self._state(stated)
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
