"""A map, drawn layer by layer, on the plane or in longitude and latitude."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from locbb.checks import Floats, Ints
from locbb.instances.service import SPILL, Allocation
from locbb.reporting.plots import globe, style

_RASTER = 5000
"""Layers with more shapes become pixels, so that vector files stay small."""
_NUMBERED = 30
_MOST_SPOKES = 3000
_NARROWEST = 0.05
"""Near a pole, a degree of longitude is still drawn as this share of one of latitude."""


class Canvas:
    """Axes with a view and a key. Of more than two coordinates, the first two are drawn."""

    def __init__(self, ax: Axes | None, shown: Floats, *, geographic: bool = False) -> None:
        """The view holds the points in `shown`."""
        self.ax, self.geographic = style.axes(ax), geographic
        self._west = globe.western_edge(shown[:, 0]) if geographic else 0.0
        self._key: list[Any] = []
        places = self.place(shown)
        low, high = places.min(axis=0), places.max(axis=0)
        middle = np.radians(low[1] + high[1]) / 2
        self._squeeze = max(_NARROWEST, np.cos(middle)) if geographic else 1.0
        scale = np.array([self._squeeze, 1.0])
        size = (((high - low) * scale).max() or 1.0) / scale
        half = np.maximum((high - low) / 2, size / 5) + size / 25
        self.view = np.array([(low + high) / 2 - half, (low + high) / 2 + half])
        if geographic:
            self.view[:, 1] = self.view[:, 1].clip(-90, 90)

    def place(self, points: Floats) -> Floats:
        """Where points are drawn. Longitudes run on across the antimeridian."""
        places = np.array(points[..., :2])
        if self.geographic:
            places[..., 0] = (places[..., 0] - self._west) % 360 + self._west
        return places

    def _copies(self) -> list[Floats]:
        """The shifts under which a shape may come into view."""
        return [np.array([turn, 0.0]) for turn in ((0, -360, 360) if self.geographic else (0,))]

    def polygons(self, shape: Any, name: str | None, **look: Any) -> None:
        """Fill a shapely geometry, with its holes open."""
        if self.geographic:  # joined, the copies show no seam at ±180°
            shape = shapely.union_all([shapely.transform(shape, s.__add__) for s in self._copies()])
        parts = shapely.get_parts(shapely.orient_polygons(shape))
        rings = shapely.get_rings(parts[shapely.get_type_id(parts) == 3])
        if not rings.size:
            return
        paths = [Path(shapely.get_coordinates(ring), closed=True) for ring in rings]
        self.ax.add_artist(PathPatch(Path.make_compound_path(*paths), **look))
        if name is not None:
            self.key_area(name, **look)

    def areas(self, rings: Floats, name: str, **look: Any) -> None:
        """Fill `(m, vertices, 2)` rings."""
        copies = np.concatenate([rings + shift for shift in self._copies()])
        layer = PolyCollection(list(copies), rasterized=len(rings) > _RASTER, **look)
        self.ax.add_collection(layer, autolim=False)
        self.key_area(name, **look)

    def lines(self, starts: Floats, ends: Floats, name: str | None = None, **look: Any) -> None:
        """Join points by the shortest way: on the globe, along great circles."""
        paths = np.stack([self.place(starts), self.place(ends)], axis=1)
        if self.geographic:
            arcs = globe.arcs(paths[:, 0], paths[:, 1])
            layers = [arcs + shift for shift in self._copies()]
        else:
            layers = [paths]
        for layer in layers:
            lines = LineCollection(list(layer), rasterized=len(paths) > _RASTER, **look)
            self.ax.add_collection(lines, autolim=False)
        if name is not None and len(paths):
            self.key_line(name, look["color"])

    def paths(self, lines: Any, name: str | None, **look: Any) -> None:
        """Draw an array of shapely lines."""
        vertices, owners = shapely.get_coordinates(lines, return_index=True)
        if not len(vertices):
            return
        pieces = np.split(self.place(vertices), np.flatnonzero(np.diff(owners)) + 1)
        layer = LineCollection(pieces, rasterized=len(pieces) > _RASTER, **look)
        self.ax.add_collection(layer, autolim=False)
        if name is not None:
            self.key_line(name, look["color"], max(1.2, look["linewidth"]))

    def key_area(self, name: str, **look: Any) -> None:
        """Add a filled box to the key."""
        self._key.append(Patch(label=name, **look))

    def key_line(self, name: str, colour: str, width: float = 1.2) -> None:
        """Add a line to the key."""
        self._key.append(
            Line2D([], [], label=name, color=colour, linewidth=width, solid_capstyle="butt")
        )

    def markers(self, points: Floats, name: str, size: ArrayLike, **look: Any) -> None:
        """Scatter points. `size` is the markers' area."""
        if not len(points):
            return
        x, y = self.place(points).T
        self.ax.scatter(x, y, s=size, rasterized=len(x) > _RASTER, **look)
        colours = np.asarray(look["color"])
        look |= {"color": style.MUTED if colours.ndim else look["color"], "label": name}
        self._key.append(self.ax.scatter([], [], s=np.clip(np.mean(size), 25, 130), **look))  # type: ignore[arg-type]

    def demand(self, points: Floats, weights: Floats, served_by: Ints | None = None) -> None:
        """Discs whose area grows with the weight; triangles where it is negative."""
        share = np.abs(weights) / (np.abs(weights).max() or 1)
        largest = np.clip(4500 / (share.sum() or 1), 0.5, 45 if np.ptp(share) == 0 else 260)
        size = np.maximum(largest * share, min(5, 8000 / len(points)))
        order = np.argsort(-share, kind="stable")  # small ones on top
        pulls, pushes = order[weights[order] >= 0], order[weights[order] < 0]
        edge = {"edgecolors": "white", "linewidths": 0.4 * (len(points) < 2000), "zorder": 4}
        colour: Any = style.DEMAND if served_by is None else self.colours(served_by[pulls])
        name = "demand, by weight" if np.ptp(share) else "demand"
        self.markers(points[pulls], name, size[pulls], color=colour, alpha=0.85, **edge)
        repelling = {"color": style.REPELLING, "marker": "v"}
        self.markers(points[pushes], "negative weight", size[pushes], **repelling, **edge)

    @staticmethod
    def colours(groups: Ints) -> Floats:
        """The colour of each facility's row, and a faint one for −1."""
        known = to_rgba_array([*style.GROUPS, style.FAINT])
        return np.asarray(known[np.where(groups < 0, -1, groups % len(style.GROUPS))])

    def candidates(self, places: Floats, allowed: Ints, struck: Ints) -> None:
        """Small diamonds, which are faint where a rule has struck the site out."""
        size = np.clip(2000 / len(places), 3, 24)
        look = {"marker": "D", "zorder": 4.5, "linewidths": 0.7 if len(places) < 2000 else 0.2}
        self.markers(places[struck], "struck out", size, color=style.EDGE, **look)
        self.markers(places[allowed], "candidate", size, color="none", edgecolors=style.INK, **look)

    def spokes(self, points: Floats, facilities: Floats, allocation: Allocation) -> None:
        """Join each point to its facilities, if there are not too many. A part is dashed."""
        entries = allocation.tocoo()
        if entries.nnz > _MOST_SPOKES:
            return
        width, whole = 0.5 if entries.nnz > 60 else 1.0, entries.data >= 1 - SPILL
        solid = {"alpha": 0.35, "linewidth": width}
        dashed = {"alpha": 0.9, "linewidth": 1.0, "linestyle": "--"}
        for some, look in ((whole, solid), (~whole, dashed)):
            if some.any():
                rows, owners = entries.row[some], entries.col[some]
                colours = self.colours(owners)
                self.lines(points[rows], facilities[owners], None, zorder=3, color=colours, **look)
        if not whole.all():
            self._key.append(Line2D([], [], label="part of a load", color=style.MUTED, ls="--"))

    def competitors(self, points: Floats) -> None:
        """Crosses."""
        self.markers(points, "competitor", 45, color=style.INK, marker="X", linewidths=0, zorder=5)

    def facilities(self, new: Floats, existing: Floats | None = None) -> None:
        """Stars, numbered as the result's rows are, and squares for those that exist."""
        edge = {"edgecolors": style.INK, "linewidths": 0.8, "zorder": 6}
        if existing is not None:
            self.markers(existing, "existing facility", 42, color="white", marker="s", **edge)
        size = np.clip(4000 / max(len(new), 1), 40, 260)
        self.markers(new, "new facility", size, color=style.FACILITY, marker="*", **edge)
        if 1 < len(new) <= _NUMBERED:
            self._number(self.place(new))

    def _number(self, places: Floats) -> None:
        # Facilities that coincide share one label.
        spots: dict[tuple[float, ...], list[int]] = {}
        for row, spot in enumerate(np.round(places / np.ptp(self.view, axis=0) * 200).tolist()):
            spots.setdefault(tuple(spot), []).append(row)
        for rows in spots.values():
            self.ax.annotate(
                ", ".join(map(str, rows)),
                tuple(places[rows[0]]),
                xytext=(7, 6),
                textcoords="offset points",
                color=style.INK,
                fontsize=8,
                fontweight="bold",
                path_effects=[withStroke(linewidth=2, foreground="white")],
                zorder=7,
            )

    def finish(self, heading: str, unit: str | None = None) -> Axes:
        """Fix the view, and add the title, the axes' names and the key."""
        ax = self.ax
        ax.set(xlim=self.view[:, 0], ylim=self.view[:, 1])
        ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        ax.ticklabel_format(useOffset=False, scilimits=(-4, 9))
        if self.geographic:
            ax.set_aspect(1 / self._squeeze)
            ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: globe.degrees(x, "WE")))
            ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: globe.degrees(y, "SN")))
            style.label(ax, "longitude", "latitude")
        else:
            ax.set_aspect("equal")
            style.label(ax, *(f"{axis} ({unit})" if unit else axis for axis in "xy"))
        style.title(ax, heading)
        style.legend(ax, self._key[::-1])
        return ax
