"""Distances, in plain NumPy."""

import math
from functools import reduce
from typing import Any

import numpy as np

from locbb import checks
from locbb.checks import Floats
from locbb.errors import InputError

Metric = str | float
"""A name, or the q of an ℓq norm that has none."""

EARTH_RADIUS = 6371.0088
"""The mean radius, in kilometres."""

_NORMS = {"euclidean": 2.0, "manhattan": 1.0, "chebyshev": math.inf}


def as_metric(value: Any, name: str = "metric") -> Metric:
    """Check a metric, and call a norm by its name if it has one."""
    if isinstance(value, str):
        return checks.choice(name, value, (*_NORMS, "sphere"))
    infinite = isinstance(value, float) and value == math.inf
    q = value if infinite else checks.number(name, value, least=1)
    return next((known for known, exponent in _NORMS.items() if exponent == q), q)


def norm_of(metric: Metric) -> float | None:
    """The q of the ℓq norm, or `None` for the sphere."""
    return _NORMS.get(metric) if isinstance(metric, str) else metric


def distances(metric: Metric, a: Floats, b: Floats) -> Floats:
    """The distances between `a` and `b`, which broadcast, with coordinates on the last axis."""
    q = norm_of(metric)
    if q is None:
        return _great_circle(a, b)
    parts = [np.abs(a[..., axis] - b[..., axis]) for axis in range(a.shape[-1])]
    if q == 1:
        return np.asarray(sum(parts))
    if q == 2:
        return np.asarray(np.sqrt(sum(part * part for part in parts)))
    largest: Floats = np.maximum.reduce(parts)
    if q == math.inf:
        return largest
    unit = np.where(largest > 0, largest, 1.0)  # so that no power overflows
    return np.asarray(largest * sum((part / unit) ** q for part in parts) ** (1 / q))


def _great_circle(a: Floats, b: Floats) -> Floats:
    """The haversines of the angle and of its supplement, which keep both ends precise."""
    turn = a[..., 0] - b[..., 0]
    half = np.radians(turn - 360 * np.round(turn / 360)) / 2
    cosines = np.cos(np.radians(a[..., 1])) * np.cos(np.radians(b[..., 1]))
    near = np.sin(np.radians(a[..., 1] - b[..., 1]) / 2) ** 2 + cosines * np.sin(half) ** 2
    far = np.sin(np.radians(a[..., 1] + b[..., 1]) / 2) ** 2 + cosines * np.cos(half) ** 2
    return np.asarray(2 * EARTH_RADIUS * np.arctan2(np.sqrt(np.abs(near)), np.sqrt(np.abs(far))))


def to_nearest(metric: Metric, a: Floats, b: Floats) -> Floats:
    """For each of `a`, its distance to the nearest of `b`, without a table of them all."""
    q = norm_of(metric)
    if len(b) < 64 or q not in (None, *_NORMS.values()):  # a high power would overflow in the tree
        return reduce(np.minimum, (distances(metric, a, place) for place in b))
    from scipy.spatial import KDTree

    own, others = (a, b) if q else (unit_vectors(a), unit_vectors(b))
    return distances(metric, a, b[KDTree(others).query(own, p=q or 2)[1]])


def unit_vectors(points: Floats) -> Floats:
    """The points of the unit sphere at (longitude, latitude)."""
    east, north = np.radians(points[..., 0]), np.radians(points[..., 1])
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


def corners(points: Floats) -> Floats:
    """The lower and the upper corner of the bounding box. By column, NumPy is many times faster."""
    return np.array([[column.min(), column.max()] for column in points.T]).T.copy()


def width(box: Floats) -> float:
    """The longest side of the box with these two corners. Of points that span it, that is at most
    the diameter, and of its order."""
    return float(max(upper - lower for lower, upper in zip(*box.tolist(), strict=True)))


def width_on_sphere(points: Floats) -> float:
    """The same for (longitude, latitude), in km."""
    return width(corners(EARTH_RADIUS * unit_vectors(points)))


def hull_corners_on_sphere(box: Floats) -> Floats | None:
    """A box of degrees around the spherical convex hull of `box`, if that is in a hemisphere.

    The hull keeps to the longitudes, and bulges toward a pole no further than the great circle
    through the two corners on that side.
    """
    (west, south), (east, north) = box
    if east - west > 179:
        return None
    shrink = math.cos(math.radians(east - west) / 2)
    bulged = np.degrees(np.arctan(np.tan(np.radians([south, north])) / shrink))
    lowest, highest = min(south, bulged[0] - 1e-11), max(north, bulged[1] + 1e-11)
    return np.array([(west, max(lowest, -90)), (east, min(highest, 90))])


def check_degrees(name: str, points: Floats) -> None:
    """Refuse what cannot be (longitude, latitude)."""
    if points.shape[1] != 2:
        raise InputError(f"{name} has {points.shape[1]} columns; give (longitude, latitude)")
    for axis, word, limit, cure in (
        (1, "latitude", 90, "are the columns swapped? Longitude comes first"),
        (0, "longitude", 360, "give degrees, or use a planar metric"),
    ):
        beyond = np.abs(points[:, axis]) > limit
        if beyond.any():
            row = int(beyond.argmax())
            raise InputError(
                f"{name} has {word} {points[row, axis]:g} in row {row}, beyond ±{limit}: {cure}"
            )
