"""Shapefiles, GeoPackages and FlatGeobuf, also zipped, through GDAL."""

import shutil
import struct
import tempfile
import warnings
from collections import Counter
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from locbb.errors import InputError, require
from locbb.reading import limits
from locbb.reading.formats.features import (
    POINT,
    POLYGON,
    AreaRequest,
    Features,
    LayerError,
    Shapes,
    damaged,
    simple_parts,
)
from locbb.reading.formats.frames import Array
from locbb.reading.sheet import Request, Sheet
from locbb.reading.source import Source

_SUFFIXES = {b"\0\0\x27\x0a": ".shp", b"SQLite format 3\0": ".gpkg", b"fgb\3fgb": ".fgb"}
_COMPANIONS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".gpkg": (".gpkg-wal",), ".fgb": ()}
_KINDS = {".shp": "shapefile", ".gpkg": "GeoPackage", ".fgb": "FlatGeobuf file"}


class Layer(NamedTuple):
    """A layer as GDAL knows it."""

    path: Path
    name: str
    kind: str


def recognises(source: Source) -> bool:
    """Whether this is one of the formats, or an archive with one."""
    return source.data.startswith(tuple(_SUFFIXES)) or bool(source.members(*_KINDS))


def read(source: Source, request: Request) -> Features:
    """The layer that `request` names, else the only one with the kind of geometry it asks for.

    GDAL reads copies with plain names, since it takes `!` and `;` in a path for its own syntax.
    """
    require("pyogrio")
    suffix = next((s for mark, s in _SUFFIXES.items() if source.data.startswith(mark)), "")
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore"),
        damaged(_KINDS.get(suffix, "archive of GIS files")),
    ):
        files = _copy(source, suffix, Path(folder)) if suffix else _unpack(source, Path(folder))
        layers = _layers(files)
        name = _choose(layers, request)
        found = _features(layers[name], request)
    if len(layers) > 1 and request.layer is None:
        found.sheet.notes.append(f"The data is from layer {name!r}.")
    return found


def _copy(source: Source, suffix: str, folder: Path) -> dict[str, Path]:
    """The file and its companions. These lie beside it, or beside what it is a link to."""
    copy = folder / f"data{suffix}"
    copy.write_bytes(source.data)
    for path in [source.path, source.path.resolve()] if source.path else []:
        beside = {
            ending: other
            for ending in _COMPANIONS[suffix]
            for other in (path.with_suffix(ending.upper()), path.with_suffix(ending))
            if other.is_file()
        }
        for ending, other in beside.items():
            limits.check(other.stat().st_size, limits.BYTES, f"bytes in its {ending} file")
            shutil.copyfile(other, copy.with_suffix(ending))
        if ".shx" in beside:
            break
    return {source.path.stem if source.path else "data": copy}


def _unpack(source: Source, folder: Path) -> dict[str, Path]:
    """The files by their names, which include the folder where that tells them apart."""
    members = [PurePosixPath(member) for member in source.members(*_KINDS)]
    spelled = {str(PurePosixPath(member)).lower(): member for member in source.members("")}
    spelled |= {str(PurePosixPath(member)): member for member in source.members("")}
    stems = Counter(member.stem for member in members)
    paths = Counter(member.with_suffix("") for member in members)
    files = {}
    for number, member in enumerate(members):
        suffix, bare = member.suffix.lower(), member.with_suffix("")
        name = member.stem if stems[member.stem] == 1 else bare if paths[bare] == 1 else member
        copy = files[str(name)] = folder / f"{number}{suffix}"
        for ending in (suffix, *_COMPANIONS[suffix]):
            if part := spelled.get(f"{bare}{ending}") or spelled.get(f"{bare}{ending}".lower()):
                copy.with_suffix(ending).write_bytes(source.archive.read(part))
    return files


def _layers(files: dict[str, Path]) -> dict[str, Layer]:
    layers = {}
    for title, path in files.items():
        if path.suffix == ".shp":
            _check_parts(path.with_suffix(".shx"), path.with_suffix(".dbf"))
        for name, kind in require("pyogrio").list_layers(path):
            own = f"{title}/{name}" if len(files) > 1 else name
            layers[own if path.suffix == ".gpkg" else title] = Layer(path, name, str(kind))
    return layers


