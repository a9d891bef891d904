"""What a solve returns."""

import html
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from locbb.reading.sheet import quoted
from locbb.reporting.layer import Layer
from locbb.reporting.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT_VERSION = 1
"""The version of the layout of `Result.to_dict`."""

_ROWS_SHOWN = 10


@dataclass(frozen=True, eq=False)
class Result(Solution):
    """The best locations found, and a proven limit on how much better any could be."""

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON values, with `None` for what is not finite."""
        stats = self.stats
        return {
            "format_version": FORMAT_VERSION,
            "status": self.status.value,
            "message": self.message,
            "locations": None if self.locations is None else self.locations.tolist(),
            "sites": None if self.sites is None else self.sites.tolist(),
            "names": self._names,
            "value": _finite(self.value),
            "bound": _finite(self.bound),
            "gap": _finite(self.gap),
            "sense": self.problem.sense,
            "crs": None if self._crs is None else str(self._crs),
            "unit": self._unit,
            "remarks": self._remarks(),
            "assignment": None if self.assignment is None else self.assignment.tolist(),
            "allocation": self._entries(),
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
        from locbb.reporting.plots.results import draw

        return draw(self, kind, ax)

    def to_geodataframe(self) -> Any:
        """One row for each new facility, in the input's CRS. This needs the `geo` extra."""
        return self._layer().mapped().to_geodataframe()

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        """The new facilities as a GeoJSON feature collection, in the input's coordinates."""
        return self._layer().mapped().__geo_interface__

    def _entries(self) -> list[list[float]] | None:
        """With capacities, a row (point, facility, share) for each share that is not 0."""
        if self._shares is None:
            return None
        entries = self._shares.tocoo()
        columns = (part.tolist() for part in (entries.row, entries.col, entries.data))
        return [list(entry) for entry in zip(*columns, strict=True)]

    def _layer(self) -> Layer:
        """The new facilities, with what each serves and how good they are together."""
        locations, problem = self._placed, self.problem
        points = problem._nowhere if locations is None else problem._on_map(locations)
        p = len(points)
        columns: dict[str, list[Any]] = {"facility": list(range(p))}
        if problem._sites is not None:
            columns["site"] = [] if self.sites is None else self.sites.tolist()
            columns |= {} if problem._sites.names is None else {"name": self._names or []}
        columns |= problem._served(self._choice)
        columns["status"] = [self.status.value] * p
        columns |= {name: [_finite(getattr(self, name))] * p for name in ("value", "bound", "gap")}
        records = [{name: column[j] for name, column in columns.items()} for j in range(p)]
        return Layer(tuple(columns), records, points, self._crs)

    def _remarks(self) -> list[str]:
        found = [] if self._placed is None else self.problem._remarks(self._choice)
        struck = "" if self.problem._sites is None else self.problem._sites.account()
        return [*self.problem._notes, *[struck] * (struck not in self.message), *found]

    def _where(self) -> list[str]:
        """The first few facilities in words."""
        assert self.locations is not None
        parts = [[self.problem._describe(place)] for place in self.locations[:_ROWS_SHOWN]]
        if self.sites is not None:
            for part, site in zip(parts, self.sites.tolist(), strict=False):
                part.append(f"site {site}")
            for part, name in zip(parts, self._names or (), strict=False):
                part.append(name and quoted(name))
        return [", ".join(filter(None, part)) for part in parts]

    def _rows(self) -> list[tuple[str, str]]:
        """The summary, as labels and their text."""
        rows = [("status", f"{self.status}: {self.message}")]
        if self.locations is not None:
            rows += [(f"facility {j}", text) for j, text in enumerate(self._where())]
            rows += [("facilities", "none is opened")] * (not len(self.locations))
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
