"""Tables in memory: pandas, GeoPandas, Polars and Arrow, mappings of columns, and geometries."""

import sys
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, Self

import numpy as np

from locbb.checks import Floats, Ints
from locbb.errors import InputError
from locbb.reading import names
from locbb.reading.formats.features import locate
from locbb.reading.sheet import Cell, Plain, Request, Sheet, as_cell, quoted
from locbb.remarks import some

_NUMERIC = frozenset("fiub")
_GEOJSON = ("FeatureCollection", "Feature", "Point", "MultiPoint")


class Array:
    """A column in the array that its library keeps, so that it keeps its type for the output."""

    def __init__(self, array: Any) -> None:
        self.array = array

    def __len__(self) -> int:
        return len(self.array)

    def cell(self, index: int) -> Cell:
        return as_cell(_native(self.array[index]))

    def take(self, index: slice) -> Self:
        return type(self)(self.array[index])

    def plain(self) -> Plain:
        array = self.array
        if hasattr(array, "null_count"):  # Polars
            array = array.cast(float).to_numpy() if array.dtype.is_numeric() else array.to_numpy()
        if array.dtype.kind not in _NUMERIC:
            cells = map(_native, array)
            array = [c if isinstance(c, float) or _is_exact(c) else np.nan for c in cells]
        elif not isinstance(array, np.ndarray):
            array = array.to_numpy(np.float64, na_value=np.nan)
        return Plain.of(np.array(array, dtype=np.float64))

    def filled(self, indices: Ints) -> Ints:
        return indices[:0] if _holds_numbers(self.array.dtype) else indices


def _holds_numbers(dtype: Any) -> bool:
    return bool(dtype.is_numeric() if hasattr(dtype, "is_numeric") else dtype.kind in _NUMERIC)


def _native(value: Any) -> Any:
    """The plain Python value, with `None` for what pandas calls missing."""
    if isinstance(value, np.floating | Decimal):
        return float(value)
    if isinstance(value, np.integer | np.bool_):
        return value.item()
    pandas = sys.modules.get("pandas")
    return None if pandas and (value is pandas.NA or value is pandas.NaT) else value


def _is_missing(value: Any) -> bool:
    value = _native(value)
    return value is None or (isinstance(value, float) and np.isnan(value))


def _is_exact(value: Any) -> bool:
    return isinstance(value, int) and value.bit_length() < 1000


def is_series(value: Any) -> bool:
    """Whether this is a pandas Series. Without pandas loaded, there is none."""
    return (pandas := sys.modules.get("pandas")) is not None and isinstance(value, pandas.Series)


def recognises(value: Any) -> bool:
    """Whether `value` has columns or geometries, rather than bare numbers."""
    if isinstance(value, np.ndarray) and value.dtype.kind in _NUMERIC:
        return False
    if _is_frame(value) or _is_record(value) or _are_records(value):
        return True
    return _geometries(value) is not None


def is_plain(value: Any) -> bool:
    """Whether `value` is a pandas or Polars frame of nothing but numbers."""
    types = getattr(value, "dtypes", ()) if hasattr(type(value), "columns") else ()
    numeric = list(map(_holds_numbers, types))
    return bool(numeric) and all(numeric)


def _is_frame(value: Any) -> bool:
    structured = isinstance(value, np.ndarray) and bool(value.dtype.names)
    kind = type(value)  # asking a lazy frame for its columns would run its query
    return structured or isinstance(value, Mapping) or hasattr(kind, "columns")


def _is_record(value: Any) -> bool:
    """Whether this is one row of a frame, whose labels say what its numbers are."""
    if is_series(value) and 1 < len(value) < 1000 and value.dtype.name != "geometry":
        keys = [key for key in value.index if isinstance(key, str)]
    else:
        keys = list(getattr(value, "_fields", ()) if isinstance(value, tuple) else ())
    return "geometry" in keys or bool(names.pairs(keys))


def _are_records(value: Any) -> bool:
    """Whether this is a list of rows that name their cells: mappings, named tuples or Series."""
    rows = value if isinstance(value, list | tuple) else ()
    return bool(rows) and all(isinstance(row, Mapping) or _is_record(row) for row in rows[:10])


def _cells(row: Any) -> Mapping[Any, Any]:
    if not (isinstance(row, Mapping) or is_series(row) or hasattr(row, "_asdict")):
        raise InputError(f"its first rows name their cells, but {quoted(repr(row))} does not")
    return dict(row._asdict() if hasattr(row, "_asdict") else row.items())


def _index_axes(frame: Any) -> list[str]:
    """The levels of an index that holds the only coordinates, as after grouping by them."""
    levels = [key for key in frame.index.names if key]
    found = [levels[j] for pair in names.pairs(list(map(str, levels))) for j in pair[:2]]
    return [] if not found or names.pairs(list(map(str, frame))) else found


def _geometries(value: Any) -> Any:
    """`value` as an array of shapely geometries, if it is a list of them or a single one."""
    if (shapely := sys.modules.get("shapely")) is None:
        return None
    if isinstance(value, shapely.Geometry):
        return shapely.get_parts(value) if not value.is_empty else np.empty(0, object)
    dtype = getattr(getattr(value, "dtype", None), "name", None)
    if dtype == "geometry":
        return np.asarray(value)
    if isinstance(value, list | tuple) or (dtype == "object" and value.ndim == 1):
        first = next((item for item in value if not _is_missing(item)), None)
        if isinstance(first, shapely.Geometry):
            return np.fromiter(value, dtype=object)
    return None


