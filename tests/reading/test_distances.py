"""Wide and long tables of distances, as people and routing tools write them."""

import gzip
import io
import json
import warnings

import geopandas
import numpy as np
import pandas
import polars
import pytest
import shapely

import locbb
from locbb import InputError, InputWarning, MatrixProblem
from locbb.reading import limits
from tests.reading import files

pytestmark = pytest.mark.filterwarnings("error::locbb.InputWarning")

INF = np.inf
TABLE = [[1.5, 1200, INF], [4, INF, 0.25]]
POINTS, SITES = ("060750479.10", "Łódź"), ("North", "East", "007")
WIDE = "tract,North,East,007\n060750479.10,1.5,1200,\nŁódź,4,NA,0.25\n"
LONG = (
    "from,to,min,people\n060750479.10,North,1.5,30\n060750479.10,East,1200,30\n"
    "Łódź,North,4,7\nŁódź,007,0.25,7\n"
)
ROWS = [["tract", *SITES], [POINTS[0], 1.5, 1200, None], [POINTS[1], 4, "n/a", 0.25]]
PAIRS = [row.split(",") for row in LONG.splitlines()]
PAIRS[1:] = [[a, b, float(d), int(w)] for a, b, d, w in PAIRS[1:]]


def stream(data):
    return io.BytesIO(data.encode()) if isinstance(data, str) else io.BytesIO(data)


def wide(data, *weights):
    return MatrixProblem(stream(data), *weights)


def long(data, **options):
    columns = {"demand": "from", "site": "to", "distance": "min"} | options
    return MatrixProblem.from_pairs(
        stream(data) if isinstance(data, str | bytes) else data, **columns
    )


def content(problem):
    return problem.demand_names, problem.site_names, problem.distances.tolist()


def european(text):
    return text.replace(",", ";").replace("1.5", "1,5").replace("0.25", "0,25")


