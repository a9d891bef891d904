"""Numbers that can be read, but that hardly mean what they say. Each doubt is a sentence."""

import math
import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from locbb.checks import Floats, Ints
from locbb.geometry import crs, metrics
from locbb.reading import land
from locbb.reading.table import Table

_SAMPLE = 2000
_CODE = re.compile(
    r"-(9{2,}(\.9+|8)?|([2-8])\3{3,}|888|777|3276[78]|214748364[78])|9{4,}(\.9+)?|.*e\+3[0-8]"
)
"""What surveys, censuses and rasters write for a missing number."""
_FEWEST = 6
"""A stray point needs so many others to stray from."""
_STRAY_ON_GLOBE, _STRAY_IN_PLANE = 15, 40
"""How many times farther from the middle it lies than any of those."""
_STRAY_KM = 200
"""Nearer than this, it may well be an outlying village."""
_RARE, _UNUSUAL = 1e-7, 1e-4
"""The `_chance` below which bare numbers, and stated angles, are taken for towns in radians."""
_ORIGIN = 10_000
"""Map coordinates keep at least this far from their axes."""


def of_numbers(table: Table) -> Iterator[str]:
    """The doubts about a table that was just read."""
    yield from of_weights(table)
    if table.geographic:
        yield from filter(None, (radians(table.points, stated=True), _null_island(table)))
        return
    yield from filter(None, [_at_origin(table)])
    for axis, name in zip(table.points.T, table.columns, strict=False):
        yield from _codes(table, axis, name, short=False)
    yield from filter(None, [degrees(table.points, table.crs)])
    if table.points.shape[1] == 2 and getattr(table.crs, "is_geocentric", False):
        yield (
            f"{crs.label(table.crs)} is geocentric, so distances without z are not true. "
            "Convert the points to EPSG:4326, or add --z."
        )


def of_metric(table: Table, metric: object) -> Iterator[str]:
    """What seems wrong with the points, now that it is known how they are measured."""
    yield from filter(None, [crs.length_doubt(table.crs, table.points)])
    if table.geographic and metric != "sphere":
        yield (
            f"The metric {metric} measures degrees as if they were planar. Leave it out "
            "for great-circle km. If these are not degrees, add --planar (geographic=False)."
        )
    elif metric == "sphere" and not table.geographic and crs.could_be_degrees(table.points):
        yield from _of_bare_degrees(table)


def _of_bare_degrees(table: Table) -> Iterator[str]:
    """The doubts about bare numbers that are measured on the sphere. They may well be made up."""
    if doubt := radians(table.points, stated=False):
        yield doubt
    elif land.looks_swapped(table.points):
        yield "Longitude and latitude look swapped; the longitude comes first."
    if (doubt := _null_island(table)) and _are_towns(table.points[table.points.any(axis=1)]):
        yield doubt


def of_weights(table: Table) -> Iterator[str]:
    """The doubts about weights. Where the user typed them, −99 may be meant."""
    column = table.weight_column
    return _codes(table, table.weights, column or "weights", short=column is not None)


def _codes(table: Table, values: Floats, column: str, *, short: bool) -> Iterator[str]:
    """A code is at one end of its column, and either far from the rest or the only negative."""
    for end in sorted({values.min(), values.max()}):
        if not _is_code(end) or (not short and abs(end) < 999):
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


def radians(points: Floats, *, stated: bool) -> str | None:
    """For longitudes and latitudes that lie in the sea near 0°, 0°, and on land as radians.

    Where the input has `stated` that they are angles, a few points are enough.
    """
    sample = _sample(points)
    if not (np.abs(sample) <= (math.tau, math.pi / 2)).all() or not _is_fractional(sample, 100):
        return None
    towns = np.degrees(np.unique(sample, axis=0))
    if land.inhabited_share(towns) < 0.8 or land.inhabited_share(sample) > 0.5:
        return None
    if _chance(towns) > (max(_UNUSUAL, 0.1 ** len(towns)) if stated else _RARE):
        return None
    return (
        "The longitudes and latitudes look like radians: as degrees, they all lie in the sea near "
        "0°, 0°. If so, multiply them by 180/π."
    )


def _chance(towns: Floats) -> float:
    """Roughly how often numbers drawn from around 0 lie so close together, and so much on land."""
    count, low, high = len(towns), towns.min(axis=0), towns.max(axis=0)
    reach = np.maximum(high, 0) - np.minimum(low, 0)
    together = np.divide(high - low, reach, out=np.ones(2), where=high > low).prod()
    grid = np.stack(np.meshgrid(*np.linspace(low, high, 40).T), axis=-1).reshape(-1, 2)
    hits, inland = round(count * land.inhabited_share(towns)), land.inhabited_share(grid)
    on_land = math.log(math.comb(count, hits)) + hits * math.log(max(inland, _RARE))
    return float(together ** (count - 1) * math.exp(min(on_land, 0)))


def _null_island(table: Table) -> str | None:
    east, north = table.points.T
    nowhere = (east == 0) & (north == 0)
    if not nowhere.any() or nowhere.all():
        return None
    rest = table.points[~nowhere]
    made_up = not rest.all() and land.inhabited_share(rest) < 0.8  # as on a grid of degrees
    if made_up or np.abs(rest).max(axis=1).min() < 2:
        return None
    return _not_geocoded(table, nowhere, "0°, 0°")


def _at_origin(table: Table) -> str | None:
    """For points at (0, 0) on a map whose other points lie together, far from there."""
    if table.points[:, 0].all() or not (nowhere := ~table.points.any(axis=1)).any():
        return None
    rest = table.points[~nowhere, :2]
    if len(rest) < 2 or np.abs(rest).min() < _ORIGIN:
        return None
    far = np.hypot(*rest.T).min() > 3 * np.hypot(*np.ptp(rest, axis=0))
    return _not_geocoded(table, nowhere, "(0, 0)") if far else None


def _not_geocoded(table: Table, nowhere: ArrayLike, place: str) -> str:
    index = np.flatnonzero(nowhere)
    count = "counts as a point" if len(index) == 1 else "count as points"
    return f"R{table._naming(index)[1:]} {count} at {place}, as failed geocoding leaves."


def turned(name: str, places: Floats, towns: Floats) -> str | None:
    """For longitudes and latitudes that lie far from the demand, and among it once swapped."""
    if not len(places):
        return None
    sample = _sample(towns)
    low, high = sample.min(axis=0), sample.max(axis=0)

    def reaches(corners: Floats, margin: float) -> bool:
        return bool(((corners.min(0) <= high + margin) & (corners.max(0) >= low - margin)).all())

    if reaches(places, 5) or not reaches(places[:, ::-1], 1) or not _are_towns(sample):
        return None
    return (
        f"{name} lies far from the points, and among them with its longitude and latitude "
        "swapped; the longitude comes first."
    )


def _are_towns(points: Floats) -> bool:
    return _is_fractional(_sample(points)) and land.inhabited_share(points) >= 0.8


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


def _is_fractional(points: Floats, parts: int = 2) -> bool:
    """Whether most numbers are finer than made-up ones, which are whole halves or other `parts`."""
    return bool((np.abs(points * parts - np.rint(points * parts)) > 1e-9).mean() > 0.7)
