"""The part of a vast shape that lies in a small box, as exact as the box's own coordinates."""

from fractions import Fraction
from typing import Any

import numpy as np

from locbb.checks import Floats


def clipped(shape: Any, corners: Floats, only_polygons: bool = False) -> Any:
    """The part of a shapely geometry between a lower and an upper corner.

    An overlay cuts an edge only as exactly as floats hold its ends. So each long edge first gets
    vertices near the box, which are found in rational arithmetic.
    """
    import shapely

    wider = corners + np.outer([-1, 1], corners[1] - corners[0])

    def pinned(part: Any) -> Any:
        if part.geom_type == "Polygon":
            shell, *holes = (_pinned(ring, wider) for ring in shapely.get_rings(part))
            return shapely.make_valid(shapely.Polygon(shell, holes))
        return shapely.LineString(_pinned(part, wider)) if part.length else part

    box, parts = shapely.box(*corners.ravel()), shapely.get_parts(shapely.get_parts(shape))
    pieces = [pinned(part).intersection(box) for part in parts if part.intersects(box)]
    pieces = list(shapely.get_parts(shapely.get_parts(np.array(pieces, dtype=object))))
    kept = [piece for piece in pieces if (piece.area if only_polygons else not piece.is_empty)]
    return shapely.GeometryCollection(kept)


def _pinned(line: Any, corners: Floats) -> Floats:
    """The vertices of `line`, and the places where it enters and leaves a box."""
    import shapely

    xy: Floats = shapely.get_coordinates(line)
    low, high = np.minimum(xy[:-1], xy[1:]), np.maximum(xy[:-1], xy[1:])
    meets = ((low <= corners[1]) & (high >= corners[0])).all(axis=1)
    long = (high - low > corners[1] - corners[0]).any(axis=1)
    for edge in np.flatnonzero(meets & long)[::-1]:
        xy = np.insert(xy, edge + 1, _crossings(xy[edge], xy[edge + 1], corners), axis=0)
    return xy


def _crossings(start: Floats, end: Floats, corners: Floats) -> Floats:
    a, b, lower, upper = ([*map(Fraction, point.tolist())] for point in (start, end, *corners))
    first, last = Fraction(0), Fraction(1)
    for i in (0, 1):
        if a[i] != b[i]:
            enter, leave = sorted((side[i] - a[i]) / (b[i] - a[i]) for side in (lower, upper))
            first, last = max(first, enter), min(last, leave)
    shares = [t for t in (first, last) if first < last and 0 < t < 1]
    return np.reshape([float(a[i] + t * (b[i] - a[i])) for t in shares for i in (0, 1)], (-1, 2))
