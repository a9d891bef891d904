"""Coordinate reference systems. WGS 84 needs no pyproj, so plain files need no extras."""

import re
from typing import Any

import numpy as np

from locbb import checks
from locbb.checks import Floats
from locbb.errors import InputError, require

WGS84 = "EPSG:4326"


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
            f"the CRS {str(crs)[:80]!r} is unknown; give --crs a code such as EPSG:25832"
        ) from None


def is_geographic(crs: Any) -> bool:
    """Whether coordinates are longitude and latitude."""
    crs = checked(crs)
    return crs is WGS84 or (crs is not None and bool(crs.is_geographic))


def could_be_degrees(points: Floats) -> bool:
    """Whether all points lie within the range of longitude and latitude."""
    return bool((np.abs(points[:, 0]) <= 360).all() and (np.abs(points[:, 1]) <= 90).all())


def transform(points: Floats, source: Any, target: Any) -> Floats:
    """The points in the `target` system; unchanged if either system is unknown."""
    if same_system(source, target):
        return points
    try:
        return reproject("a coordinate", points, source, target)
    except RuntimeError as error:  # PROJ knows no way between the two
        raise InputError(f"its CRS cannot be converted ({error}); check --crs") from None


def reproject(name: str, points: Floats, source: Any, target: Any) -> Floats:
    """`points` in the system `target`. Where either system is unknown, they count as the same."""
    if same_system(source, target):
        return points
    transformer = require("pyproj").Transformer.from_crs(source, target, always_xy=True)
    moved = np.column_stack(transformer.transform(points[:, 0], points[:, 1]))
    if not np.isfinite(moved).all():
        raise InputError(f"{name} lies outside the points' reference system; check its CRS")
    return checks.floats(name, moved)


def same_system(source: Any, target: Any) -> bool:
    """Whether coordinates need no conversion."""
    if source is None or target is None or source == target:
        return True
    return bool(require("pyproj").CRS(source).equals(target, ignore_axis_order=True))
