"""Shapes under a map that bends their edges, and shapes across the meridian where maps end."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from locbb.checks import Floats, Ints

_FINENESS = 1e-7
"""A bent edge is followed to within this share of the shape's width."""

_DEEPEST = 24
"""An edge that is still not straight after so many splits into three has a jump."""

_MOST_ADDED = 2_000_000

_Follow = Callable[[Floats, Ints], tuple[Floats, Ints]]
"""Makes new paths of old ones. Paths are vertices, and the number of the path that each is on."""


class TornError(ValueError):
    """The map tears the shape apart, or turns it inside out."""


def pieces(shape: Any) -> Any:
    """The polygons, lines and points in one geometry or an array of them, without empty ones."""
    import shapely

    parts = shapely.get_parts(np.array(shape, dtype=object, ndmin=1))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    return parts[~shapely.is_empty(parts)]


def short_way(steps: Floats, turn: float = 360) -> Floats:
    """Differences of longitude, within half a turn of 0."""
    return np.asarray(steps - turn * np.round(steps / turn))


def unwrapped(xy: Floats, turn: float = 360) -> Floats:
    """A path whose longitudes go on beyond the end of the map, instead of jumping."""
    turns = np.r_[0, np.cumsum(np.round(np.diff(xy[:, 0]) / turn))]
    return np.column_stack([xy[:, 0] - turn * turns, xy[:, 1]])


def rebuilt(shape: Any, turn: float | None, follow: _Follow | None = None) -> Any:
    """A valid shape with the paths of `shape`, or with what `follow` makes of them.

    With a `turn`, the new coordinates are angles: edges take the short way, a ring that goes
    round the globe holds the nearer pole, and the result is cut at ± half a turn.
    """
    import shapely

    parts = pieces(shape)
    flat = shapely.get_dimensions(parts) == 2
    rings, polygon = shapely.get_rings(parts[flat], return_index=True)
    xy, path = shapely.get_coordinates(np.r_[rings, parts[~flat]], return_index=True)
    xy, path = follow(xy, path) if follow else (xy, path)
    paths, on_ring = np.split(xy, np.flatnonzero(np.diff(path)) + 1), path < len(rings)
    drawn: Any = shapely.linearrings(xy[on_ring], indices=path[on_ring])
    drawn = shapely.polygons(drawn, indices=polygon) if len(rings) else drawn
    spoilt = ~shapely.is_valid(drawn)
    if turn:
        jumps = np.r_[(np.abs(np.diff(xy[:, 0])) > turn / 2) & (np.diff(path) == 0), False]
        spoilt[polygon[path[on_ring & (jumps | (np.abs(xy[:, 0]) > turn / 2))]]] = True
    for row in np.flatnonzero(spoilt):
        shell, *holes = (_filled(paths[ring], turn) for ring in np.flatnonzero(polygon == row))
        drawn[row] = shell.difference(shapely.union_all(holes)) if holes else shell
    parts = pieces([*drawn, *(_line(each, turn) for each in paths[len(rings) :])])
    if len(parts) == 1:
        return parts[0]
    if (shapely.get_dimensions(parts) == 2).all() and (
        whole := shapely.MultiPolygon(parts)
    ).is_valid:
        return whole
    return shapely.union_all(parts)


def _line(xy: Floats, turn: float | None) -> Any:
    import shapely

    xy = unwrapped(xy, turn) if turn else xy
    line = shapely.LineString(xy) if (xy != xy[0]).any() else shapely.Point(xy[0])
    return _folded(line, turn) if turn else line


def _filled(xy: Floats, turn: float | None) -> Any:
    """All that a ring encloses."""
    import shapely

    if turn:
        xy = unwrapped(xy, turn)
        xy = xy if xy[0, 0] == xy[-1, 0] else _over_pole(xy, turn)
    filled = shapely.make_valid(shapely.Polygon(xy), method="structure")
    return _folded(filled, turn) if turn else filled


def _over_pole(xy: Floats, turn: float) -> Floats:
    """Close a ring that ends a turn from its start, from its vertex nearest to the pole."""
    side = math.copysign(1, np.diff(xy[:, 0]) @ (xy[1:, 1] + xy[:-1, 1]) * (xy[-1, 0] - xy[0, 0]))
    first, way = int(np.argmax(side * xy[:-1, 1])), math.copysign(turn, xy[-1, 0] - xy[0, 0])
    # Three laps leave no seam within the map, however their longitudes are rounded.
    lap = np.vstack([xy[first:-1], xy[:first] + np.array([way, 0])])
    laps = np.vstack([lap + np.array([way * k, 0]) for k in (-1, 0, 1, 2)])[: 3 * len(lap) + 1]
    return np.vstack([laps, [(laps[-1, 0], side * turn / 4), (laps[0, 0], side * turn / 4)]])


