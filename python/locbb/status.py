"""How a solve is going, and how it ended: the words that solvers and reports share."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple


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
