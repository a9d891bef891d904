"""CSV as people save it gives the points of its clean form, or a message with the cure."""

import gzip
import io
import pickle
import subprocess
import sys

import numpy as np
import pytest

from locbb import InputError, read_points
from locbb.reading import limits

CLEAN = 'name,x,y,weight\nÉvry,1.5,-2.25,1200\n"Köln, Dom",1234.5,0.5,7\nc,3,4,2.5\n'
POINTS, WEIGHTS = [[1.5, -2.25], [1234.5, 0.5], [3, 4]], [1200, 7, 2.5]
GERMAN = "Name;X;Y;Gewicht\nÉvry;1,5;-2,25;1.200\nKöln, Dom;1.234,5;0,5;7\nc;3;4;2,5\n"


def read(text, encode="utf-8", **options):
    return read_points(
        io.BytesIO(text.encode(encode) if isinstance(text, str) else text), **options
    )


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces after commas": CLEAN.replace(",", ", "),
    "aligned": "# x   y  weight\n  1.5 -2.25  1200\n1234.5\t0.5 7 \n3 4 2.5e0\n",
    "german": GERMAN,
    "french": GERMAN.replace("1.2", "1\u202f2").replace("Gewicht", "Poids (kg)"),
    "swiss": CLEAN.replace("1234", "1'234"),
    "thousands commas": CLEAN.replace("1200", '"1,200"').replace("1234.5", '"1,234.5"'),
    "quoted decimal commas": 'x,y,weight\n"1,5","-2,25",1200\n"1234,5","0,5",7\n3,4,"2,5"',
    "sep line": "sep=;\n" + GERMAN,
    "titles": "Customers by x, y\nExported,2024,12\n\n" + CLEAN,
    "group names": ",place,place,\n" + CLEAN,
    "blank rows": CLEAN.replace("\nc", "\n\n   \n,,,\nc") + ",,,\n,,,\n\n",
    "trailing separators": CLEAN.replace("0\n", "0,\n").replace("7\n", "7,,\n"),
    "line break in a name": CLEAN.replace(", Dom", "\n1,2,3"),
    "stray quotes": CLEAN.replace("Évry", '"Big" Joe').replace("\nc", '\n12" pipe'),
    "unclosed quote": CLEAN.replace("Évry", '"Évry'),
    "typographic": CLEAN.replace("-", "−").replace("1200", "１２００"),
    "accountants": CLEAN.replace("-2.25", "(2.25)").replace("1200", "$1200"),
    "prefixed names": CLEAN.replace("x,y,weight", "COORD_X ,coordY,WEIGHT"),
}


@pytest.mark.parametrize("form", SAME)
def test_each_form_gives_the_clean_result(form):
    table = read(SAME[form])
    assert (table.points.tolist(), table.weights.tolist()) == (POINTS, WEIGHTS)
    assert (table.geographic, table.crs, table.omissions()) == (False, None, [])


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("LAT,Lng", "ascii"),
        ("decimalLatitude,decimalLongitude", "ascii"),
        ("Breitengrad,Längengrad", "cp1252"),
        ("Szerokość,Długość", "cp1250"),
        ("Широта,Долгота", "cp1251"),
        ("緯度（北緯）,経度（東経）", "cp932"),
        ("纬度,经度", "gbk"),
        ("위도,경도", "cp949"),
    ],
)
def test_longitude_and_latitude_in_other_languages(names, encoding):
    table = read(f"{names}\n48.1,11.5\n", encoding)
    assert table.points.tolist() == [[11.5, 48.1]]
    assert table.geographic
    assert table.columns == tuple(names.split(",")[::-1])


def test_the_names_that_the_user_gives_reveal_the_code_page():
    table = read("x,y,Люди,Город\n1,2,3,Омск\n", "cp1251", weight="люди", by="Город")
    assert (table.weights.tolist(), table.labels) == ([3], ("Омск",))


@pytest.mark.parametrize(
    "row",
    [
        "3°42'36\"W;40°25'30\"N",
        "\"3º 42' 36''O\";40º 25′ 30″ N",
        "W 3 42.6;N 40 25,5",
        "-3:42:36;40:25:30",
        "3.71° W;40.425°",
    ],
)
def test_degrees_minutes_and_seconds(row):
    np.testing.assert_allclose(read(f"Longitud;Latitud\n{row}").points, [[-3.71, 40.425]])