def _folded(shape: Any, turn: float) -> Any:
    """`shape` with all longitudes within half a turn of 0."""
    import shapely

    west, _, east, _ = shape.bounds
    if shape.is_empty or -turn / 2 <= west <= east <= turn / 2:
        return shape
    world = shapely.box(-turn / 2, -turn, turn / 2, turn)
    shifts = [np.array([k * turn, 0]) for k in range(round(west / turn), round(east / turn) + 1)]
    cuts = pieces([shapely.transform(shape, (-shift).__add__) & world for shift in shifts])
    return shapely.union_all(cuts[shapely.get_dimensions(cuts) == shapely.get_dimensions(shape)])


@dataclass(frozen=True)
class Warp:
    """A map of coordinates. A turn is the size of a full circle, where they are angles."""

    move: Callable[[Floats], Floats]
    source_turn: float | None
    turn: float | None
    jump: float
    """A step in the map up to this size is no tear: one datum shift gives way to another."""

    def image(self, shape: Any) -> Any:
        """All that the points of `shape` are moved to."""
        import shapely

        parts = pieces(shape)
        if not len(parts):
            return shape
        if self.source_turn:  # so that no edge is taken for the short way round
            parts = shapely.segmentize(parts, self.source_turn / 4)
        inner = shapely.get_coordinates(shapely.point_on_surface(parts))
        marks = self.move(np.vstack([inner, shapely.get_coordinates(parts)]))
        width = float(np.ptp(self._steps(marks[:1], marks), axis=0).max())
        slack = min(max(_FINENESS * width, 1e-11 * float(np.abs(marks).max())), self.jump / 500)
        image = rebuilt(parts, self.turn, lambda xy, path: self._follow(xy, path, slack))
        west, _, east, _ = shape.bounds
        if self.source_turn and east - west >= self.source_turn and not self.turn:
            image = _healed(image, 2 * slack)
        marks = marks[: len(inner)].copy()
        if self.turn:
            marks[:, 0] = short_way(marks[:, 0], self.turn)
        shapely.prepare(image)
        if not shapely.dwithin(image, shapely.points(marks), 100 * slack + self.jump).all():
            raise TornError
        return image

    def _steps(self, first: Floats, second: Floats) -> Floats:
        steps = second - first
        if self.turn:
            steps[:, 0] = short_way(steps[:, 0], self.turn)
        return steps

    def _follow(self, xy: Floats, path: Ints, slack: float) -> tuple[Floats, Ints]:
        """The images of paths, with as many more vertices as their bends need."""
        moved, edges, most = (
            self.move(xy),
            np.flatnonzero(np.diff(path) == 0),
            len(xy) + _MOST_ADDED,
        )
        for _ in range(_DEEPEST):
            # Thirds, as the middle of an S lies on its chord.
            at = np.repeat(edges, 2)
            thirds = xy[at] + np.tile([[1 / 3], [2 / 3]], (len(edges), 1)) * (xy[at + 1] - xy[at])
            images = self.move(thirds)
            bent = self._strays(moved[at], images, moved[at + 1], slack).reshape(-1, 2).any(axis=1)
            if not bent.any():
                return moved, path
            new = np.repeat(bent, 2)
            xy = np.insert(xy, at[new] + 1, thirds[new], axis=0)
            moved = np.insert(moved, at[new] + 1, images[new], axis=0)
            path = np.insert(path, at[new] + 1, path[at[new]])
            edges = ((edges[bent] + 2 * np.arange(bent.sum()))[:, None] + np.arange(3)).ravel()
            if len(xy) > most:
                raise TornError
        if np.abs(self._steps(moved[edges], moved[edges + 1])).max() > self.jump:
            raise TornError
        return moved, path

    def _strays(self, start: Floats, inner: Floats, end: Floats, slack: float) -> Any:
        """Whether `inner` is off the middle part of its chord, by a bend or by a jump."""
        chord, way = self._steps(start, end), self._steps(start, inner)
        if self.turn:  # longitudes count for less near a pole
            lowest = np.minimum(np.abs(start[:, 1]), np.abs(end[:, 1]))
            for steps in (chord, way):
                steps[:, 0] *= np.cos(lowest * math.tau / self.turn)
        share = (way * chord).sum(axis=1) / np.maximum((chord * chord).sum(axis=1), 1e-300)
        return np.hypot(*(way - share.clip(0.2, 0.8)[:, None] * chord).T) > slack


def _healed(shape: Any, width: float) -> Any:
    """`shape` without the slit that rounding leaves where the two ends of a map meet."""
    import shapely

    parts = pieces(shape)
    flat = shapely.get_dimensions(parts) == 2
    grown = shapely.union_all(shapely.buffer(parts[flat], width, join_style="mitre"))
    return shapely.union_all([grown.buffer(-width, join_style="mitre"), *parts[~flat]])
