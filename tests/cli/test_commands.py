"""The command line, from files to files."""

import csv
import json
import math
import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import geopandas
import numpy as np
import pytest
import shapely

import locbb
from locbb.cli import main, objectives
from locbb.reporting import writers

# The Weber point of these is (4 − 1/√3, 0), with the value 20 + √3.
KITE = "x,y\n0,0\n4,1\n4,-1\n4,0\n-12,0\n"
SQUARE = "x,y\n0,0\n1,0\n0,1\n1,1\n"
GROUPS = "x,y,g\n0,0,=1+1\n1,1,=1+1\n5,5,=1+1\n7,8,$x^$ Łódź\n9,9,-5\n"


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command on `text` as the file in.csv, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(text, options="", command="solve"):
        Path("in.csv").write_text(text, encoding="utf-8")
        status = main([command, "in.csv", *options.split()])
        return Ran(status, *capsys.readouterr())

    return run


def rows(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8-sig").splitlines()))


def save(path, shape):
    Path(path).write_text(json.dumps(shape.__geo_interface__))


def test_results_go_to_standard_output_and_notes_to_standard_error(run):
    status, out, err = run(KITE + "3,\n")
    assert status == 0
    assert "optimal" in out
    assert "21.7320" in out
    assert "from 'x' and 'y'" in err
    assert "Left out 1 row without coordinates: row 7" in err


def test_json_keeps_the_keys_and_values_of_format_version_1(run):
    def check(old, new):
        for key, value in old.items():
            assert type(new[key]) is type(value), key
            if isinstance(value, dict):
                check(value, new[key])

    saved = json.loads((Path(__file__).parents[1] / "data" / "result-v1.json").read_text())
    ran = run(KITE + "3,\n", "--json --output out.json")
    check(saved, ran.json)
    for key in ("format_version", "status", "sense", "assignment", "input"):
        assert ran.json[key] == saved[key]
    assert ran.json["value"] == pytest.approx(20 + math.sqrt(3))
    assert json.loads(Path("out.json").read_text()) == ran.json


def test_longitude_and_latitude_give_great_circles(run):
    # The shorter way between these passes over the pole: 20° of arc, not 180 planar units.
    text = "lat,lon,weight\n80,0,2\n80,180,1\n"
    assert "great-circle km" in run(text).out
    assert run(text, "--json").json["value"] == pytest.approx(math.radians(20) * 6371.0088)
    assert "Warning" in run(text, "--metric manhattan").err
    assert run(text, "--planar --json").json["value"] == pytest.approx(180)
    assert run("y,x\n80,0\n", "--metric sphere --json").json["unit"] == "km"


def test_by_gives_one_result_a_group(run):
    ran = run(GROUPS, "--by g --json --output out.csv --assignment who.csv --plot out.png")
    assert {label: result["value"] for label, result in ran.json.items()} == {
        "=1+1": pytest.approx(5 * math.sqrt(2)),
        "$x^$ Łódź": 0,
        "-5": 0,
    }
    assert [row["group"] for row in rows("out.csv")] == ["'=1+1", "$x^$ Łódź", "-5"]
    assert [row["row"] for row in rows("who.csv")] == ["2", "3", "4", "5", "6"]
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")  # as mathematics, $x^$ is an error


def test_a_label_cannot_steer_the_terminal(run):
    assert "g: a\\x1b[2J" in run("x,y,g\n1,2,a\x1b[2J\n", "--by g").out


def test_existing_facilities_and_who_they_serve(run):
    Path("old.csv").write_text("X;Y;weight\n0;0;\n")
    ran = run("x,y\n0,0\n10,0\n10,1\n10,-1\n", "--existing old.csv --json --output out.csv")
    assert (ran.json["value"], ran.json["assignment"]) == (pytest.approx(2), [1, 0, 0, 0])
    assert rows("out.csv")[0]["points_served"] == "3"
    assert run("x,y\n10,0\n", "--existing out.csv --json").json["value"] == pytest.approx(0)


def test_region_and_several_exclusions(run):
    save("in.geojson", shapely.box(1, -1, 9, 1))
    save("a.geojson", shapely.box(0, -2, 2, 2))
    save("b.geojson", shapely.box(2, -2, 3, 2))
    ran = run("x,y\n0,0\n", "--region in.geojson --exclude a.geojson --exclude b.geojson --json")
    assert ran.json["value"] == pytest.approx(3)


def test_projected_input_a_region_in_degrees_and_output_in_both(run):
    # UTM zone 32 has its central meridian, 9° east, at an easting of 500 km.
    save("east.geojson", shapely.box(9, -1, 10, 1))
    options = "--crs EPSG:32632 --region east.geojson --output out."
    for suffix in ("gpkg", "geojson"):
        assert run("x,y\n499000,0\n", options + suffix).status == 0
    kept, degrees = geopandas.read_file("out.gpkg"), geopandas.read_file("out.geojson")
    assert (kept.crs, kept["value"][0]) == ("EPSG:32632", pytest.approx(1000))
    np.testing.assert_allclose(kept.get_coordinates(), [[500e3, 0]], atol=2)
    np.testing.assert_allclose(degrees.get_coordinates(), [[9, 0]], atol=2e-5)


def test_web_mercator_draws_a_warning(run):
    assert "Web Mercator" in run("x,y\n0,8e6\n900,8e6\n", "--crs EPSG:3857").err


@pytest.mark.parametrize("suffix", ["csv", "geojson", "gpkg", "json"])
def test_without_a_solution_the_status_is_1(run, suffix):
    ran = run(SQUARE, f"--min-distance 1 --json --output out.{suffix}")
    assert (ran.status, ran.json["status"]) == (1, "infeasible")
    assert ran.json["locations"] is ran.json["value"] is ran.json["bound"] is None
    assert Path(f"out.{suffix}").exists()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Centre", locbb.Center()),
        ("maxcover:2.5", locbb.MaxCover(2.5)),
        ("k_centrum:2", locbb.KCentrum(2)),
        ("gradual-cover:1,outer=3", locbb.GradualCover(1, 3)),
        ("ordered-median:0,-1,2,sense=max", locbb.OrderedMedian([0, -1, 2], sense="max")),
        ("huff:a.csv,decay=exponential", locbb.Huff([["a.csv"]], decay="exponential")),
    ],
)
def test_objectives_by_name(text, expected):
    assert repr(objectives.parse(text, lambda file: [[file]])) == repr(expected)


