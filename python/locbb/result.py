"""What a solve returns."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

from locbb.checks import Floats, Ints
from locbb.frozen import read_only
from locbb.problems.base import BaseProblem

FORMAT_VERSION = 1
"""The version of the layout of `Result.to_dict`."""

_ROWS_SHOWN = 10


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
class Result:
    """The best locations found, and a proven limit on how much better any could be."""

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

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON values, with `None` for what is not finite."""
        stats = self.stats
        return {
            "format_version": FORMAT_VERSION,
            "status": self.status.value,
            "message": self.message,
            "locations": None if self.locations is None else self.locations.tolist(),
            "value": _finite(self.value),
            "bound": _finite(self.bound),
            "gap": _finite(self.gap),
            "sense": self.problem.sense,
            "remarks": self._remarks(),
            "assignment": None if self.assignment is None else self.assignment.tolist(),
            "stats": {
                "method": stats.method,
                "nodes": stats.nodes,
                "seconds": stats.seconds,
                "threads": stats.threads,
                "simd": stats.simd,
            },
        }

    def _remarks(self) -> list[str]:
        return [] if self.locations is None else self.problem._remarks(self.locations)

    def _rows(self) -> list[tuple[str, str]]:
        """The summary, as labels and their text."""
        rows = [("status", f"{self.status}: {self.message}")]
        if self.locations is not None:
            for j, place in enumerate(self.locations[:_ROWS_SHOWN]):
                rows.append((f"facility {j}", f"({', '.join(f'{x:.9g}' for x in place)})"))
            if len(self.locations) > _ROWS_SHOWN:
                rows.append(("", f"and {len(self.locations) - _ROWS_SHOWN} more"))
            rows.append(("value", f"{self.value:.10g}"))
        gap = f" (gap {self.gap:.2g})" if math.isfinite(self.gap) else ""
        rows.append(("bound", f"{self.bound:.10g}{gap}"))
        stats = self.stats
        rows.append(("method", f"{stats.method}, {stats.nodes:,} nodes, {stats.seconds:.3g} s"))
        return rows + [("note", remark) for remark in self._remarks()]

    def __str__(self) -> str:
        return "\n".join(f"{label:<11} {text}" for label, text in self._rows())


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None