def test_a_german_o_is_east_and_a_minus_covers_the_minutes():
    assert read("Länge;Breite\n7°30'O;-0°30'").points.tolist() == [[7.5, -0.5]]


def test_degrees_have_no_thousands():
    assert read('lon,lat\n"7,125",51\n8,"52,100"').points.tolist() == [[7.125, 51], [8, 52.1]]


def test_a_point_at_zero_among_towns_is_noted():
    assert "Row 7 counts as a point at 0°, 0°" in str(read("lon,lat\n" + "7,51\n" * 5 + "0,0"))


def test_values_are_exactly_those_of_float():
    rng = np.random.default_rng(1)
    values = rng.normal(size=20_000) * 10.0 ** rng.integers(-6, 19, 20_000)
    cells = [repr(v) for v in values.tolist()] + [f"{v:.18e}" for v in values[:500]]
    cells += [f"{v:.{k % 20}f}" for k, v in enumerate(values)]
    cells += ["9007199254740993", "9007199254740993.0", "4503599627370497.5", "0.99999999999999994"]
    cells += ["0.99999999999999995", "1.0000000000000001110", "+.5", "5.", "007", "0.0"]
    table = read("x,y\n" + "".join(f"{cell},0\n" for cell in cells))
    assert table.points[:, 0].tolist() == list(map(float, cells))


def test_quoted_fields_may_span_the_blocks_that_are_read():
    rows = "".join(f'"{"a,1,2" * (i % 40)}\n,",{i},0\n' for i in range(6000))
    assert read("name,x,y\n" + rows).points[:, 0].tolist() == list(range(6000))


def test_rows_left_out_are_listed():
    text = "name,x,y,weight\n,km,km,t\na,1,2,3\nb,,2,3\n\nc,NaN,#N/A,1\nd,3,4,\ne,5,6,1\nf,7\n"
    table = read(text)
    assert table.points.tolist() == [[1, 2], [5, 6]]
    assert table.rows.tolist() == [3, 8]
    assert (table.without_coordinates, table.without_weight) == ((2, 4, 6, 9), (7,))
    assert "4 rows without coordinates: rows 2, 4, 6, 9" in str(table)


def test_a_row_of_totals_is_no_point_but_a_firm_called_total_is():
    rows = "name,x,y,weight\na,1,2,3\nb,3,4,5\n"
    assert read(rows + "Total,4,6,8\n").without_coordinates == (4,)
    assert len(read(rows + "Total,9,9,9\n")) == 3


def test_only_a_column_called_weight_weighs_by_itself():
    text = "x,y,Population\n1,2,30\n"
    assert read(text).weights.tolist() == [1]
    assert "--weight 'Population'" in str(read(text))
    assert read(text, weight="population").weights.tolist() == [30]


def test_columns_by_number_and_without_a_header():
    assert read("1;2,5\n3;4\n").points.tolist() == [[1, 2.5], [3, 4]]
    table = read("a,1,2,3,4\n", x=2, y=3, z=4, weight=5)
    assert (table.points.tolist(), table.weights.tolist()) == ([[1, 2, 3]], [4])


def test_points_as_well_known_text():
    table = read("id,geom\n1,SRID=4326;POINT(7 51)\n2,\n")
    assert (table.points.tolist(), table.geographic) == ([[7, 51]], True)
    assert table.without_coordinates == (3,)


def test_a_damaged_or_repeated_pair_of_columns_is_no_rival():
    assert read("lon;lat;x;y\n-37.122.567;404.238.823;1;2\n").columns == ("x", "y")
    assert read("X,Y,lat,lon\n7.5,51,51,7.5\n").geographic