RESAVED = {
    "plain": lambda text: text,
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "decimal commas": european,
    "thousands": lambda text: european(text).replace("1200", "1.200,0"),
    "titles": lambda text: f"Travel times, by car\nYear,2024\n\n{text}",
    "blank rows": lambda text: text.replace("\nŁ", "\n,,,\n\nŁ", 1) + ",,,\n",
    "a footnote": lambda text: f"{text}\nSource: the county\n",
    "a margin": lambda text: "".join(f",{line},\n" for line in text.splitlines()),
    "quotes": lambda text: '"' + text.replace(",", '", "').replace("\n", '"\n"')[:-1],
    "kept as text": lambda text: text.replace("060750479.10", '="060750479.10"'),
    "a fence": lambda text: f"```csv\n{text}```\n",
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("form", RESAVED)
def test_text_is_read_however_it_was_saved(form):
    assert content(wide(RESAVED[form](WIDE))) == (POINTS, SITES, TABLE)
    problem = long(RESAVED[form](LONG), weight="people")
    assert content(problem) == (POINTS, SITES, TABLE)
    assert problem.weights.tolist() == [30, 7]


@pytest.mark.parametrize(
    "text",
    [
        WIDE.replace("tract", ""),
        WIDE.replace("tract,", ""),
        WIDE.replace("NA", "inf").replace("1200,", "1200,Unreachable"),
        WIDE.replace("007\n", "007\n,min,-,min\n"),
        ",min,min,min\n" + WIDE.replace("tract", "to").replace("007\n", "007\nfrom_id,,,\n"),
        WIDE + "Total,5.5,1200,0.25\n",
        "tract,North,East,007,Total\n060750479.10,1.5,1200,,1201.5\nŁódź,4,,0.25,4.25\n",
        "North,East,007,tract\n1.5,1200,,060750479.10\n4,,0.25,Łódź\n",
        "tract,county,North,East,007\n060750479.10,Kent,1.5,1200,\nŁódź,Kent,4,,0.25\n",
    ],
)
def test_a_wide_table_in_other_layouts(text):
    assert content(wide(text)) == (POINTS, SITES, TABLE)


@pytest.mark.parametrize("book", [files.xlsx, files.xls, files.ods])
def test_workbooks(book):
    about = [["Made by"], ["the county"]]
    assert content(wide(book(about=about, times=[["Minutes"], [], *ROWS]))) == (
        POINTS,
        SITES,
        TABLE,
    )
    assert content(long(book(about=about, times=PAIRS))) == (POINTS, SITES, TABLE)


def test_parquet_json_and_layers_of_lines(tmp_path):
    frame = pandas.DataFrame(TABLE, POINTS, SITES)
    pairs = pandas.DataFrame(PAIRS[1:], columns=PAIRS[0])
    records = frame.rename_axis("tract").reset_index().to_json(orient="records")
    lines = geopandas.GeoDataFrame(
        pairs, geometry=[shapely.LineString([(0, 0), (1, 1)])] * 4, crs=4326
    )
    lines.to_file(tmp_path / "lines.gpkg")
    for problem in [
        *(wide(frame.to_parquet()), wide(records), long(pairs.to_parquet())),
        *(long(pairs.to_json(orient="records")), long(lines), long(lines.to_json())),
        long(tmp_path / "lines.gpkg"),
    ]:
        assert content(problem) == (POINTS, SITES, TABLE)
    assert content(wide(json.dumps([[1, None], [3, 4]]))) == (None, None, [[1, INF], [3, 4]])


def test_frames_give_their_labels():
    frame = pandas.DataFrame(TABLE, POINTS, SITES).replace(INF, np.nan)
    flat = frame.rename_axis("tract").reset_index()
    pairs = dict(zip(PAIRS[0], map(list, zip(*PAIRS[1:], strict=True)), strict=True))
    for problem in [
        *map(MatrixProblem, [frame, frame.astype("Float64"), flat, polars.from_pandas(flat)]),
        *map(
            long,
            [pairs, polars.DataFrame(pairs), pandas.DataFrame(pairs).astype({"to": "category"})],
        ),
    ]:
        assert content(problem) == (POINTS, SITES, TABLE)
    assert content(MatrixProblem(pandas.DataFrame([[1, 2], [INF, INF]]))) == (
        None,
        None,
        [[1, 2], [INF, INF]],
    )
    assert content(MatrixProblem({"TractID": [9], "A": [1]})) == (("9",), ("A",), [[1]])
    numbered = pandas.DataFrame([[1, 2]], [0.5], [20, 10])
    assert content(MatrixProblem(numbered)) == (("0.5",), ("20", "10"), [[1, 2]])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (",1,2\n1,0,5\n2,6,0\n", (("1", "2"), ("1", "2"), [[0, 5], [6, 0]])),
        ('"1" "2"\n"1" 0 5\n"2" 6 0\n', (("1", "2"), ("1", "2"), [[0, 5], [6, 0]])),
        ("Minutes, by car\nid,7,9\n3,0,5\n", (("3",), ("7", "9"), [[0, 5]])),
        ("0 5 2\n6 0 1\n", (None, None, [[0, 5, 2], [6, 0, 1]])),
        ("0,5,\n6,0,1\n2,2,2\n", (None, None, [[0, 5, INF], [6, 0, 1], [2, 2, 2]])),
        ("inf,5\n6,0\n", (None, None, [[INF, 5], [6, 0]])),
        (";A\nx;1,5\ny;2,5\n", (("x", "y"), ("A",), [[1.5], [2.5]])),
        (
            ",A,B\nu,NA,inf\nv,,\nw,1,2\n",
            (("u", "v", "w"), ("A", "B"), [[INF, INF]] * 2 + [[1, 2]]),
        ),
        (";A;B\nu;1.250;7,5\n", (("u",), ("A", "B"), [[1250, 7.5]])),
    ],
)
def test_names_that_are_numbers_and_numbers_without_names(text, expected):
    assert content(wide(text)) == expected


def test_a_column_of_a_wide_table_may_hold_the_weights():
    problem = wide(",A,weight,B\nu,1,5,2\nv,3,6,4\n")
    assert (problem.site_names, problem.weights.tolist()) == (("A", "B"), [5, 6])
    assert wide(",A,people,B\nu,1,5,2\nv,3,6,4\n", "people").weights.tolist() == [5, 6]


def test_pairs_by_number_repeated_or_in_any_order():
    text = "10,2,7\n9,10,3\n9,2,1\n10,2,7\n"
    expected = (("9", "10"), ("2", "10"), [[1, 3], [7, INF]])
    for header in ("", "a,b,c\n"):
        assert content(long(header + text, demand=1, site=2, distance=3)) == expected
    twice = long(LONG + LONG.replace(",30", ",").replace(",7", ","), weight="people")
    assert (content(twice), twice.weights.tolist()) == ((POINTS, SITES, TABLE), [30, 7])
    assert "4 of the rows repeat an earlier pair" in str(locbb.solve(twice))


