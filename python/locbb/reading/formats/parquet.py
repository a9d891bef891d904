"""Parquet through pyarrow, and GeoParquet through GeoPandas."""

import io
import json
from functools import cache, partial
from typing import Any

import numpy as np

from locbb.errors import require
from locbb.geometry import crs
from locbb.reading import limits
from locbb.reading.formats.features import Features, Shapes, damaged, embedded_crs
from locbb.reading.formats.frames import Array
from locbb.reading.sheet import Column, Request, Sheet
from locbb.reading.source import Source

_WKB_NAMES = ("geometry", "geom", "the_geom", "wkb", "wkb_geometry", "shape")


def recognises(source: Source) -> bool:
    """Whether this is Parquet. Binary data follows the mark, as it does not in "PAR1,x,y"."""
    data = source.data
    return data.startswith(b"PAR1") and (data.endswith(b"PAR1") or data[4:5] == b"\x15")


def read(source: Source, request: Request) -> Sheet | Features:
    """The table, with the geometry that its metadata or a column of WKB gives it."""
    arrow = require("pyarrow")
    with damaged("Parquet file"):
        file = require("pyarrow.parquet").ParquetFile(arrow.BufferReader(source.data))
        table = arrow.Table.from_batches(_batches(file), file.schema_arrow)
        table.validate(full=True)
        name, shapes, system = _geometry(source, file, table)
        table = table.select([j for j, key in enumerate(table.column_names) if key != name])
        names = table.column_names
    sheet = Sheet(names, cache(partial(_column, table)), np.arange(1, len(table) + 1), crs=system)
    if shapes is None:
        return sheet
    return Features(sheet, lambda: shapes)


def _batches(file: Any) -> list[Any]:
    """The rows in portions, so that data that packs very well meets the limit."""
    about = file.metadata
    limits.check_table(about.num_rows, about.num_columns)
    stated = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    limits.check(stated, limits.BYTES, "bytes unpacked")
    batches, size = [], 0
    for batch in file.iter_batches(2**13, use_threads=False):
        batches.append(batch)
        size += batch.nbytes
        limits.check(size, limits.BYTES, "bytes unpacked")
    return batches


def _geometry(source: Source, file: Any, table: Any) -> tuple[str | None, Shapes | None, Any]:
    """The name of the geometry column, its shapes and their system."""
    if described := (file.metadata.metadata or {}).get(b"geo"):
        name = json.loads(described)["primary_column"]
        frame = require("geopandas").read_parquet(io.BytesIO(source.data), columns=[name])
        return name, frame.geometry.to_numpy(), frame.crs
    for column in file.schema:
        kind = json.loads(column.logical_type.to_json())
        if kind["Type"] in ("Geometry", "Geography"):
            stated = kind.get("crs") or crs.WGS84
            if isinstance(stated, str) and stated.startswith("projjson:"):
                stated = file.metadata.metadata[stated.removeprefix("projjson:").encode()].decode()
            elif isinstance(stated, str):
                stated = stated.replace("srid:", "EPSG:")
            shapes = _from_wkb(table[column.path])
            return column.path, shapes, None if stated == "EPSG:0" else crs.checked(stated)
        if column.path.lower() in _WKB_NAMES and "binary" in str(table[column.path].type):
            shapes = _from_wkb(table[column.path])
            return column.path, shapes, embedded_crs(shapes, np.arange(1, len(shapes) + 1))
    return None, None, None


def _from_wkb(column: Any) -> Shapes:
    import shapely

    return np.asarray(shapely.from_wkb(np.array(column.to_pylist(), dtype=object)))


def _column(table: Any, index: int) -> Column:
    types, column = require("pyarrow").types, table.column(index)
    if types.is_floating(column.type) or (types.is_integer(column.type) and not column.null_count):
        return Array(column.to_numpy())
    with damaged("Parquet file"):
        if types.is_temporal(column.type) and not types.is_duration(column.type):
            column = column.cast("string")
        values = column.to_pylist()
    if types.is_decimal(column.type) and column.type.scale <= 0:  # long identifiers stay exact
        values = [None if value is None else int(value) for value in values]
    return Array(np.fromiter(values, dtype=object))
