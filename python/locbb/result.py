"""What a solve returns."""

import decimal
import html
import math
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from locbb.checks import Floats, Ints
from locbb.frozen import read_only
from locbb.layer import Layer
from locbb.problems.base import BaseProblem

if TYPE_CHECKING:
    from matplotlib.axes import Axes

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
            "crs": None if self._crs is None else str(self._crs),
            "unit": self._unit,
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

    def plot(self, ax: "Axes | None" = None, *, kind: str = "map") -> "Axes":
        """Draw the result on `ax`, or on a new figure, and return the axes.

        `kind` is `"map"`; `"history"` for value and bound over time; or `"cells"` for the cells
        that the search visits, which runs it again. This needs the `plot` extra.
        """
        from locbb.plotting.results import draw

        return draw(self, kind, ax)

    def to_geodataframe(self) -> Any:
        """One row for each new facility, in the input's CRS. This needs the `geo` extra."""
        return self._layer().to_geodataframe()

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        """The new facilities as a GeoJSON feature collection, in the input's coordinates."""
        return self._layer().__geo_interface__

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

    def _layer(self) -> Layer:
        """The new facilities, with what each serves and how good they are together."""
        locations, problem = self.locations, self.problem
        points = np.empty((0, 2)) if locations is None else problem._on_map(locations)
        p = len(points)
        columns: dict[str, list[Any]] = {"facility": list(range(p))}
        if (weights := getattr(problem, "weights", None)) is not None:
            rows = np.full(len(weights), -1) if self.assignment is None else self.assignment
            for name, amounts in (("points_served", None), ("weight_served", weights)):
                columns[name] = np.bincount(rows + 1, amounts, p + 1)[1 : p + 1].tolist()
        columns["status"] = [self.status.value] * p
        columns |= {name: [_finite(getattr(self, name))] * p for name in ("value", "bound", "gap")}
        records = [{name: column[j] for name, column in columns.items()} for j in range(p)]
        return Layer(tuple(columns), records, points, self._crs)

    def _remarks(self) -> list[str]:
        return [] if self.locations is None else self.problem._remarks(self.locations)

    def _short_bound(self, digits: int) -> float:
        """The bound to so many digits, rounded so that it still holds."""
        outward = decimal.ROUND_FLOOR if self.problem.sense == "min" else decimal.ROUND_CEILING
        return float(decimal.Context(digits, outward).create_decimal(repr(self.bound)))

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
        rows.append(("bound", f"{self._short_bound(10):.10g}{gap}"))
        if self._unit is not None and not self._spherical:
            rows.append(("distances", f"planar, in {self._unit} of the CRS"))
        stats = self.stats
        rows.append(("method", f"{stats.method}, {stats.nodes:,} nodes, {stats.seconds:.3g} s"))
        return rows + [("note", remark) for remark in self._remarks()]

    def __str__(self) -> str:
        return "\n".join(f"{label:<11} {text}" for label, text in self._rows())

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align: left">{1}</{0}>'.format
        rows = (cell("th", label) + cell("td", html.escape(text)) for label, text in self._rows())
        return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None
