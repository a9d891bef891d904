"""What a result shows: GeoPandas, notebooks, progress and plots."""

import io
import math
from dataclasses import replace

import geopandas
import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure

import locbb
from locbb.geometry import metrics
from locbb.reporting.plots import globe

POINTS = np.random.default_rng(0).random((30, 2)) * 10


def drawn(result, **options):
    """The axes after rendering, and the entries of their key."""
    figure = Figure(dpi=30)
    ax = result.plot(figure.add_subplot(), **options)
    figure.savefig(io.BytesIO(), format="raw")
    return ax, {text.get_text() for text in ax.get_legend().get_texts()}


def stars(ax):
    return next(c for c in ax.collections if c.get_zorder() == 6 and c.get_sizes()[0] > 100)


def test_geopandas_in_and_out():
    places = geopandas.points_from_xy([400e3, 401e3, 405e3], [5e6] * 3)
    frame = geopandas.GeoDataFrame({"people": [1, 1, 5]}, geometry=places, crs=25832)
    result = locbb.solve(locbb.Problem(frame, "people"))
    sites = result.to_geodataframe()
    assert sites.crs == frame.crs
    assert sites.geometry[0].distance(places[2]) < 0.1
    assert sites[["points_served", "weight_served"]].to_numpy().tolist() == [[3, 7]]
    assert geopandas.GeoDataFrame.from_features(result).geometry[0] == sites.geometry[0]
    assert (result.to_dict()["crs"], result.to_dict()["unit"]) == ("EPSG:25832", "m")


def test_a_geodataframe_in_degrees_gets_great_circles():
    places = geopandas.GeoSeries.from_xy([179, -179, 180, 180], [0, 0, 1, -1], crs=4326)
    result = locbb.solve(locbb.Problem(places))
    assert result.value == pytest.approx(4 * math.radians(6371.0088))
    assert "great-circle km" in str(result)
    assert result.to_geodataframe().crs == "EPSG:4326"
    ax, _ = drawn(result)
    assert np.ptp(ax.get_xlim()) < 5  # the map is not cut at the antimeridian


def test_a_result_without_locations_is_an_empty_layer():
    result = locbb.solve(locbb.Problem(POINTS, min_distance=50))
    assert len(result.to_geodataframe()) == len(result.__geo_interface__["features"]) == 0
    assert drawn(result)[0].get_title("left") == "Infeasible: no locations"


def test_the_notebook_table_escapes_text():
    result = replace(locbb.solve(locbb.Problem(POINTS)), message="<b>")
    assert "optimal: &lt;b&gt;</td>" in result._repr_html_()


@pytest.mark.parametrize(("objective", "shown"), [(locbb.Weber(), 6), (locbb.Maximin(), 7)])
def test_the_printed_bound_is_rounded_outward(objective, shown):
    result = replace(locbb.solve(locbb.Problem(POINTS, objective=objective)), bound=2 / 3)
    assert f"0.666666666{shown} " in str(result)


