"""Numbers that can be read, but that hardly mean what they say. Each doubt is a sentence."""

import math
import re
from collections.abc import Iterator

import numpy as np

from locbb.checks import Floats, Ints
from locbb.geometry import crs, metrics
from locbb.reading import land
from locbb.reading.table import Table

_SAMPLE = 2000
_CODE = re.compile(r"-(9{2,}(\.9+|8)?|([2-8])\3{3,}|888|777|3276[78]|214748364[78])|9{4,}(\.9+)?")
"""What surveys, censuses and rasters write for a missing number."""
_FEWEST = 6
"""A stray point needs so many others to stray from."""
_STRAY_ON_GLOBE, _STRAY_IN_PLANE = 15, 40
"""How many times farther from the middle it lies than any of those."""
_STRAY_KM = 200
"""Nearer than this, it may well be an outlying village."""


def of_numbers(table: Table) -> Iterator[str]:
    """The doubts about a table that was just read."""
    yield from of_weights(table)
    if table.geographic:
        yield from filter(None, (radians(table.points), _null_island(table)))
        return
    for axis, name in zip(table.points.T, table.columns, strict=False):
        yield from _codes(table, axis, name, weights=False)
    yield from filter(None, [degrees(table.points, table.crs)])
    if table.points.shape[1] == 2 and getattr(table.crs, "is_geocentric", False):
        yield (
            f"{crs.label(table.crs)} is geocentric, so distances without z are not true. "
            "Convert the points to EPSG:4326, or add --z."
        )


def of_weights(table: Table) -> Iterator[str]:
    """The doubts about weights from a column."""
    return _codes(table, table.weights, table.weight_column, weights=True)


def _codes(table: Table, values: Floats, column: str | None, *, weights: bool) -> Iterator[str]:
    """A code is at one end of its column, and either far from the rest or the only negative."""
    for end in () if column is None else sorted({values.min(), values.max()}):
        if not _is_code(end) or (not weights and abs(end) < 999):
            continue
        outer = values[values < 0] if end < 0 else np.array([end])
        codes = [value for value in np.unique(outer)[:10] if _is_code(value)]
        coded = np.isin(values, codes)
        rest = values[~coded]
        if len(rest) and (end < 0 <= rest.min() or abs(end) > 20 * np.abs(rest).max()):
            yield (
                f"{column!r} has {' or '.join(f'{code:.10g}' for code in codes)} in "
                f"{table._naming(np.flatnonzero(coded))}, which counts as a number but looks like "
                "a code for a missing value. If it is, empty those cells."
            )


def _is_code(value: float) -> bool:
    return bool(_CODE.fullmatch(f"{value:.12g}"))


def radians(points: Floats) -> str | None:
    """For longitudes and latitudes that lie in the sea near 0°, 0°, and on land as radians."""
    sample = _sample(points)
    if not (np.abs(sample) <= (math.tau, math.pi / 2)).all() or not _is_fractional(sample):
        return None
    enough = 0.8 if len(sample) >= 5 else 1
    if land.inhabited_share(np.degrees(sample)) < enough or land.inhabited_share(sample) > 0.5:
        return None
    return (
        "The longitudes and latitudes look like radians: as degrees, they all lie in the sea near "
        "0°, 0°. If so, multiply them by 180/π."
    )


def _null_island(table: Table) -> str | None:
    east, north = table.points.T
    nowhere = (east == 0) & (north == 0)
    if not nowhere.any() or nowhere.all():
        return None
    rest = table.points[~nowhere]
    made_up = not rest.all() and land.inhabited_share(rest) < 0.8  # as on a grid of degrees
    if made_up or np.abs(rest).max(axis=1).min() < 2:
        return None
    index = np.flatnonzero(nowhere)
    count = "counts as a point" if len(index) == 1 else "count as points"
    return f"R{table._naming(index)[1:]} {count} at 0°, 0°, as failed geocoding leaves."


def degrees(points: Floats, system: object) -> str | None:
    """For numbers in a projected system that show two of three signs of being degrees."""
    if system is None or not len(points) or not crs.could_be_degrees(_sample(points)):
        return None
    known = crs.checked(system)
    if crs.is_geographic(known) or not known.is_projected:
        return None
    sample = _sample(points)[:, :2]
    west, south, east, north = known.area_of_use.bounds if known.area_of_use else (0, 0, 0, 0)
    span = (east - west) % 360 or 360
    for places in (sample, sample[:, ::-1]):
        lon, lat = places.T
        inside = ((lon - west) % 360 <= span) & (south <= lat) & (lat <= north)
        at_home = span < 180 and inside.mean() >= 0.8
        if sum([_is_fractional(places), land.inhabited_share(places) >= 0.8, at_home]) >= 2:
            return (
                f"The coordinates look like degrees, but count as lengths in {crs.label(known)}. "
                "If they are longitudes and latitudes, their CRS is EPSG:4326."
            )
    return None


def strays(table: Table, spherical: bool) -> str | None:
    """For a few points that lie so far from all others that a sign or a digit may be wrong."""
    points = table.points
    if len(points) <= _FEWEST:
        return None
    if spherical:
        ratio, least, metric = _STRAY_ON_GLOBE, _STRAY_KM, "sphere"
        x, y, z = np.median(metrics.unit_vectors(_sample(points)), axis=0)
        middle = np.degrees([math.atan2(y, x), math.atan2(z, math.hypot(x, y))])
        reach = math.radians(metrics.EARTH_RADIUS) * np.ptp(metrics.corners(points), axis=0).sum()
    else:
        ratio, least, metric = _STRAY_IN_PLANE, 0, "euclidean"
        middle = np.median(_sample(points), axis=0)
        reach = np.ptp(metrics.corners(points), axis=0).sum()
    usual = np.sort(metrics.distances(metric, _sample(points), middle))
    if reach <= max(least, ratio * usual[len(usual) * 3 // 4]):
        return None
    d = np.where(table.weights == 0, 0, metrics.distances(metric, points, middle))
    if not len(index := _beyond_gap(d, ratio, least)):
        return None
    unit, within = " km" * spherical, np.delete(d, index).max()
    lie = "lies" if len(index) == 1 else "lie at least"
    return (
        f"R{table._naming(index)[1:]} {lie} {d[index].min():.4g}{unit} from the middle of the "
        f"other points, which all lie within {within:.3g}{unit} of it. Check for stray coordinates."
    )


def _beyond_gap(d: Floats, ratio: float, least: float) -> Ints:
    """Those among the largest tenth, or the largest two, that are `ratio` times all the rest."""
    most = min(max(2, len(d) // 10), len(d) - _FEWEST)
    top = np.sort(np.partition(d, -most - 1)[-most - 1 :])
    gaps = np.flatnonzero((top[1:] > np.maximum(least, ratio * top[:-1])) & (top[:-1] > 0))
    return np.flatnonzero(d > top[gaps[0]]) if len(gaps) else gaps


def _sample(points: Floats) -> Floats:
    return points[:: 1 + len(points) // _SAMPLE]


def _is_fractional(points: Floats) -> bool:
    """Whether most numbers have more decimals than made-up ones do."""
    return bool((np.abs(points * 2 - np.rint(points * 2)) > 1e-9).mean() > 0.7)
