"""Great circles and discs, as lines in longitude and latitude."""

import numpy as np

from locbb.checks import Floats
from locbb.geometry.metrics import EARTH_RADIUS, unit_vectors


def western_edge(longitudes: Floats) -> float:
    """Where to cut the globe open: in the widest gap between the points, if that is wide."""
    ordered = np.sort((longitudes + 180) % 360 - 180)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    widest = int(np.argmax(gaps))
    if gaps[widest] < 60:
        return -180.0
    return float(ordered[widest] + gaps[widest] / 2 - 360 * (widest == len(gaps) - 1))


def degrees(angle: float, sides: str) -> str:
    """A tick label such as 12.5°W. `sides` has the letters for negative and positive angles."""
    angle = round((angle + 180) % 360 - 180, 8)
    return f"{abs(angle):.9g}°{'' if angle in (0, -180) else sides[int(angle > 0)]}"


def arcs(starts: Floats, ends: Floats, count: int = 17) -> Floats:
    """`(m, count, 2)` points along the great circles, with longitudes that do not jump."""
    share = np.linspace(0, 1, count)[:, None]
    chords = unit_vectors(starts)[:, None] * (1 - share) + unit_vectors(ends)[:, None] * share
    x, y, z = np.moveaxis(chords, -1, 0)
    lon = np.degrees(np.unwrap(np.arctan2(y, x), axis=1))
    lon += 360 * np.round((starts[:, :1] - lon[:, :1]) / 360)
    return np.stack([lon, np.degrees(np.arctan2(z, np.hypot(x, y)))], axis=-1)


def discs(centres: Floats, radii: Floats, count: int) -> Floats:
    """`(m, 2·count, 2)` outlines of the points within `radii` km, also around a pole."""
    lon, lat = np.radians(centres).T[:, :, None]
    reach = np.minimum(radii / EARTH_RADIUS, np.pi)[:, None]
    # The disc covers an interval of longitudes at each latitude, by the haversine formula.
    rows = np.clip(lat + reach * np.cos(np.linspace(0, np.pi, count)), -np.pi / 2, np.pi / 2)
    spare = np.sin(reach / 2) ** 2 - np.sin((rows - lat) / 2) ** 2
    half = 2 * np.arcsin(np.sqrt(np.clip(spare / (np.cos(rows) * np.cos(lat)), 0, 1)))
    east, west = np.stack([lon + half, rows], axis=-1), np.stack([lon - half, rows], axis=-1)
    return np.asarray(np.degrees(np.concatenate([east, west[:, ::-1]], axis=1)))
