"""What a format with geometries is read into, and how that becomes rows of points."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locbb.checks import Floats, Ints
from locbb.errors import InputError
from locbb.geometry import crs
from locbb.reading import limits, names
from locbb.reading.sheet import Request, Sheet, Values
from locbb.remarks import some

Shapes = NDArray[np.object_]
"""Shapely geometries, with `None` where there is none."""

POINT, POLYGON = 0, 3
"""Shapely's type numbers. All that are greater are collections."""


class LayerError(InputError):
    """The file has no layer of the name that was asked for."""


class AreaRequest(Request):
    """A request for a file's polygons rather than its points."""


@dataclass
class Features:
    """A sheet of attributes, with a geometry for each of its rows."""

    sheet: Sheet
    shapes: Callable[[], Shapes]
    """Built on demand, since columns that the user names replace them."""
    mixed: bool = False
    """Whether lines and areas among points are usual in the format, and so are no error."""

    def points(self, request: Request) -> Sheet:
        """The sheet, which gains a geometry and a row for each point."""
        import shapely

        if request.x is not None or shapely.is_missing(shapes := self.shapes()).all():
            return self.sheet
        sheet = self.sheet
        if request.where:  # rows that will not be kept may have any geometry
            kept = np.isin(np.arange(len(shapes)), sheet.matching(request.where))
            shapes = np.where(kept, shapes, np.array(None))
        parts, owners = simple_parts(shapes)
        is_point = shapely.get_type_id(parts) == POINT
        if len(others := np.setdiff1d(owners[~is_point], owners[is_point] if self.mixed else [])):
            if not (self.mixed and is_point.any()):
                noun = "row" if sheet.separator or sheet.labels is not None else "feature"
                raise InputError(
                    f"{noun} {sheet.rows[others[0]]} is a {shapes[others[0]].geom_type}, not a "
                    "point; convert such shapes to their centroids, or name coordinate columns "
                    "with --x and --y"
                )
            sheet.doubts.append(
                f"Lines and areas are left out: features {some(sheet.rows[others].tolist())}."
            )
        counts = np.bincount(owners[is_point], minlength=len(shapes))
        weighted = request.weight
        if counts.max() > 1 and (
            any(map(names.is_weight, sheet.names)) if weighted is None else weighted
        ):
            number = sheet.rows[np.argmax(counts > 1)]
            raise InputError(f"feature {number} has several points but one weight; split it")
        repeats = np.maximum(counts, 1)
        repeats[others] = 0
        index = np.repeat(np.arange(len(shapes)), repeats)
        limits.check(len(index), limits.ROWS, "points")
        places = np.full((len(index), 3), np.nan)
        places[counts[index] > 0] = shapely.get_coordinates(parts[is_point], include_z=True)
        if (repeats != 1).any():
            vars(sheet).update(vars(sheet.take(index)), origin=sheet.origin)
        locate(sheet, places, request)
        return sheet


def simple_parts(shapes: Shapes) -> tuple[Shapes, Ints]:
    """The points, lines and polygons that make up the shapes, and whose each is."""
    import shapely

    parts, owners = shapes, np.arange(len(shapes))
    while (shapely.get_type_id(parts) > POLYGON).any():
        parts, index = shapely.get_parts(parts, return_index=True)
        owners = owners[index]
    real = ~(shapely.is_missing(parts) | shapely.is_empty(parts))
    return parts[real], owners[real]


def locate(sheet: Sheet, places: Floats, request: Request) -> None:
    """Give the sheet x and y as its geometry. Any z becomes a column, which `--z z` chooses."""
    sheet.geometry, z = places[:, :2], places[:, 2]
    heights, wanted = z[~np.isnan(z)], request.z is not None or request.dimension == 3
    if not len(heights) or not (wanted or heights.any()):
        return
    if crs.is_geographic(request.crs or sheet.crs) and request.geographic is not False:
        sheet.notes.append("The points' heights (z) are dropped: distances are along the ground.")
        return
    name = "geometry z" if names.matches(sheet.names, "z") else "z"
    count, column = len(sheet.names), sheet.column
    sheet.names = [*sheet.names, name]
    sheet.column = lambda j: column(j) if j < count else Values(z.tolist())
    if not wanted:
        option = f"--z {name!r}" if sheet.labels is None else f"read_points(z={name!r})"
        cure = "" if request.dimension else f"; {option} solves in three dimensions"
        level = heights.min() == heights.max()
        (sheet.notes if level else sheet.doubts).append(f"The points' z is dropped{cure}.")


def embedded_crs(shapes: Shapes, rows: Ints) -> Any:
    """The one system that the shapes' own SRIDs name, if any do."""
    import shapely

    codes = shapely.get_srid(shapes).tolist()
    named = zip(rows.tolist(), codes, strict=True)
    return one_crs({row: f"EPSG:{code}" for row, code in named if code > 0})


def one_crs(stated: Mapping[int, str]) -> Any:
    """The system that rows state for themselves. They must agree."""
    firsts = {system: row for row, system in reversed(list(stated.items()))}
    systems = sorted((row, name, crs.checked(name)) for name, row in firsts.items())
    for row, name, system in systems[1:]:
        if not crs.same_system(system, systems[0][2]):
            raise InputError(
                f"row {systems[0][0]} is in {systems[0][1]} but row {row} in {name}; "
                "convert all rows to one CRS (one SRID)"
            )
    return systems[0][2] if systems else None


def of_records(records: Sequence[Mapping[str, Any]]) -> Sheet:
    """A row for each record, and a column for each key."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    limits.check_table(len(records), len(keys))
    return Sheet(
        keys,
        lambda j: Values([record.get(keys[j]) for record in records]),
        np.arange(1, len(records) + 1),
    )


@contextmanager
def damaged(what: str, cure: str = "save it again") -> Iterator[None]:
    """Make an `InputError` of whatever a library raises about a file, even a panic of Rust's."""
    try:
        yield
    except (InputError, ImportError, MemoryError):
        raise
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"it is a damaged {what} ({str(error)[:200]}); {cure}") from None