def test_an_objective_reaches_the_solver(run):
    value = run("x,y\n0,0\n4,0\n0,2\n4,2\n", "--objective maximin --json").json["value"]
    assert value == pytest.approx(math.sqrt(5))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--objective maximim", "did you mean maximin"),
        ("--objective max-cover", "max-cover:RADIUS"),
        ("--objective max-cover:far", "radius must be a number"),
        ("-p 0", "p must be at least 1"),
        ("--time-limit -1", "time_limit"),
        ("--metric crow", "metric"),
        ("--weight people", "'people' is not a column"),
        ("--region absent.shp", "absent.shp: cannot read"),
        ("--output out.txt", "must end in"),
        ("--output absent/out.csv", "folder that exists"),
        ("--output in.csv", "would replace"),
        ("--by x --objective k-centrum:2", "x '0'"),
    ],
)
def test_bad_input_has_status_2_and_writes_nothing(run, options, message):
    status, out, err = run(KITE, options)
    assert (status, out, os.listdir()) == (2, "", ["in.csv"])
    assert message in err


def test_a_missing_extra_is_named_before_solving(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    status, out, err = run(KITE, "--plot out.png")
    assert (status, out) == (2, "")
    assert "pip install matplotlib" in err


def test_a_failed_write_leaves_the_old_file(run, monkeypatch):
    def fill_the_disk(path, *_):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    Path("out.csv").write_text("old")
    monkeypatch.setitem(writers.LAYER_FORMATS, ".csv", fill_the_disk)
    ran = run(KITE, "--output out.csv")
    assert (ran.status, "No space" in ran.err, "optimal" in ran.out) == (2, True, True)
    assert (Path("out.csv").read_text(), sorted(os.listdir())) == ("old", ["in.csv", "out.csv"])


def test_frontier(run):
    # Away from the one heavy corner, the cost is the distance kept; the centre keeps the most.
    text = "x,y,weight\n0,0,1\n6,0,0\n0,8,0\n6,8,0\n"
    curve = run(text, "--json --plot out.svg", "frontier").json
    np.testing.assert_allclose(curve["distances"], np.linspace(0, 5, 11), rtol=1e-6)
    values = [result["value"] for result in curve["results"]]
    np.testing.assert_allclose(values, curve["distances"], rtol=1e-5, atol=1e-6)
    assert "<svg" in Path("out.svg").read_text()

    ran = run(text, "--distances 2,6 --output out.csv", "frontier")
    assert (ran.status, "infeasible" in ran.out) == (0, True)
    assert [row["min_distance"] for row in rows("out.csv")] == ["2.0"]
    assert run(text, "--distances 6", "frontier").status == 1


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_prints_the_best_so_far():
    points = np.random.default_rng(0).random((200, 2))
    options = "-p 6 --method boxes --json --progress --threads 1 --time-limit 60"
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, "-m", "locbb", "solve", "-", *options.split()]
    with subprocess.Popen(command, **pipes) as child:
        np.savetxt(child.stdin, points)
        child.stdin.close()
        while child.stderr.read(1) not in (b"[", b""):  # the bar shows that the search has begun
            pass
        child.send_signal(signal.SIGINT)
        result = json.load(child.stdout)
    assert (child.returncode, result["status"]) == (130, "stopped")
    value = locbb.Problem(points, p=6).evaluate(result["locations"])
    assert result["bound"] <= result["value"] == pytest.approx(value)