def test_progress_goes_to_standard_error_and_changes_nothing(capsys):
    problem = locbb.Problem(POINTS, p=2)
    quiet = locbb.solve(problem)
    assert capsys.readouterr() == ("", "")
    shown = locbb.solve(problem, progress=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert f"[{'#' * 16}] value {shown.value:.7g}  bound {shown.bound:.7g}  gap" in err
    assert shown.locations.tolist() == quiet.locations.tolist()


def test_the_map_shows_all_parts_of_the_problem():
    problem = locbb.Problem(
        POINTS,
        np.r_[-1, np.arange(1, 30)],
        region=shapely.box(-1, -1, 11, 11) - shapely.box(1, 1, 2, 2),
        exclude=shapely.box(4, 4, 5, 5),
        min_distance=0.3,
    )
    result = locbb.solve(problem)
    ax, key = drawn(result)
    assert key == {
        *("new facility", "demand, by weight", "negative weight"),
        *("region", "excluded", "too close", "equal value"),
    }
    assert stars(ax).get_offsets().tolist() == result.locations.tolist()


def test_the_map_joins_each_point_to_its_facility():
    result = locbb.solve(locbb.Problem(POINTS, p=2, existing=[(0, 0)]))
    ax, key = drawn(result)
    spokes = np.array(next(c for c in ax.collections if c.get_zorder() == 3).get_segments())
    assert np.linalg.norm(spokes[:, 0] - spokes[:, 1], axis=1).sum() == pytest.approx(result.value)
    assert "existing facility" in key


@pytest.mark.parametrize(
    "problem",
    [
        locbb.Problem([(3, 4)]),
        locbb.Problem([(0, 0), (1, 1), (5, 5)], [0, 0, 0]),
        locbb.Problem(np.eye(3), min_distance=0.1),
        locbb.Problem(POINTS, region="anywhere"),
        locbb.Problem(POINTS, objective=locbb.Huff([(5, 5)])),
        locbb.Problem([(0, 89), (120, 89), (-120, 89)], metric="sphere", min_distance=50),
        locbb.LinkedProblem(
            POINTS[:2], np.eye(2), [[0, 1], [0, 0]], region=locbb.Box((2, 2), (4, 4))
        ),
        locbb.LinkedProblem(locbb.Rectangles(POINTS, POINTS + 1), [[1] * 30], metric="manhattan"),
        locbb.NetworkProblem([(0, 0)], [1]),
        locbb.NetworkProblem([(0, 1), (2, 3)], [1, 0], p=2),
    ],
    ids=range(10),
)
def test_the_facilities_are_in_view(problem):
    ax, _ = drawn(locbb.solve(problem, rtol=1e-3))
    assert all(ax.viewLim.contains(*place) for place in stars(ax).get_offsets())


def test_a_network_shows_its_forbidden_stretches():
    places = [(0, 0), (10, 0), (10, 2)]
    problem = locbb.NetworkProblem([(0, 1), (1, 2)], [10, 2], coordinates=places, min_distance=3)
    result = locbb.solve(problem)
    ax, key = drawn(result)
    forbidden = sorted(piece.tolist() for piece in ax.collections[0].get_segments())
    expected = [[(0, 0), (3, 0)], [(7, 0), (10, 0)], [(10, 0), (10, 2)]]
    np.testing.assert_allclose(forbidden, expected, atol=1e-9)
    np.testing.assert_allclose(stars(ax).get_offsets(), [(7, 0)], atol=1e-3)
    assert result.to_geodataframe().geometry[0].x == pytest.approx(7, abs=1e-3)
    assert key == {"new facility", "demand", "edge", "too close"}


def test_history_ends_at_the_result():
    result = locbb.solve(locbb.Problem(POINTS, p=2))
    values, bounds = drawn(result, kind="history")[0].lines
    assert (values.get_ydata()[-1], bounds.get_ydata()[-1]) == (result.value, result.bound)


@pytest.mark.parametrize(("method", "corners"), [("triangles", 3), ("boxes", 4)])
def test_the_smallest_cells_lie_at_the_optimum(method, corners):
    result = locbb.solve(locbb.Problem(POINTS), method=method)
    smallest = drawn(result, kind="cells")[0].collections[0].get_paths()[-1].vertices
    assert len(smallest) == corners + 1
    assert np.abs(smallest - result.locations).max() < 0.3


def test_other_kinds_of_plot_are_refused():
    result = locbb.solve(locbb.Problem(POINTS, p=2))
    with pytest.raises(locbb.InputError, match="kind"):
        result.plot(kind="pie")
    with pytest.raises(locbb.UnsupportedError, match="one facility"):
        result.plot(kind="cells")


def test_discs_and_arcs_follow_great_circles():
    a, b = np.array([[170.0, 60.0]]), np.array([[-150.0, 50.0]])
    outline = globe.discs(a, np.array([1500.0]), 20)[0]
    np.testing.assert_allclose(metrics.distances("sphere", outline, a), 1500)
    arc = globe.arcs(a, b)[0]
    length = metrics.distances("sphere", arc[1:], arc[:-1]).sum()
    assert length == pytest.approx(metrics.distances("sphere", a, b)[0])
    assert (np.diff(arc[:, 0]) > 0).all()