SWAPPED = "Latitude,Longitude\n" + "".join(f"7.6{i},51.9{i}\n" for i in range(6))
DOUBTS = [
    ("x;y;weight\n1;2;1.200\n3;4;7", "1.2 or 1200.*--decimal", {"decimal": ","}, [1, 2, 1200]),
    ("x;y;weight\n1.5;2;1.200\n3;4;7", "--decimal", {"decimal": "."}, [1.5, 2, 1.2]),
    ("lon,lat,east,north\n7,51,4,5", "--x 'east' --y 'north'", {"x": 3, "y": 4}, [4, 5, 1]),
    ("a,b\n1,2", "'a', 'b'.*--x", {"x": "b", "y": "a"}, [2, 1, 1]),
    ("1,2,3\n", "no header.*--x 1", {"x": 1, "y": 2, "weight": 3}, [1, 2, 3]),
    ("lat,lon\n-122,47", "row 2.*swapped.*--x 'lat'", {"x": "lat", "y": "lon"}, [-122, 47, 1]),
    (SWAPPED, "swapped.*--x 'Latitude'", {"x": "Latitude", "y": "Longitude"}, [7.6, 51.9, 1]),
    ("lon,lat\n5e5,4e6", "--crs or --planar", {"geographic": False}, [5e5, 4e6, 1]),
    ("lon,lat\n51°N,7°E", "compass.*--x 'lat'", {"x": "lat", "y": "lon"}, [7, 51, 1]),
    ("x,y,weight,weight\n1,2,3,4", "--weight 3.*or 4", {"weight": 4}, [1, 2, 4]),
]


@pytest.mark.parametrize(("text", "message", "cure", "first"), DOUBTS)
def test_a_doubt_names_the_option_that_settles_it(text, message, cure, first):
    with pytest.raises(InputError, match=message):
        read(text)
    table = read(text, **cure)
    assert [*table.points[0], table.weights[0]] == first


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "empty"),
        ("x,y\n", {}, "no rows"),
        ("x,y\n1,2\nabout 3,4", {}, "row 3 has 'about 3' in 'x'"),
        ("x,y\n1,2\n12 5,4", {}, "row 3 has '12 5'"),
        pytest.param("x,y\n" + "a,b\n" * 2000, {}, "column of numbers", id="words"),
        ("x,y\n1,inf", {}, "row 2 has 'inf'"),
        ("x,y\n1,1e999", {}, "row 2.*too large"),
        ("x,y,weight\n1,2,many", {}, "row 2 has 'many'"),
        ("x,y,weight\n1,2,", {}, "no row has usable"),
        ("name,x,y\na,1,2\nb, 7,3,4", {}, "row 3 has 4 fields"),
        ("lon,lat\n7°O,51°N", {}, "Ost.*Oeste"),
        ("lon,lat\n7°75',51°N", {}, "row 2"),
        ("x,y\n1.5,2", {"decimal": ","}, "row 2.*does not fit"),
        ("x,y\n1,2", {"weight": "w"}, "'w' is not a column.*'x', 'y'"),
        ("x,y\n1,2", {"x": "x"}, "both"),
        ("x,y\n1,2", {"encoding": "klingon"}, "unknown"),
        ("x,y\n1,2", {"separator": "ab"}, "one character"),
        ("x,y\n1,2", {"crs": "EPSG:0"}, "CRS"),
        ("%PDF-1.4", {}, "PDF"),
    ],
)
def test_bad_input_is_named(text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize("limit", ["BYTES", "ROWS", "COLUMNS", "CELLS"])
def test_limits(limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match="more than 3"):
        read(CLEAN)


def test_the_size_limit_holds_once_unpacked(monkeypatch):
    monkeypatch.setattr(limits, "BYTES", 1000)
    with pytest.raises(InputError, match="more than 1,000 bytes"):
        read(gzip.compress(b"1,2\n" * 10_000))


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match=f"{path.name}: cannot read"):
            read_points(path)


def test_groups_keep_their_order_and_survive_pickling():
    table = pickle.loads(pickle.dumps(read("x,y,g\n1,1,b\n2,2,007\n3,3,b", by="g")))
    groups = {label: group.points[:, 0].tolist() for label, group in table.groups().items()}
    assert list(groups.items()) == [("b", [1, 3]), ("007", [2])]
    assert not table.points.flags.writeable


def test_csv_on_standard_input_needs_only_numpy():
    code = "import locbb, sys; print(len(locbb.read_points('-')), *sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], input=b"lon,lat\n1,2", capture_output=True)
    count, *modules = run.stdout.decode().split()
    assert count == "1"
    assert not {"pandas", "pyproj", "scipy", "shapely", "matplotlib"} & set(modules)
