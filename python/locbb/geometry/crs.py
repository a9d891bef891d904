"""Coordinate reference systems. WGS 84 needs no pyproj, so plain files need no extras."""

import math
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from locbb import checks
from locbb.checks import Floats
from locbb.errors import InputError, require
from locbb.geometry import outlines
from locbb.remarks import Remarks

WGS84 = "EPSG:4326"

_DATUM_SHIFT = 2000
"""Datums differ by less than so many metres."""

_RADIANS = round(math.tau, 9)

_MARGIN = 30
"""A shape too large for a projection is kept to so many degrees around its area of use."""

_SAMPLE = 200
"""A projection's scale is measured at so many points, and at the outermost."""


def checked(crs: Any) -> Any:
    """`None`, `WGS84` or a `pyproj.CRS`."""
    if crs is None:
        return None
    if isinstance(crs, str | int) and re.fullmatch(
        r"(?i)(urn:ogc:def:crs:)?((EPSG:+)?4326|(OGC:[\d.]*:?)?CRS84|WGS ?84)", str(crs)
    ):
        return WGS84
    pyproj = require("pyproj")
    try:
        return pyproj.CRS.from_user_input(crs)
    except (pyproj.exceptions.CRSError, ValueError):
        raise InputError(
            f"the CRS {str(crs)[:80]!r} is unknown; give a code such as EPSG:25832"
        ) from None


def is_geographic(crs: Any) -> bool:
    """Whether coordinates are longitude and latitude."""
    crs = checked(crs)
    return crs is WGS84 or (crs is not None and bool(crs.is_geographic))


def could_be_degrees(points: Floats) -> bool:
    """Whether all points lie within the range of longitude and latitude."""
    return bool((np.abs(points[:, 0]) <= 360).all() and (np.abs(points[:, 1]) <= 90).all())


def label(crs: Any) -> str:
    """What a message calls the system: its code and its name, as far as it has them."""
    system = checked(crs)
    if isinstance(system, str):
        return system
    code = system.to_authority(min_confidence=100)
    name = system.srs[:80] if system.name == "unknown" else system.name
    return f"{':'.join(code)} ({name})" if code else f"{name!r}"


def unit(crs: Any) -> str | None:
    """The unit of coordinates, if the system names one."""
    axes = getattr(crs, "axis_info", None)
    return {"metre": "m"}.get(axes[0].unit_name, str(axes[0].unit_name)) if axes else None


def same_system(source: Any, target: Any) -> bool:
    """Whether coordinates need no conversion. An unknown system counts as the same as any."""
    if source is None or target is None or source is target:
        return True
    source, target = checked(source), checked(target)
    if source is target:
        return True
    return bool(require("pyproj").CRS(source).equals(target, ignore_axis_order=True))


def transform(points: Floats, source: Any, target: Any) -> Floats:
    """`reproject`, for points that have no name."""
    return reproject("a coordinate", points, source, target)


def reproject(name: str, points: Floats, source: Any, target: Any) -> Floats:
    """`points` in the system `target`."""
    if same_system(source, target):
        return points
    return checks.floats(name, _mover(name, source, target)(points))


def convert_shape(
    name: str, shape: Any, source: Any, target: Any, remarks: Remarks | None = None
) -> Any:
    """The shapely geometry that covers in `target` the ground that `shape` covers in `source`.

    An edge is straight in its own system only, so it gains vertices. In longitude and latitude,
    the result is cut at ±180°, and reaches any pole that it holds. What a projection cannot show
    is refused, or left out if there are `remarks` to say so.
    """
    if same_system(source, target):
        return shape
    try:
        return _warped(name, shape, source, target)
    except InputError:
        if remarks is None or (window := _window(checked(target))) is None:
            raise
        whole = _warped(name, shape, source, WGS84)
        if not window.intersects(whole):
            raise
    converted = _warped(name, whole & window, WGS84, target)
    if not window.covers(whole):
        remarks.note(
            f"{label(target)} cannot show all of {name}, so what lies far outside its area of use "
            "is left out."
        )
    return converted


def _warped(name: str, shape: Any, source: Any, target: Any) -> Any:
    move, turn = _mover(name, source, target), _turn(target)
    metre = turn / 4e7 if turn else 1 / checked(target).axis_info[0].unit_conversion_factor
    try:
        return outlines.Warp(move, _turn(source), turn, _DATUM_SHIFT * metre).image(shape)
    except outlines.TornError:
        raise InputError(
            f"{name} reaches across the edge of the map of {label(target)}, so it cannot be "
            f"converted from {label(source)}; clip it to the surroundings of the points"
        ) from None


def _window(system: Any) -> Any:
    """The wide surroundings of a projection's area of use, in degrees, if it names one."""
    import shapely

    if _turn(system) or system.area_of_use is None:
        return None
    west, south, east, north = system.area_of_use.bounds
    east = west + ((east - west) % 360 or 360)
    aside = min(_MARGIN, (360 - (east - west)) / 2)
    # Most maps that stop short of a pole would put it infinitely far away.
    south, north = max(south - _MARGIN, min(south, -89)), min(north + _MARGIN, max(north, 89))
    return outlines.rebuilt(
        shapely.box(west - aside, south, east + aside, north).segmentize(90), 360
    )