def read(value: Any, request: Request) -> Sheet:
    """A copy of the columns. Rows go by their labels if those are whole numbers, else from 0."""
    if (
        isinstance(value, Mapping)
        and isinstance(kind := value.get("type"), str)
        and kind in _GEOJSON
    ):
        raise InputError("it is GeoJSON; give its file, or a GeoPandas frame of its features")
    keys, arrays, index = _columns(value)
    if len(lengths := set(map(len, arrays))) > 1:
        sizes = [f"{len(a):,} in {quoted(key)}" for key, a in zip(keys, arrays, strict=True)]
        raise InputError(f"its columns differ in length: {some(sizes)}")
    count = max(lengths, default=0)
    numbered = index is not None and isinstance(index.dtype, np.dtype) and index.dtype.kind == "i"
    rows = np.array(index, dtype=np.intp) if numbered else np.arange(count)
    shapes = {j: found for j, a in enumerate(arrays) if (found := _geometries(a)) is not None}
    chosen = _active(value, keys, list(shapes)) if shapes and request.x is None else None
    others = [j for j in range(len(keys)) if j != chosen]
    cells = [Array(arrays[j]) for j in others]
    labels = range(count) if index is None else index
    sheet = Sheet([keys[j] for j in others], cells.__getitem__, rows, labels=labels)
    if chosen is not None:
        sheet.crs = getattr(arrays[chosen], "crs", None)
        locate(sheet, _places(shapes[chosen], rows), request)
    return sheet


def _columns(value: Any) -> tuple[list[str], list[Any], Any]:
    """The names of the columns, a copy of each, and the index if there is one."""
    pandas = sys.modules.get("pandas")
    if _is_record(value) or _are_records(value):
        rows = [_cells(row) for row in ([value] if _is_record(value) else value)]
        keys = list(dict.fromkeys(key for row in rows for key in row))
        value = {key: [row.get(key) for row in rows] for key in keys}
    elif not _is_frame(value):
        shapes = _geometries(value)
        value = {"geometry": value if hasattr(value, "crs") or is_series(value) else shapes}
    elif isinstance(value, np.ndarray):
        value = {key: value[key] for key in value.dtype.names or ()}
    elif hasattr(type(value), "collect_schema"):  # Polars
        frame = value.lazy().collect()
        return frame.columns, [column.clone() for column in frame], None
    elif hasattr(type(value), "column_names"):  # Arrow
        value = value.to_pydict()
    if pandas and isinstance(value, Mapping) and any(map(is_series, value.values())):
        try:
            value = pandas.DataFrame(dict(value))
        except (ValueError, TypeError) as error:
            raise InputError(f"its columns do not line up ({error})") from None
    if isinstance(value, Mapping):
        pairs = value and all(isinstance(v, tuple) and len(v) in (2, 3) for v in value.values())
        if pairs and not names.pairs(list(map(str, value))):
            raise InputError("its values may be columns or points; give {'x': [...], 'y': [...]}")
        return list(map(str, value)), [_array(*item) for item in value.items()], None
    if not (pandas and isinstance(value, pandas.DataFrame)):
        raise InputError(f"a {type(value).__name__} cannot be read; give a pandas or Polars frame")
    if axes := _index_axes(value):
        value = value.assign(**{str(key): value.index.get_level_values(key) for key in axes})
    keys = [" ".join(map(str, k)).strip() if isinstance(k, tuple) else str(k) for k in value]
    return keys, [_array(*item) for item in value.items()], value.index.copy()


def _array(key: Any, column: Any) -> Any:
    if is_series(column):
        column = column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array
    if isinstance(column, Mapping | set) or getattr(column, "ndim", 1) > 1:
        raise InputError(f"{quoted(str(key))} is no column; give a list with one value a row")
    if isinstance(column, np.ma.MaskedArray):
        column = column.tolist()
    if getattr(column, "ndim", 0) == 1 and hasattr(column, "copy"):
        return column.copy()
    single = isinstance(column, str) or not np.iterable(column)
    return np.fromiter([column] if single else column, dtype=object)


def _active(frame: Any, keys: list[str], found: list[int]) -> int:
    """Which of the columns of geometries holds the places."""
    name = getattr(frame, "active_geometry_name", None) or "geometry"
    chosen = [j for j in found if keys[j] == str(name)] or found
    if len(chosen) > 1:
        listed = some([quoted(keys[j]) for j in chosen])
        raise InputError(f"it has geometries in {listed}; keep one, or call set_geometry")
    return chosen[0]


def _places(shapes: Any, rows: Ints) -> Floats:
    import shapely

    present = shapely.is_geometry(shapes)
    wrong = np.zeros(len(shapes), dtype=bool)
    wrong[~present] = [not _is_missing(item) for item in shapes[~present]]
    wrong[present] = shapely.get_num_coordinates(shapes[present]) > 1
    if wrong.any():
        row = int(wrong.argmax())
        raise InputError(
            f"it has {type(shapes[row]).__name__} in row {rows[row]}; "
            "give one point a row (for an area, its centre)"
        )
    shapes = np.where(present, shapes, None)
    found, index = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    places = np.full((len(shapes), 3), np.nan)
    places[index] = found
    return places
