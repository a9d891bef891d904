"""Whatever the bytes, a reader returns sound data or raises `InputError`."""

import contextlib
import csv
import io
import os
import random

import geopandas
import numpy as np
import pytest
import shapely

from locbb import InputError, read_points
from locbb.reading import notation
from locbb.reading.formats.fields import Grid
from locbb.reading.shapes import read_region
from tests.reading import files
from tests.reading.files import A, B

pytestmark = pytest.mark.filterwarnings("ignore::locbb.InputWarning")

ROUNDS = 300 * int(os.environ.get("LOCBB_ROUNDS", "1"))
SAMPLES = {
    "csv": b'title\nname,x,y,weight\n"a, b",1.5,2,3\nc,1e3,-4.25,"1,200"\nTotal,,,\n',
    "german": "sep=;\nLänge;Breite;Gewicht\n7,5;51°30'2\"N;1.200\n8°O;52;2,5\n".encode("cp1252"),
    "utf-16": "lon\tlat\tx\ty\n1\t2\t1\t2\n3\t4\t3\t4\n".encode("utf-16"),
    "bare": b"# made up\n 1.5  2\n3 4\n",
    "wkt": b"id,wkt\n1,POINT (1 2)\n2,POINT Z (3 4 5)\n",
    "tsplib": b"DIMENSION: 2\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 2.3 4\n2 5 6\n"
    b"DEMAND_SECTION\n1 2\n2 3\nEOF\n",
    "records": b'[{"x": 1, "y": "2", "weight": null}, {"x": 3.5, "y": 4, "weight": 1}]',
    "points": b'{"type":"FeatureCollection","crs":{"properties":{"name":"CRS84"}},"features":['
    b'{"geometry":{"type":"Point","coordinates":[1,2]},"properties":{"w":3}},'
    b'{"geometry":{"type":"MultiPoint","coordinates":[[1,2],[3,4]]},"properties":null}]}',
    "polygons": b'{"type":"GeometryCollection","geometries":[{"type":"Polygon","coordinates":'
    b'[[[0,0],[1,0],[1,1],[0,0]]]},{"type":"MultiPolygon","coordinates":[[[[0,0],[1,0],[1,1]]]]}]}',
    "polygons in wkt": b"SRID=4326;POLYGON ((0 0, 1 0, 1 1, 0 0))\nPOLYGON ((2 2, 3 2, 3 3, 2 2))",
    "polygons in csv": b'a;wkt\n1;MULTIPOLYGON (((0 0, 1 0, 1 1, 0 0)))\n2;"POINT (1 2)"',
    "polygons in kml": b"<Placemark><Polygon><outerBoundaryIs><LinearRing><coordinates>0,0 1,0,5 "
    b"1.125,1.125 0,1 0,0</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>",
    "kml": files.kml(f"<Folder>{files.placemark(A, 'a')}</Folder>{files.placemark(B)}").encode(),
    "gpx": b'<gpx><wpt lat="52.37" lon="4.9"><weight>2</weight></wpt><wpt lat="1" lon="2"/></gpx>',
    "result": b'{"format_version": 1, "locations": [[4.9, 52.37], [1, 2]], "crs": "EPSG:4326"}',
}
PIECES = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"',-.019:;[\\]e{|}\xb0\xff"),
    *b'null true NaN Infinity 1e999 1e308 [] {} "" "x" \\ud800 weight lat'.split(),
    b"9" * 400,
    b"\xef\xbb\xbf",
]


def mutations(sample):
    rng = random.Random(sample)
    for _ in range(ROUNDS):
        data = bytearray(sample)
        for _ in range(rng.randint(1, 4)):
            at, other = rng.randrange(len(data) + 1), rng.randrange(len(sample))
            new = rng.choice([b"", *rng.choices(PIECES, k=3), sample[other : other + 20]])
            data[at : at + rng.choice([0, 1, 1, 3, 12])] = new
        yield bytes(data)


