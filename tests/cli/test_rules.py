"""Costs, capacities and service limits on the command line."""

import csv
import json

import pytest

from locbb.cli import main

TOWNS = (
    "name,x,y,weight,tonnes,limit\nAsh,0,0,4,1,1\nElm,1,0,3,1,2\nOak,10,0,2,5,3\nYew,11,0,1,5,4\n"
)
PLOTS = "name,x,y,rent,room,reach\nmill,0,0,3,6,1\nquay,5,0,1,9,6\nyard,10,0,7,10,0\n"
MINUTES = "town,mill,quay,yard\nAsh,0,5,10\nElm,1,4,9\nOak,10,5,0\nYew,11,6,1\n"
LISTED = "towns.csv --candidates plots.csv"
PAIRS = "--matrix trips.csv --pairs town,plot,minutes --weight weight"
COLUMNS = "--opening-cost rent --capacity room --loads tonnes --max-distance limit"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    towns, plots = ([row.split(",") for row in text.split()[1:]] for text in (TOWNS, PLOTS))
    trips = ["town,plot,minutes,weight,tonnes,limit,rent,room,reach"] + [
        ",".join([t[0], p[0], str(abs(int(t[1]) - int(p[1]))), *t[3:], *p[3:]])
        for t in towns
        for p in plots
    ]
    texts = {"towns": TOWNS, "plots": PLOTS, "minutes": MINUTES, "trips": "\n".join(trips)}
    for name, text in texts.items():
        (tmp_path / f"{name}.csv").write_text(text)

    def run(command):
        try:
            status = main(command.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def rows(path):
    with open(path, encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("source", [LISTED, f"{LISTED} --matrix minutes.csv", PAIRS])
@pytest.mark.parametrize(
    ("flags", "names", "value"),
    [
        (COLUMNS, ["mill", "yard"], 14),
        ("--opening-cost 100", ["mill"], 134),
        ("--opening-cost 100 -p 2..3", ["mill", "yard"], 204),
        ("--objective set-cover:reach", ["quay"], 1),
        ("--objective set-cover:1,share=0.7", ["mill"], 1),
        ("--objective max-cover:5,times=2 -p 2", ["mill", "quay"], 7),
        ("--objective max-cover:1 --opening-cost 100", [], 0),
    ],
)
def test_the_flags_state_the_problem(run, source, flags, names, value):
    status, out, _ = run(f"solve {source} {flags} --json --output chosen.csv --assignment who.csv")
    found = json.loads(out)
    assert (status, found["names"], found["value"]) == (0, names, pytest.approx(value))
    assert [row["name"] for row in rows("chosen.csv")] == names
    assert len(rows("who.csv")) == 4


def test_a_split_point_has_a_row_for_each_share(run):
    run(f"solve {LISTED} -p 2 --capacity 6 --split --assignment who.csv --output chosen.csv")
    elm = [(r["facility_name"], float(r["share"])) for r in rows("who.csv") if r["name"] == "Elm"]
    assert elm == [("mill", pytest.approx(2 / 3)), ("yard", pytest.approx(1 / 3))]
    assert [float(row["load"]) for row in rows("chosen.csv")] == pytest.approx([6, 4])


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "json"])
def test_no_facility_is_a_file_too(run, tmp_path, suffix):
    flags = f"--objective max-cover:1 --opening-cost 100 --output none.{suffix} --plot none.png"
    assert run(f"solve {LISTED} {flags}")[0] == 0
    assert (tmp_path / f"none.{suffix}").stat().st_size


def test_existing_facilities_have_their_own_capacity(run):
    flags = "--candidates demand --existing plots.csv --opening-cost 99 --existing-capacity room"
    found = json.loads(run(f"solve towns.csv {flags} --json")[1])
    assert (found["locations"], found["assignment"]) == ([], [0, 1, 2, 2])


def test_infeasible_is_explained(run):
    status, out, _ = run(f"solve {LISTED} --max-distance 0.5")
    assert status == 1
    assert "rows 3 ('Elm'), 5 ('Yew')" in out


def test_a_frontier_over_p(run):
    status, out, _ = run(f"frontier {LISTED} -p 1..3 --json --output each.csv --plot gains.png")
    found = json.loads(out)
    assert (status, found["counts"]) == (0, [1, 2, 3])
    assert [result["value"] for result in found["results"]] == [34, 4, 4]
    assert [row["p"] for row in rows("each.csv")] == list("122333")
    kept = json.loads(run(f"frontier {LISTED} -p 1..2 --min-distance 1 --json")[1])
    assert [result["value"] for result in kept["results"]] == [48, None]


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("solve towns.csv --split", "--split has no effect"),
        ("solve towns.csv --loads tonnes", "--loads has no effect"),
        ("solve towns.csv -p 1-3", "2..5"),
        ("solve towns.csv -p 3..1", "at least 3"),
        ("solve towns.csv --capacity room", "candidates"),
        (f"solve {LISTED} --capacity size", "size"),
        (f"solve {LISTED} --capacity nan", "capacity must be"),
        ("frontier towns.csv -p 0..3", "1..10"),
        ("frontier towns.csv -p 1..3 --distances 1", "either"),
        ("frontier towns.csv -p 2 --min-distance 1", "--distances"),
    ],
)
def test_bad_flags_are_refused(run, command, said):
    status, _, err = run(command)
    assert status == 2
    assert said in err