def in_degrees(points: Floats, crs: Any) -> tuple[Floats, Any]:
    """The points and their system; in WGS 84 if they were angles in another unit, such as grads."""
    if _turn(crs) in (None, 360):
        return points, crs
    return reproject("points", points, crs, WGS84), require("pyproj").CRS(WGS84)


def length_doubt(crs: Any, points: Floats) -> str | None:
    """A sentence, if lengths in a projected system are not true where `points` lie."""
    system = checked(crs)
    if system is None or system is WGS84 or not system.is_projected or not len(points):
        return None
    xy = points[:, :2]
    outermost = [pick(column) for column in xy.T for pick in (np.argmin, np.argmax)]
    places, scales = _scales(system, np.vstack([xy[:: len(xy) // _SAMPLE + 1], xy[outermost]]))
    if not scales.size:
        return None
    worst = float(scales.flat[np.abs(np.log(scales)).argmax()])
    if abs(worst - 1) <= _tolerated(system, places, scales):
        return None
    name = label(system)
    operation = (system.source_crs if system.is_bound else system.to_2d()).coordinate_operation
    if "Mercator" not in name and "Mercator" in getattr(operation, "method_name", ""):
        name += ", a Mercator projection,"
    name = name.replace("Pseudo-Mercator", "Web Mercator")
    return (
        f"Lengths in {name} are not true here: some are {abs(worst - 1):.0%} too "
        f"{'long' if worst > 1 else 'short'}. Reproject to a local system or to EPSG:4326."
    )


def _scales(system: Any, xy: Floats) -> tuple[Floats, Floats]:
    """Where `xy` are in degrees, and there the least and the most that a true length is scaled."""
    pyproj, metre = require("pyproj"), 1 / system.axis_info[0].unit_conversion_factor
    try:
        back = _transformer(system, system.geodetic_crs)
    except pyproj.exceptions.ProjError:  # the projection has no inverse
        return xy[:0], xy[:0]
    around = xy + 10 * metre * np.array([(0, 0), (1, 0), (0, 1), (1, 1)])[:, None]
    angles = np.array(back.transform(around[..., 0], around[..., 1]))
    angles = angles[..., np.isfinite(angles).all(axis=(0, 1))]
    east, north = angles * math.degrees(system.geodetic_crs.axis_info[0].unit_conversion_factor)
    geod = system.get_geod()
    xx, yy, both = (
        np.array(geod.inv(*(v.tolist() for v in (east[0], north[0], east[i], north[i])))[2]) ** 2
        / 100
        for i in (1, 2, 3)
    )
    # The eigenvalues of the metric tensor: the squared axes of Tissot's ellipse, inverted.
    spread = np.hypot(xx - yy, both - xx - yy)
    squares = np.column_stack([xx + yy + spread, xx + yy - spread]) / 2
    sound = (squares > 0).all(axis=1)
    return np.column_stack([east[0], north[0]])[sound], squares[sound] ** -0.5


def _tolerated(system: Any, places: Floats, scales: Floats) -> float:
    """The error of scale that goes unremarked.

    A continent's own system needs more than a grid does, and more again if it keeps areas true.
    """
    lenient = 0.2 if np.allclose(scales.prod(axis=1), 1, atol=0.01) else 0.1
    if system.area_of_use is None:
        return lenient / 2
    west, south, east, north = system.area_of_use.bounds
    span = (east - west) % 360 or 360
    share_of_globe = span / 720 * (math.sin(math.radians(north)) - math.sin(math.radians(south)))
    inside = ((places[:, 0] - west) % 360 <= span) & (south <= places[:, 1])
    inside &= places[:, 1] <= north
    return lenient if share_of_globe < 0.25 and inside.mean() >= 0.5 else 0.02


def _turn(crs: Any) -> float | None:
    """A full circle in the unit of a geographic system."""
    system = checked(crs)
    if system is WGS84:
        return 360
    if system is None or not system.is_geographic:
        return None
    return float(round(math.tau / system.axis_info[0].unit_conversion_factor, 9))


@lru_cache(16)
def _transformer(source: Any, target: Any) -> Any:
    """PROJ may take a tenth of a second to find the way."""
    return require("pyproj").Transformer.from_crs(source, target, always_xy=True)


def _mover(name: str, source: Any, target: Any) -> Callable[[Floats], Floats]:
    """The conversion of an array of points, which refuses what it cannot convert."""
    pyproj = require("pyproj")
    try:
        transformer = _transformer(checked(source), checked(target))
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{name} cannot be converted from the CRS {label(source)} to {label(target)}, as no "
            "way between them is known; give all input in one CRS"
        ) from None

    # For a system in radians, and for no other unit, pyproj takes and gives degrees.
    into, out_of = (180 / math.pi if _turn(c) == _RADIANS else 1 for c in (source, target))

    def move(points: Floats) -> Floats:
        columns = [*(into * points.T[:2]), *points.T[2:3]]
        single = [column.tolist() for column in columns] if len(points) == 1 else None
        moved = np.column_stack([*transformer.transform(*(single or columns)), *points.T[3:]])
        moved[:, :2] /= out_of
        lost = ~np.isfinite(moved).all(axis=1)
        if lost.any():
            x, y = points[lost.argmax(), :2]
            raise InputError(
                f"{name} lies outside the reference system {label(target)}: ({x:.9g}, {y:.9g}) "
                f"cannot be converted from {label(source)}; check its CRS, or clip it"
            )
        return moved

    return move
