"""Candidates and matrices on the command line."""

import csv
import json
from pathlib import Path

import pytest

from locbb.cli import main
from tests.cli.test_commands import Ran

FILES = {
    "wide.csv": "tract;Mill, old;01.50;Yard\n0607.10;2;9;4,5\n0607.20;8;1;4\n0608;;7;5\n",
    "long.csv": "to,from,min,people,mode\n"
    "A,u,1,5,car\nB,u,3,5,car\nB,v,2,1,car\nA,v,4,1,car\nB,u,0,5,air\n",
    "homes.csv": "id,x,y,pop,side\n0608,10,0,1,east\n0607.20,4,0,1,west\n0607.10,0,0,9,west\n",
    "people.csv": "tract,pop\n0608,1\n0607.20,1\n0607.10,9\n",
    "plots.csv": 'name,x,y\nYard,5,1\n01.50,9,0\n"Mill, old",1,0\n',
    "list.txt": "Mill, old\n01.50\n",
}
PAIRS = "--matrix long.csv --pairs from,to,min --where mode=car"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)

    def run(options, *more, command="solve"):
        return Ran(main([command, *options.split(), *more]), *capsys.readouterr())

    return run


def saved(name, *columns):
    with open(name, newline="") as file:
        return [[row[column] for column in columns] for row in csv.DictReader(file)]


def test_candidates_from_a_file_or_the_demand(run):
    ran = run("homes.csv --candidates plots.csv -p 2 --json -o o.csv --assignment a.csv")
    assert (ran.json["sites"], ran.json["names"]) == ([1, 2], ["01.50", "Mill, old"])
    assert saved("o.csv", "site", "name", "x") == [["1", "01.50", "9.0"], ["2", "Mill, old", "1.0"]]
    assert saved("a.csv", "name", "facility_name")[:2] == [
        ["0608", "01.50"],
        ["0607.20", "Mill, old"],
    ]
    groups = run("homes.csv --candidates demand --weight pop --by side --json").json
    assert {side: each["names"] for side, each in groups.items()} == {
        "east": ["0608"],
        "west": ["0607.10"],
    }
    ran = run("homes.csv --candidates plots.csv -p 4")
    assert (ran.status, "there are only 3" in ran.out) == (1, True)


def test_a_wide_matrix_keeps_its_names_as_text(run):
    ran = run("--matrix wide.csv -p 2 -o o.csv --assignment a.csv")
    assert "site 1, '01.50'" in ran.out
    assert "3 demand points and 3 sites" in ran.err
    assert "1 of the 9 pairs" in ran.err
    assert saved("o.csv", "name", "value") == [["Mill, old", "10.0"], ["01.50", "10.0"]]
    assert saved("a.csv", "name", "facility_name")[0] == ["0607.10", "Mill, old"]


def test_pairs_with_their_own_weights(run):
    assert run(f"{PAIRS} --json").json["value"] == 5
    result = run(f"{PAIRS} --weight people --json").json
    assert (result["names"], result["value"]) == (["A"], 9)
    assert "--weight 'people'" in run(PAIRS).err


@pytest.mark.parametrize("file", ["homes.csv", "people.csv"])
def test_weights_from_a_file_go_by_name(run, file):
    assert run(f"{file} --matrix wide.csv --weight pop --json").json["value"] == 49.5


def test_a_file_chooses_among_the_rows_of_the_matrix(run):
    assert (
        run("homes.csv --matrix wide.csv --weight pop --where side=west --json").json["value"] == 26
    )
    groups = run("homes.csv --matrix wide.csv --weight pop --by side --json").json
    assert {side: each["value"] for side, each in groups.items()} == {"east": 5, "west": 26}


@pytest.mark.parametrize("existing", ['01.50,"Mill, old"', "list.txt", "o.csv", "o.json"])
def test_existing_sites_by_name(run, existing):
    if existing.startswith("o."):
        run(f"--matrix wide.csv -p 2 -o {existing}")
    result = run("--matrix wide.csv --json --assignment a.csv --existing", existing).json
    assert (result["names"], result["value"]) == (["Yard"], 8)
    assert saved("a.csv", "facility_name") == [["Mill, old"], ["01.50"], ["Yard"]]


def test_other_rules_take_names_too(run):
    assert run("--matrix wide.csv --exclude Yard --json").json["names"] == ["01.50"]
    assert run("--matrix wide.csv --min-distance 6 --protected 0608 --json").json["sites"] == [1]
    assert run("--matrix wide.csv --objective huff:Yard --exclude Yard --json").json["sites"] == [1]
    curve = run("--matrix wide.csv --json -o f.csv --distances 0,5", command="frontier").json
    assert [result["names"] for result in curve["results"]] == [["Yard"], None]


def test_maps_of_a_matrix(run):
    ran = run("homes.csv --matrix wide.csv --candidates plots.csv -o o.geojson --plot map.svg")
    (feature,) = json.loads(Path("o.geojson").read_text())["features"]
    assert (ran.status, feature["geometry"]["coordinates"]) == (0, [5, 1])
    assert "candidate" in Path("map.svg").read_text()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "give FILE"),
        ("homes.csv --pairs a,b,c", "--pairs names the columns of --matrix"),
        ("--matrix long.csv", "give --pairs"),
        ("--matrix long.csv --pairs from,to,min", "is 3 in row 3, but 0 in row 6"),
        ("--matrix wide.csv --weight pop", "--weight 'pop' is not a column"),
        ("homes.csv --matrix wide.csv --weight size", "--weight 'size' is not a column"),
        ("plots.csv --matrix wide.csv", "no row for the demand points '0607.10'"),
        ("--matrix wide.csv --existing Pier", "'Pier', which names no site"),
        ("--matrix wide.csv --existing homes.csv", "no column has a name"),
        ("--matrix wide.csv --separation 1", "--separation does not go with --matrix"),
        ("--matrix wide.csv --region anywhere", "--region does not go with --matrix"),
        ("--matrix wide.csv --by side", "--by names a column of FILE"),
        ("--matrix wide.csv --crs EPSG:4326", "--crs is for FILE or --candidates"),
        ("--matrix wide.csv -o o.geojson", "needs coordinates"),
        ("--matrix wide.csv -o wide.csv", "would replace a file in use"),
        ("homes.csv --candidates plots.csv -o plots.csv", "would replace a file in use"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(run, options, words):
    ran = run(options)
    assert (ran.status, ran.out) == (2, "")
    assert words in ran.err
    assert {path.name: path.read_text() for path in Path().iterdir()} == FILES


def test_weights_in_both_files_must_agree(run):
    Path("u.csv").write_text("name,people\nv,1\nu,5\n")
    Path("cars.csv").write_text(FILES["long.csv"].removesuffix("B,u,0,5,air\n"))
    options = "u.csv --matrix cars.csv --pairs from,to,min --weight people --json"
    assert run(options).json["value"] == 9
    Path("u.csv").write_text("name,people\nv,1\nu,6\n")
    assert "differ in row 3 ('u')" in run(options).err
    Path("u.csv").write_text("name,x,y\nv,1,0\nu,6,0\n")
    assert run(options).json["value"] == 9