def corruptions(sample, rounds):
    """The same length with other bytes, so that offsets hold. An archive stays a sound archive."""
    rng = random.Random(len(sample))
    members = files.unzipped(sample) if sample.startswith(b"PK") else {}
    whole = {None: sample, **members}
    used = {name: np.flatnonzero(list(data)).tolist() for name, data in whole.items()}
    for _ in range(rounds):
        name = rng.choice(sorted(members)) if members and rng.random() < 0.9 else None
        data = bytearray(whole[name])
        for at in rng.choices(used[name], k=rng.randint(1, 3)):
            data[(at + rng.choice([0, 0, 1, 2, 3])) % len(data)] = rng.choice(
                [0, 1, 127, 255, *b"19Z", rng.randrange(256)]
            )
        yield files.zipped(members | {name: bytes(data)}) if name else bytes(data)


def binary_sample(kind, folder):
    rows = [["lon", "lat", "weight"], [*A, 3], [*B, None], [1, 2, 1], ["=1+1"]]
    frame = geopandas.GeoDataFrame({"weight": [3, 1]}, geometry=shapely.points([A, B]), crs=4326)
    match kind:
        case "xlsx" | "xls" | "ods":
            return getattr(files, kind)([(1, 2, 2)], Data=rows)
        case "xlsb":
            return files.xlsb([["x", "y"], A, B])
        case "kmz":
            return files.zipped({"doc.kml": SAMPLES["kml"]})
        case "parquet":
            return files.parquet({"x": [1.5, 2], "y": [3, None], "name": ["a", "b"]})
        case "WKB" | "geoarrow":
            return files.geoparquet(frame, geometry_encoding=kind)
    frame.to_file(folder / f"a.{kind}")
    parts = {part.name: part.read_bytes() for part in folder.iterdir()}
    return files.zipped(parts) if kind == "shp" else parts[f"a.{kind}"]


def assert_sound(data):
    table = read_points(io.BytesIO(data))
    assert len(table.points) == len(table.weights) > 0, data
    assert np.isfinite([*table.points.ravel(), *table.weights]).all(), data


@pytest.mark.parametrize(
    "kind",
    ["xlsx", "xls", "xlsb", "ods", "kmz", "parquet", "WKB", "geoarrow", "fgb", "shp", "gpkg"],
)
def test_corrupted_files(kind, tmp_path):
    assert_sound(sample := binary_sample(kind, tmp_path))
    for data in corruptions(sample, ROUNDS // 15):
        with contextlib.suppress(InputError):
            assert_sound(data)


@pytest.mark.parametrize("name", SAMPLES)
def test_mutated_files(name):
    demand, accepted = read_points(io.StringIO("x,y\n1,2")), 0
    for data in mutations(SAMPLES[name]):
        with contextlib.suppress(InputError):
            if name.startswith("polygons"):
                assert np.isfinite(read_region(io.BytesIO(data), demand).bounds).all(), data
            else:
                assert_sound(data)
            accepted += 1
    assert 0 < accepted < ROUNDS


def test_fields_agree_with_the_csv_module():
    rng = random.Random(0)
    for _ in range(ROUNDS):
        rows = [
            ["".join(rng.choices('a1,"\n é', k=rng.randrange(4))) for _ in range(rng.randint(1, 4))]
            for _ in range(3)
        ]
        file = io.StringIO()
        csv.writer(file, lineterminator="\n").writerows(rows)
        grid = Grid(file.getvalue().encode(), ",")
        assert [grid.row(i) for i in range(3)] == [[cell.strip() for cell in row] for row in rows]


def test_the_quick_reading_of_any_bytes_agrees_with_the_careful_one():
    rng = random.Random(0)
    pieces = [b"inf", b"+", b";", b"123", *b"0 7 . , - 45".split() * 4, *PIECES]
    cells = (b"".join(rng.choices(pieces, k=rng.randrange(6))) for _ in range(20 * ROUNDS))
    column = Grid(b"\n".join(cells), ";").column(0, slice(None))
    values, _, twofold = column.plain()
    quick = np.flatnonzero(~np.isnan(values))
    assert len(quick) > ROUNDS
    for index in quick:
        cell = column.cell(index)
        careful = notation.number(cell)
        assert values[index] == careful.value, cell
        assert twofold[index] == careful.twofold or "e" in cell, cell


@pytest.mark.parametrize("piece", [b'"', b',"', b'"",', b" ", b"1", b"\\", b"x,y\n", b"lat,lon,"])
@pytest.mark.parametrize("start", [b"x,y\n", b'{"a":', b"<kml>", b"POLYGON ("])
def test_long_repetitions_do_not_hang(start, piece):
    with pytest.raises(InputError):
        read_points(io.BytesIO(start + piece * 50_000))
