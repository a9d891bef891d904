"""Where people live, to one degree: enough to notice swapped longitudes and latitudes."""

from functools import cache
from importlib import resources

import numpy as np
from numpy.typing import NDArray

from locbb.checks import Floats
from locbb.geometry import crs

_FEWEST, _MOST = 5, 10_000


@cache
def _grid() -> NDArray[np.uint8]:
    bits = (resources.files("locbb") / "data" / "inhabited.bin").read_bytes()
    return np.unpackbits(np.frombuffer(bits, np.uint8)).reshape(360, 180)


def inhabited_share(points: Floats) -> float:
    """The share of (longitude, latitude) points within about a degree of a town."""
    points = points[:: 1 + len(points) // _MOST]
    if not crs.could_be_degrees(points):
        return 0.0
    lon, lat = np.floor(points[:, :2]).astype(int).T
    return float(_grid()[lon % 360, np.minimum(lat + 90, 179)].mean())


def looks_inhabited(points: Floats) -> bool:
    """Whether so many of the points lie near towns that it is hardly chance."""
    return len(points) >= _FEWEST and inhabited_share(points) >= 0.95


def looks_swapped(points: Floats) -> bool:
    """Whether the points are all at sea or in the wild, but near towns once swapped."""
    return looks_inhabited(points[:, 1::-1]) and inhabited_share(points) == 0
