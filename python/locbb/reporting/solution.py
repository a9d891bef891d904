"""What a solve found, as solvers and pictures know it. `Result` presents it to users."""

import decimal
import math
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

from locbb.checks import Floats, Ints
from locbb.frozen import read_only
from locbb.problems.base import BaseProblem


class Status(StrEnum):
    """Every way for a solve to end."""

    OPTIMAL = "optimal"
    """Proven: the value is within the tolerance of the bound."""
    FEASIBLE = "feasible"
    """The method ended with the gap open."""
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    MEMORY_LIMIT = "memory_limit"
    STOPPED = "stopped"
    """The callback returned true."""
    INFEASIBLE = "infeasible"
    """Proven: no choice meets the constraints."""
    UNBOUNDED = "unbounded"
    UNKNOWN = "unknown"
    """The method found nothing and proved nothing."""


def relative_gap(value: float, bound: float, atol: float = 0.0) -> float:
    """abs(value − bound) over the larger magnitude; 0 within `atol`, inf without two numbers."""
    if not (math.isfinite(value) and math.isfinite(bound)):
        return math.inf
    difference = abs(value - bound)
    return 0.0 if difference <= atol else difference / max(abs(value), abs(bound))


class Progress(NamedTuple):
    """A moment of a solve. `value` is NaN until a feasible choice is known."""

    value: float
    bound: float
    nodes: int
    seconds: float

    @property
    def gap(self) -> float:
        """The relative distance between value and bound."""
        return relative_gap(self.value, self.bound)


@dataclass(frozen=True)
class Stats:
    """What a solve cost. `nodes` counts bounded cells, or a local method's iterations."""

    method: str
    nodes: int
    seconds: float
    threads: int
    simd: str
    peak_queue: int
    """The most cells that waited at once."""
    history: tuple[Progress, ...] = field(repr=False)


@dataclass(frozen=True, eq=False)
class Solution:
    """Locations, their value, and a bound."""

    locations: Floats | None
    """`(p, k)`, feasible, in the user's coordinates; `None` if none was found."""
    value: float
    """The objective at `locations`; NaN without them."""
    bound: float
    """Proven, rounding included: no feasible choice is better. Infinite if nothing is proven."""
    gap: float
    status: Status
    message: str
    stats: Stats = field(repr=False)
    problem: BaseProblem = field(repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(read_only(state))

    @cached_property
    def assignment(self) -> Ints | None:
        """For each demand point, its facility's row; existing ones are numbered from p."""
        rows = None if self.locations is None else self.problem._assign(self.locations)
        if rows is not None:
            rows.flags.writeable = False
        return rows

    @property
    def _spherical(self) -> bool:
        return getattr(self.problem, "metric", None) == "sphere"

    @property
    def _crs(self) -> Any:
        crs = self.problem.crs
        return "EPSG:4326" if crs is None and self._spherical else crs

    @property
    def _unit(self) -> str | None:
        """The unit of distances, where it is known."""
        if self._spherical:
            return "km"
        if getattr(self.problem, "metric", None) is None:
            return None  # the lengths of a network may be anything
        axes = getattr(self.problem.crs, "axis_info", None)
        return {"metre": "m"}.get(axes[0].unit_name, str(axes[0].unit_name)) if axes else None

    def _short_bound(self, digits: int) -> float:
        """The bound to so many digits, rounded so that it still holds."""
        outward = decimal.ROUND_FLOOR if self.problem.sense == "min" else decimal.ROUND_CEILING
        return float(decimal.Context(digits, outward).create_decimal(repr(self.bound)))
