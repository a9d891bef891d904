"""How many facilities, at what cost, how large and how far at most: the arguments, checked."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from locbb import checks
from locbb.checks import Floats, Ints
from locbb.errors import InputError, UnsupportedError
from locbb.instances.costs import CoverCost, SumCost
from locbb.instances.nearest import NearestInstance
from locbb.instances.service import Capacities
from locbb.problems.objectives.base import Objective
from locbb.problems.objectives.ordered import Center
from locbb.reading.rows import per_row
from locbb.reading.table import Table
from locbb.remarks import Remarks

Count = int | tuple[int, int | None] | None
"""A number of facilities, the least and the most, or `None` for any."""

MOST_FACILITIES = 100_000


@dataclass(frozen=True)
class Rows:
    """Things that an argument may give one number each."""

    count: int
    noun: str
    call: Callable[[Ints], str]
    """Some of them, for a message."""
    order: Callable[[str, Any], Any]
    """An argument in their order. It resolves the names of columns, and the labels of a Series."""

    @classmethod
    def of_table(cls, table: Table, noun: str, remarks: Remarks) -> "Rows":
        """The rows of `table`."""
        return cls(len(table), noun, table._naming, partial(per_row, table=table, remarks=remarks))

    def among(self, count: int, rows: Ints) -> "Rows":
        """The same, as these `rows` of `count` things. A number for each of those serves too."""

        def order(name: str, value: Any) -> Any:
            value = self.order(name, value)
            return (
                np.asanyarray(value)[rows]
                if np.shape(np.array(value, object)) == (count,)
                else value
            )

        return replace(self, order=order)

    def read(self, name: str, value: Any, *, infinite: bool = False) -> float | Floats:
        """One number for all, or one each. None is negative, and with `infinite` any may be inf."""
        if is_one(value):
            return amount(name, value, infinite=infinite)
        value = self.order(name, value)
        if np.ma.isMaskedArray(value):
            value = np.ma.filled(value.astype(np.float64), np.nan)
        try:
            if np.iscomplexobj(value):
                raise TypeError("complex numbers")
            array = np.array(value, dtype=np.float64)
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"{name} must be one number, or a list of them ({error})") from None
        if array.shape != (self.count,):
            raise InputError(
                f"{name} has shape {array.shape}; "
                f"give one number, or one for each of the {self.count:,} {self.noun}"
            )
        fine = (array >= 0) & ((array <= checks.LARGEST) | (infinite & (array == np.inf)))
        if len(bad := np.flatnonzero(~fine)):
            raise InputError(
                f"{name} has {array[bad[0]]:g} in {self.call(bad[:1])}"
                f"{f', and is wrong in {len(bad) - 1:,} more' * (len(bad) > 1)}; give a number "
                f"from 0 to {checks.LARGEST:g}{', or inf for no limit' * infinite}"
            )
        return checks.floats(name, array, infinite=True)


class Layout(NamedTuple):
    """The rows of a problem."""

    points: Rows
    sites: Rows | None
    existing: Rows
    junctions: int = 0
    """So many rows follow those of `points`. They are no demand."""

    def per_site(self, name: str, value: Any, *, infinite: bool = False) -> float | Floats:
        """One number, or one a candidate."""
        if self.sites is not None:
            return self.sites.read(name, value, infinite=infinite)
        if not is_one(value):
            given = repr(value) if isinstance(value, str) else "several"
            raise InputError(f"{name} must be a number, not {given}, unless there are candidates")
        return amount(name, value, infinite=infinite)

    def per_point(self, name: str, value: Any, *, none: float) -> Floats:
        """One number a row. Junctions get the one that means `none`."""
        given = self.points.read(name, value, infinite=none == math.inf)
        return np.append(np.full(self.points.count, given), np.full(self.junctions, none))


class Rules(NamedTuple):
    """The arguments as the user gave them."""

    opening_cost: Any = None
    max_distance: Any = None
    capacity: Any = None
    existing_capacity: Any = None
    loads: Any = None
    split: Any = False

    @property
    def capacitated(self) -> bool:
        """Whether any facility has a capacity."""
        return self.capacity is not None or self.existing_capacity is not None

    def applied(
        self, bare: NearestInstance, weights: Floats, layout: Layout, existing: Any
    ) -> NearestInstance:
        """`bare` under these rules. `existing` are the places of the facilities that stand.

        The `weights` are the user's. The cost has none for a point that a competitor holds.
        """
        cost, limits = bare.cost, None
        opening: float | Floats = float(isinstance(cost, CoverCost) and cost.share is not None)
        if self.opening_cost is not None:
            opening = layout.per_site("opening_cost", self.opening_cost)
        if self.max_distance is not None:
            limits = layout.per_point("max_distance", self.max_distance, none=math.inf)
            limits[weights == 0] = math.inf
            lost = (limits < math.inf) & (cost.weights == 0)
            cost = replace(cost, kept=lost) if lost.any() else cost
            limits = limits if (limits < math.inf).any() else None
        capacities = self._capacities(bare, layout, existing)
        if capacities is not None and not (isinstance(cost, SumCost) and cost.optional):
            loaded = (capacities.loads > 0) & (cost.weights == 0)
            cost = replace(cost, kept=loaded) if loaded.any() else cost
        costly = capacities is not None or self.opening_cost is not None
        if costly and cost.kept is None and not cost.weights.any():
            raise InputError("weights are all 0, so nobody is to be served; give a positive one")
        return replace(bare, cost=cost, opening=opening, max_distance=limits, capacities=capacities)

    def _capacities(
        self, bare: NearestInstance, layout: Layout, existing: Any
    ) -> Capacities | None:
        if not isinstance(self.split, bool | np.bool_):
            raise InputError(f"split must be True or False, not {self.split!r}")
        if not self.capacitated:
            if self.split or self.loads is not None:
                name = "split" if self.split else "loads"
                raise InputError(f"{name} has no effect without a capacity; give one, or drop it")
            return None
        new: float | Floats = math.inf
        old: float | Floats = math.inf
        if self.capacity is not None:
            new = layout.per_site("capacity", self.capacity, infinite=True)
        if self.existing_capacity is not None:
            if not len(existing):
                raise InputError("existing_capacity is for existing facilities; give those")
            old = layout.existing.read("existing_capacity", self.existing_capacity, infinite=True)
        loads = bare.weights
        if self.loads is not None:
            loads = layout.per_point("loads", self.loads, none=0.0)
        distances = np.reshape([*bare.from_places(existing)], (len(existing), len(loads)))
        return Capacities(new, np.full(len(existing), old), distances, loads, bool(self.split))

    def check(self, objective: Objective, bare: NearestInstance) -> None:
        """Refuse an objective that does not go with opening costs or capacities."""
        name, cost, costly = type(objective).__name__, bare.cost, self.opening_cost is not None
        if self.capacitated and isinstance(cost, CoverCost) and cost.times > 1:
            raise UnsupportedError(f"times={cost.times} does not go with capacities; drop either")
        if (self.capacitated and objective._joint) or (costly and cost.together):
            raise UnsupportedError(
                f"{'capacities' if self.capacitated else 'opening costs'} do not go with {name}, "
                "in which all facilities act on each point; try GradualCover"
            )
        given = ["opening_cost"] * costly
        given += ["capacity"] * (self.capacitated and not isinstance(objective, Center))
        if given and not _never_improves(bare):
            also = ", or Center" * (given[0] == "capacity")
            what = f"{name} with negative weights" if cost.weights.min() < 0 else f"this {name}"
            raise UnsupportedError(
                f"{given[0]} needs a sum that never improves with distance, such as Weber "
                f"or MaxCover{also}; {what} is none"
            )


def is_one(value: Any) -> bool:
    """Whether `value` stands for all rows alike, rather than being a list or a column's name."""
    return not np.iterable(value)