@pytest.mark.parametrize("command", ["", "solve", "frontier", "demo"])
def test_help_has_examples(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    assert f"examples:\n  locbb {command}" in capsys.readouterr().out


def test_the_demo_shows_a_local_method_missing_the_optimum(capsys):
    assert main(["demo"]) == 0
    out = capsys.readouterr().out
    local, best, *others = [
        float(line.split()[1].replace(",", "")) for line in out.splitlines() if " value " in line
    ]
    assert local > 1.01 * best
    assert len(others) == 2
    assert "Global search: optimal" in out
    assert "GeoNames" in out


STATES = (
    "name,x,y,state,tract,population\na,0,0,Ohio,01.10,5\nb,4,0,Utah,02,1\nc,9,0,Ohio,03,-999\n"
)


def save_states():
    shapes = [shapely.box(1, -1, 2, 1), shapely.box(3, -1, 4, 1)]
    Path("s.geojson").write_text(
        geopandas.GeoDataFrame({"name": ["Ohio", "Utah"]}, geometry=shapes).to_json()
    )


def test_where_and_names(run):
    run(STATES, "--where state=Ohio --assignment who.csv")
    assert [(row["row"], row["name"]) for row in rows("who.csv")] == [("2", "a"), ("4", "c")]
    run(STATES, "--where state=Ohio --where name=a --name tract --assignment who.csv")
    assert [row["name"] for row in rows("who.csv")] == ["01.10"]


def test_features_of_a_region_by_value(run):
    save_states()
    ran = run("x,y\n0,0", "--region s.geojson --region-where name=Utah --json")
    assert ran.json["value"] == pytest.approx(3)
    ran = run("x,y\n0,0", "--region s.geojson --exclude s.geojson --exclude-where name=Ohio --json")
    assert ran.json["value"] == pytest.approx(3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--region s.geojson --layer Ohio", "--region-where name=Ohio"),
        ("--region s.geojson:Ohio", "--region-where name=Ohio"),
        ("--exclude s.geojson:Ohio", "--exclude-where name=Ohio"),
        ("--region-where name=Ohio", "--region FILE"),
        ("--region s.geojson --region-where name=Iowa", "holds 'Ohio', 'Utah'"),
        ("--where Ohio", "COL=VALUE"),
        ("--where state=Ohio --where state=Utah", "two values"),
        ("--name town", "'town' is not a column"),
        ("--min-distance far", "'far' is not a column"),
    ],
)
def test_no_choice_of_rows_is_ignored(run, options, message):
    save_states()
    ran = run(STATES, options)
    assert ran.status == 2
    assert message in ran.err


@pytest.mark.parametrize("command", ["solve", "frontier"])
@pytest.mark.parametrize("more", ["", "--by state"])
def test_a_doubt_is_once_on_the_terminal_and_in_the_json(run, command, more):
    Path("old.csv").write_text("x,y\n50,50\n-9999,3\n,7\n")
    options = f"--weight population --existing old.csv --output out.json {more}"
    ran = run(STATES, options + " --distances 0" * (command == "frontier"), command)
    for said in ("-999 in row 4 ('c')", "existing: 'x' has -9999", "existing: Left out 1 row"):
        assert (ran.out + ran.err).count(said) == 1
        assert said in Path("out.json").read_text()
    assert ran.err.count("Warning: ") == 2
    assert (ran.out + ran.err).count("weights from") == 1


def test_maximin_gets_no_hint_to_weigh(run):
    assert "--weight 'population'" in run(STATES).err
    ran = run(STATES, "--objective maximin --json")
    assert "--weight" not in ran.out + ran.err