def _check_parts(index: Path, table: Path) -> None:
    """Refuse a shapefile whose parts do not fit. GDAL would drop rows, or crash."""
    if not index.exists():
        raise InputError("a shapefile needs its .shx and .dbf files beside it")
    if table.exists():
        with table.open("rb") as file:
            rows, start, width = struct.unpack("<4xIHH", file.read(12))
        if table.stat().st_size < start + rows * width:
            raise ValueError("its .dbf file is cut short")
        if width > 1 and rows != (count := (index.stat().st_size - 100) // 8):
            raise ValueError(f"it has {count} shapes, but {rows} rows in its .dbf file")


def _choose(layers: dict[str, Layer], request: Request) -> str:
    if request.layer is not None:
        if request.layer not in layers:
            raise LayerError(f"{request.layer!r} is not among its layers {list(layers)}")
        return request.layer
    fitting, areas = list(layers), isinstance(request, AreaRequest)
    if len(layers) > 1:
        fitting = [name for name in layers if _holds(layers[name], areas)] or fitting
    if len(fitting) != 1:
        raise InputError(f"it has the layers {fitting}; choose one, as in FILE:LAYER")
    return fitting[0]


def _holds(layer: Layer, areas: bool) -> bool:
    """Whether a layer has polygons, or points. One of a generic type is looked into."""
    import shapely

    if not layer.kind.startswith(("Unknown", "GeometryCollection")):
        return ("Polygon" if areas else "Point") in layer.kind
    _about(layer)
    parts, _ = simple_parts(_shapes(_raw(layer, columns=[])[2]))
    return bool((shapely.get_type_id(parts) == (POLYGON if areas else POINT)).any())


def _features(layer: Layer, request: Request) -> Features:
    # Without ADJUST_TYPE, whole numbers in a shapefile's wide columns come as floats.
    options = {"ADJUST_TYPE": "YES"} if layer.path.suffix == ".shp" else {}
    options |= {"encoding": request.encoding} if request.encoding else {}
    about = _about(layer)
    meta, ids, geometry, arrays = _raw(layer, **options)
    if len(ids) < about["features"] and layer.path.suffix == ".fgb":
        raise ValueError(f"it ends after {len(ids)} of {about['features']} features")
    names = list(meta["fields"])
    for j, (name, stored) in enumerate(zip(names, meta["dtypes"], strict=True)):
        if stored == "bool" and arrays[j].dtype.kind == "f":
            arrays[j] = np.where(np.isnan(arrays[j]), np.array(None), arrays[j] > 0)
        elif stored == "int64" and arrays[j].dtype.kind == "f" and (abs(arrays[j]) >= 2**53).any():
            arrays[j] = _exact(layer, name, ids, options)
    if about["fid_column"] not in ("", "fid", *names):  # a primary key with a name of its own
        names, arrays = [about["fid_column"], *names], [ids, *arrays]
    sheet = Sheet(names, lambda j: Array(arrays[j]), np.arange(1, len(ids) + 1))
    sheet.crs = meta["crs"] and require("pyproj").CRS(meta["crs"])
    shapes = np.full(len(ids), None) if geometry is None else _shapes(geometry)
    return Features(sheet, lambda: shapes)


def _exact(layer: Layer, name: str, ids: Any, options: dict[str, str]) -> Any:
    """A column of integers with gaps. Read whole, it is rounded to floats to have NaN in them."""
    escape = '""' if layer.path.suffix == ".gpkg" else '\\"'
    filled = '"{}" IS NOT NULL'.format(name.replace('"', escape))
    _, found, _, (values,) = _raw(layer, columns=[name], where=filled, **options)
    known = dict(zip(found.tolist(), values.tolist(), strict=True))
    return np.array([known.get(key) for key in ids.tolist()], dtype=object)


def _about(layer: Layer) -> Any:
    """What GDAL knows of a layer before it is read. One that is too large is refused."""
    about = require("pyogrio").read_info(layer.path, layer=layer.name, force_feature_count=True)
    limits.check_table(about["features"], len(about["fields"]))
    return about


def _raw(layer: Layer, **options: Any) -> list[Any]:
    meta, ids, geometry, arrays = require("pyogrio.raw").read(
        layer.path,
        layer=layer.name,
        return_fids=True,
        datetime_as_string=True,
        **options,
    )
    return [meta, ids, geometry, list(arrays)]


def _shapes(wkb: Any) -> Shapes:
    import shapely

    return np.asarray(shapely.from_wkb(wkb, on_invalid="fix"))
