"""Files as other programs read them, and what a result says that each facility serves."""

import csv
import json
import shutil
import sqlite3
from pathlib import Path

import geopandas
import numpy as np
import pytest

import locbb
from locbb.reporting.layer import Layer
from locbb.reporting.writers import write_layer

A, B = (4.9, 52.37), (6.57, 53.22)


def layer(point, crs="EPSG:4326", **record):
    record = record or {"row": 1}
    return Layer(tuple(record), [record], np.array([point], float), crs)


def crashed_viewer(path):
    """Leave a write-ahead log beside `path`, as a program does that is killed while it edits."""
    viewer = sqlite3.connect(path, isolation_level=None)
    viewer.executescript("PRAGMA journal_mode=WAL; VACUUM")
    shutil.copy(f"{path}-wal", f"{path}.kept")
    viewer.close()
    Path(f"{path}.kept").rename(f"{path}-wal")


def test_an_old_log_is_not_replayed_over_a_new_geopackage(tmp_path):
    path = tmp_path / "k.gpkg"
    write_layer(path, layer(A), "points")
    crashed_viewer(path)
    write_layer(path, layer(B), "points")
    assert geopandas.read_file(path).geometry[0].coords[0] == B
    assert list(tmp_path.iterdir()) == [path]


def test_a_log_stays_if_its_file_cannot_be_replaced(tmp_path):
    (tmp_path / "k.gpkg").mkdir()
    (tmp_path / "k.gpkg-wal").write_text("edits")
    with pytest.raises(locbb.InputError, match="cannot write"):
        write_layer(tmp_path / "k.gpkg", layer(A), "points")
    assert (tmp_path / "k.gpkg-wal").read_text() == "edits"


@pytest.mark.parametrize("name", ["new!/who.gpkg", "a;b/who;v2.gpkg", "x.zip/who?#%.gpkg"])
def test_any_path_takes_a_geopackage(tmp_path, name):
    (tmp_path / name).parent.mkdir()
    write_layer(tmp_path / name, layer(A), "points")
    frame = geopandas.read_file(shutil.copy(tmp_path / name, tmp_path / "plain.gpkg"))
    assert (frame.geometry[0].coords[0], frame.crs) == (A, "EPSG:4326")


@pytest.mark.parametrize("text", ["north;@SUM(7)", "a\t=1", 'a";=1', "a\n+b", "a,-b", 'a;" =1'])
def test_no_cell_begins_a_formula_at_any_separator(tmp_path, text):
    path = tmp_path / "out.csv"
    write_layer(path, layer(A, **{"group": text, text: text, "last": "=1"}), "points")
    for separator in ";\t,":
        with path.open(newline="") as file:
            rows = list(csv.reader(file, delimiter=separator))
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for row in rows for cell in row)
    assert rows[1][0] == text


@pytest.mark.parametrize(("given", "saved"), [(-190, 170), (190, -170), (180, 180), (-360, 0)])
def test_geojson_has_longitudes_within_180(tmp_path, given, saved):
    write_layer(tmp_path / "out.geojson", layer((given, -20)), "points")
    (feature,) = json.loads((tmp_path / "out.geojson").read_text())["features"]
    assert feature["geometry"]["coordinates"] == [saved, -20]


@pytest.mark.parametrize(
    ("objective", "served"),
    [(locbb.MaxCover(1), [2, 8]), (locbb.GradualCover(1, 3), [2, 8]), (locbb.Weber(), [4, 14])],
)
def test_only_covered_points_count_as_served(objective, served):
    points, weights = [(0, 0), (1, 0), (20, 0), (40, 0)], [4, 4, 5, 1]
    path = [(0, 1), (1, 2), (2, 3)], [1, 19, 20]
    for problem in (
        locbb.Problem(points, weights, objective=objective),
        locbb.NetworkProblem(*path, weights, objective=objective, coordinates=points),
    ):
        result = locbb.solve(problem)
        sites = result.to_geodataframe()
        assert sites[["points_served", "weight_served"]].to_numpy().tolist() == [served]
        assert result.assignment.tolist() == [0, 0, 0, 0]
