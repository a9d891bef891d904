"""Read the polygons of a region from a file, in the coordinates of the demand."""

import shlex
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from locbb.checks import LARGEST, Floats, Ints
from locbb.errors import InputError
from locbb.geometry import crs
from locbb.reading import formats, limits, names
from locbb.reading.formats.features import (
    POLYGON,
    AreaRequest,
    Features,
    LayerError,
    Shapes,
    simple_parts,
)
from locbb.reading.regions import Ground, place
from locbb.reading.sheet import Sheet, as_text
from locbb.reading.source import File, Source, name_of, opened
from locbb.reading.table import Table
from locbb.remarks import Remarks, some

_SLIGHT = 1e-6
"""A repair may change a polygon's area by this share."""


def read_region(
    path: File,
    demand: Table,
    layer: str | None = None,
    *,
    where: Mapping[str, str] | None = None,
    remarks: Remarks | None = None,
    option: str = "region-where",
) -> Any:
    """The polygons of a file, as one shapely geometry.

    `where` keeps only the features with these values; messages call it `option`.
    """
    import shapely

    remarks = Remarks() if remarks is None else remarks
    with opened(path) as source:
        features = _features(source, layer, option)
        region = shapely.geometrycollections(_polygons(features, where or {}, option))
        sheet, corners = features.sheet, shapely.get_coordinates(region)
        if not (np.abs(corners) < LARGEST).all():
            raise InputError("a polygon has a coordinate that is not a finite number; correct it")
        if crs.same_system(sheet.crs, demand.crs):
            _check_units(sheet.crs, corners, demand)
        else:
            ground = Ground(demand.points, demand.crs, remarks)
            parts = list(shapely.get_parts(region))
            _, region = place(option.removesuffix("-where"), parts, sheet.crs, ground)
    remarks.note(*(f"{name_of(path)}: {note}" for note in sheet.notes))
    for doubt in sheet.doubts:
        remarks.doubt(f"{name_of(path)}: {doubt}")
    return region


def _features(source: Source, layer: str | None, option: str) -> Features:
    """The features. Where `layer` names one of them and no layer, the error says how to get it."""
    try:
        return formats.read_features(source, AreaRequest(layer=layer))
    except LayerError as error:
        holding = []
        with suppress(InputError):
            sheet = formats.read_features(source, AreaRequest()).sheet
            for j, name in enumerate(sheet.names):
                cells = map(sheet.column(j).cell, range(len(sheet.rows)))
                if str(layer).casefold() in (as_text(cell).casefold() for cell in cells):
                    holding.append(name)
        if not holding:
            raise error from None
        name = holding[min(names.matches(holding, "name"), default=0)]
        raise InputError(
            f"{layer!r} is a feature, not a layer; choose it with "
            f"--{option} {shlex.quote(f'{name}={layer}')}"
        ) from None


def _polygons(features: Features, where: Mapping[str, str], option: str) -> Shapes:
    import shapely

    sheet = features.sheet
    index = sheet.matching(where, option)
    shapes = features.shapes()[index]
    limits.check(int(shapely.get_num_coordinates(shapes).sum()), limits.VERTICES, "vertices")
    parts, owners = simple_parts(shapes)
    is_area = shapely.get_type_id(parts) == POLYGON
    if not is_area.any():
        raise InputError(
            "it has no polygons; a region needs areas, not points or lines, in a GIS format or WKT"
        )
    others = [i for i in np.delete(index, owners[is_area]).tolist() if not sheet.is_blank(i)]
    if others:
        (sheet.notes if features.mixed else sheet.doubts).append(
            f"Features without a polygon are left out: {some(sheet.rows[others].tolist())}."
        )
    return _mended(np.asarray(shapely.force_2d(parts[is_area])), index[owners[is_area]], sheet)


def _mended(polygons: Shapes, owners: Ints, sheet: Sheet) -> Shapes:
    """Published borders often have a tiny loop or spike. Where it leaves no doubt, it goes."""
    import shapely

    finite = (np.abs(shapely.bounds(polygons)) < LARGEST).all(axis=1)
    flawed = np.flatnonzero(finite & ~shapely.is_valid(polygons))
    with np.errstate(all="ignore"):
        valid = shapely.make_valid(polygons[flawed], method="structure", keep_collapsed=False)
        slight = abs(shapely.area(valid) / shapely.area(polygons[flawed]) - 1) < _SLIGHT
    if slight.any():
        polygons[flawed[slight]] = valid[slight]
        rows = np.unique(sheet.rows[owners[flawed[slight]]]).tolist()
        sheet.notes.append(f"Tiny loops and spikes were removed from features: {some(rows)}.")
    return simple_parts(polygons)[0]


def _check_units(system: Any, points: Floats, demand: Table) -> None:
    """Coordinates that cannot be reprojected are taken as they are, unless that is absurd."""
    if demand.geographic and not crs.could_be_degrees(points):
        raise InputError(
            "it is not in degrees as the demand is, and names no CRS; save it with one"
        )
    if demand.crs is None and crs.is_geographic(system):
        low, high = demand.points[:, :2].min(axis=0), demand.points[:, :2].max(axis=0)
        if (np.maximum(low, -high) > 1000).any():
            raise InputError(
                "it is in degrees, but the demand is in some other system; name that with --crs"
            )