def amount(name: str, value: Any, *, infinite: bool = False) -> float:
    """One number that is not negative."""
    if infinite and isinstance(value, float | np.floating | np.ndarray) and value == math.inf:
        return math.inf
    return checks.number(name, value, least=0)


def count(p: Any, *, free: bool) -> Count:
    """The argument `p`, which by default is 1, or any number if it is `free`."""
    if p is None:
        return None if free else 1
    if not isinstance(p, tuple | list):
        if isinstance(p, range):
            raise InputError(f"p must be a number or (least, most); for each of {p}, use frontier")
        return facilities("p", p, least=1)
    if len(p) != 2:
        raise InputError(f"p must be a number or (least, most), not {len(p)} numbers")
    least = facilities("the least p", p[0], least=0)
    if p[1] is None or p[1] == math.inf:
        return (least, None) if least else None
    most = facilities("the most p", p[1], least=max(least, 1))
    return most if least == most else (least, most)


def ends(p: Count) -> tuple[int | None, int | None]:
    """The least number if there is a choice, and the most if there is a limit."""
    return (0, None) if p is None else p if isinstance(p, tuple) else (None, p)


def enough(instance: NearestInstance) -> int:
    """Where facilities may stand anywhere, no more than so many can be of use."""
    if instance.cost.together or not (instance.cost.monotone or _never_improves(instance)):
        raise InputError("with this objective p needs a limit; give p=(least, most), or candidates")
    if (useful := instance.useful) > MOST_FACILITIES:
        raise InputError(
            f"up to {useful:,} facilities may be of use here, and the limit is "
            f"{MOST_FACILITIES:,}; give p=(least, most)"
        )
    return max(useful, instance.fewest, 1)


def facilities(name: str, value: Any, *, least: int) -> int:
    """One number of facilities."""
    if (number := checks.integer(name, value, least=least)) > MOST_FACILITIES:
        raise InputError(f"{name} must be at most {MOST_FACILITIES:,}, not {number}")
    return number


def _never_improves(instance: NearestInstance) -> bool:
    """Whether the cost is a sum that never gets better with distance. A formula is sampled."""
    cost = instance.cost
    if not isinstance(cost, SumCost) or cost.combine is not None or cost.together:
        return False
    if cost.monotone:
        return True
    lo, hi = replace(instance, standing=None).reach(exact=False)
    before: Any = -np.inf
    for share in np.r_[0, np.geomspace(1e-6, 0.01, 12), np.arange(1, 65) / 64]:
        now = cost.of_points(lo + share * (hi - lo))
        if (now < before).any():
            return False
        before = now
    return True
