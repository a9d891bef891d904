"""Coordinate reference systems. WGS 84 needs no pyproj, so plain files need no extras."""

import re
from typing import Any

import numpy as np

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
    pyproj = require("pyproj", "geo")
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
    source, target = checked(source), checked(target)
    if source is None or target is None or source == target:
        return points
    pyproj = require("pyproj", "geo")
    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"its CRS cannot be converted ({error}); check --crs") from None
    moved = np.column_stack(transformer.transform(points[:, 0].tolist(), points[:, 1].tolist()))
    if not np.isfinite(moved).all():
        raise InputError("some coordinates lie outside the range of their CRS; check --crs")
    return moved