@pytest.mark.parametrize(
    ("read", "words"),
    [
        (lambda: wide(WIDE.replace("1200", "-1")), "row 2 has '-1' in 'East', but a distance is"),
        (lambda: wide(WIDE.replace("1200", "12 km")), "row 2 has '12 km' in 'East', which is not"),
        (lambda: wide(WIDE.replace("1200", "1e300")), "above 1e\\+60"),
        (lambda: wide(WIDE.replace("0.25", "0,25")), "row 3 has a value in column 5"),
        (lambda: wide(",A,B\nu,0:12,0:30\n"), "'0:12' in 'A', which is not a number"),
        (lambda: wide(";A;B\nu;1,250;7\n"), "may be 1.25 or 1250"),
        (lambda: wide("tract,A,B\n"), "0 demand points"),
        (lambda: wide(LONG), "from_pairs"),
        (lambda: MatrixProblem({"min": [1, 2], "to": ["A", "A"], "tract": [7, 8]}), "from_pairs"),
        (lambda: wide("a,b,d\n1,1,5\n1,2,6\n2,1,7\n2,2,8\n"), "from_pairs"),
        (lambda: wide(",A,weight\nu,1,\n"), "'weight' has no number in rows 2"),
        (lambda: long(LONG, site="store"), "'store' is not a column; the columns are 'from'"),
        (lambda: long(LONG, site="from"), "three different columns"),
        (lambda: long(LONG, weight="pop"), "weight 'pop' is not a column"),
        (lambda: long(LONG, weight="people", weights=[1, 2]), "drop one"),
        (lambda: long(LONG + "Łódź,North,5,7\n"), "'North' is 4 in row 4, but 5 in row 6"),
        (lambda: long(LONG + "Łódź,North,,7\n"), "is 4 in row 4, but inf in row 6"),
        (lambda: long(LONG + "Łódź,East,5,8\n", weight="people"), "weight of 'Łódź' is 7 in row 4"),
        (lambda: long(LONG + "Ulm,East,5,\n", weight="people"), "no number for 'Ulm'"),
        (lambda: long(LONG + "Ulm,East,5,many\n", weight="people"), "row 6 has 'many'"),
        (lambda: long(LONG + "Ulm,,5,8\n"), "row 6 has no name in 'to'"),
        (lambda: long(LONG + "Ulm,East,-5,8\n"), "row 6 has '-5' in 'min'"),
        (lambda: long("from,to,min\n"), "no rows of data"),
        (lambda: long([("a", "b", 1)]), "must be a frame"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(read, words):
    with pytest.raises(InputError, match=words):
        read()


@pytest.mark.parametrize(
    ("read", "words"),
    [
        (lambda: wide("A,B,C\n3,1,2\n1,5,4\n"), "column 'A' is read as names"),
        (lambda: wide("u,3,1\nv,5,4\n"), "row 'u' is read as the sites' names"),
        (lambda: wide("0,7,9\n1,3,1\n2,5,4\n3,5,4\n"), "first column counts as a site"),
        (lambda: wide("0,1,2\n5,3,1\n"), "first row counts as a point"),
        (lambda: wide(",a,b,c,d\na,0\nb,1,0\nc,2,1,0\nd,3,2,1,0\n"), "mirror it"),
        (lambda: wide(",A,B,population\nu,1,2,300\n"), "add --weight 'population'"),
        (lambda: wide(",lon,lat,A\nu,1,2,3\n"), "'lon', 'lat' counts as a site"),
        (lambda: wide(",A,A\nu,1,2\n"), "More than one site is called 'A'"),
        (lambda: wide(",A,B\nu,1,99999\n"), "99999 counts as a distance"),
        (lambda: wide(",A,B\nu,1,2\nv,2,2\nTotal,9,9\n"), "'Total' counts as a place"),
        (lambda: long(LONG + "Ulm,NORTH,5,8\n"), "different sites: 'North' and 'NORTH'"),
        (lambda: MatrixProblem({"zip": [10115, 80331], "A": [1, 2]}), "make it the index"),
    ],
)
def test_what_may_be_a_mistake_is_doubted(read, words):
    with pytest.warns(InputWarning, match=words):
        read()


def test_too_many_distances_are_refused_before_they_are_made(monkeypatch):
    with pytest.raises(InputError, match="more than 100,000,000 distances"):
        MatrixProblem(np.broadcast_to(1.0, (10**6, 10**6)))
    names = np.arange(20_000)
    with pytest.raises(InputError, match="20,000 demand points and 20,000 sites make more than"):
        long({"from": names, "to": names, "min": names})
    monkeypatch.setattr(limits, "DISTANCES", 8)
    with pytest.raises(InputError, match="3 candidates and 3 nodes of demand take 9 distances"):
        locbb.NetworkProblem([(0, 1), (1, 2)], [1, 1], candidates="nodes")


@pytest.mark.parametrize(("read", "text"), [(wide, WIDE), (long, LONG)], ids=["wide", "long"])
def test_a_damaged_file_is_read_or_refused(read, text):
    rng, pieces = np.random.default_rng(0), [*',;\t "\n-.e0=', "", "NA", "\n\n", "Total", "1e999"]
    for _ in range(400):
        damaged = text
        for at in rng.integers(len(text), size=rng.integers(1, 6)):
            damaged = damaged[:at] + rng.choice(pieces) + damaged[at + rng.integers(9) :]
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            try:
                problem = read(damaged)
            except InputError:
                continue
        assert problem.distances.min() >= 0
        assert len(problem.demand_names or problem.weights) == len(problem.distances)
