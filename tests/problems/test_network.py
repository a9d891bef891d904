"""Networks from arrays, NetworkX graphs and lines on a map."""

import geopandas
import networkx as nx
import numpy as np
import pytest
import shapely
from shapely import LineString

import locbb
from locbb import InputError, NetworkProblem, solve

PATH = {"edges": [(0, 1), (1, 2)], "lengths": [4, 2]}
KM_A_DEGREE = 6371.0088 * np.pi / 180


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"edges": [(0, 1), (1, -2)]}, "edges has -2 in row 1"),
        ({"edges": [(0, 1.5), (1, 2)]}, "edges has 1.5 in row 0"),
        ({"edges": [], "lengths": []}, "at least one row"),
        ({"edges": [(0, 1, 4), (1, 2, 2)]}, "two nodes a row"),
        ({"lengths": [4, -1]}, "lengths has -1 in row 1"),
        ({"lengths": [np.nan, 1]}, "lengths has nan in row 0"),
        ({"lengths": [4]}, "each of the 2 edges"),
        ({"weights": [1, 1]}, "each of the 3 nodes"),
        ({"coordinates": [(0, 0), (1, 1)]}, "coordinates has 2 rows"),
        ({"existing": [0, 3]}, "existing has 3 in row 1"),
        ({"existing": [(0, 1.0)]}, "list of node numbers"),
        ({"protected": [True, False]}, "each of the 3 nodes"),
        ({"min_distance": [1, 2]}, "each of the 3 protected"),
        ({"objective": locbb.Huff([7])}, "competitors has 7 in row 0"),
        ({"objective": locbb.Custom(lambda d: np.sqrt(3 - d))}, "undefined"),
        ({"p": 0}, "p must be at least 1"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        NetworkProblem(**PATH | options)


def test_locations_must_lie_on_an_edge():
    problem = NetworkProblem(**PATH)
    assert not problem.is_feasible([(1, 2.1)])
    with pytest.raises(InputError, match="length of edge 1, 2"):
        problem.evaluate([(1, 2.1)])
    with pytest.raises(InputError, match="edge numbers from 0 to 1"):
        problem.evaluate([(2, 0)])


def test_junctions_are_protected_only_on_request():
    options = PATH | {"weights": [1, 0, 1], "min_distance": 1}
    assert NetworkProblem(**options).is_feasible([(0, 4)])
    for protected in ([1], 1, {1}, [False, True, False]):
        assert not NetworkProblem(**options, protected=protected).is_feasible([(0, 4)])


def test_results_map_to_coordinates():
    points = [(0, 0), (8, 0), (8, 2)]
    result = solve(NetworkProblem(**PATH, coordinates=points, objective=locbb.Center()))
    assert result.to_geodataframe().geometry[0].coords[0] == pytest.approx((6, 0))
    assert "3 from node 0 toward node 1, at (6, 0)" in str(result)


def town():
    graph = nx.MultiGraph()
    graph.add_nodes_from([("mill", {"people": 1}), "bridge", ("church", {"people": 3})])
    graph.add_edges_from([("mill", "bridge", {"km": 5}), ("mill", "bridge", {"km": 1})])
    graph.add_edges_from([("bridge", "church", {"km": 2}), ("church", "church", {"km": 9})])
    return graph


def test_a_multigraph_keeps_its_edges_and_names():
    problem = NetworkProblem.from_networkx(town(), length="km", weight="people")
    assert (problem.lengths.tolist(), problem.weights.tolist()) == ([5, 1, 2, 9], [1, 0, 3])
    result = solve(problem)
    assert (result.value, problem.locate(result.locations)[0].node) == (3, "church")


def test_places_in_a_graph_go_by_name():
    options = {"length": "km", "existing": "church", "objective": locbb.Huff(["bridge"])}
    assert NetworkProblem.from_networkx(town(), **options).existing.tolist() == [2]
    numbered = nx.path_graph([2, 0, 1])
    assert NetworkProblem.from_networkx(numbered, length=None, existing=[2]).existing == [0]
    lattice = nx.grid_2d_graph(2, 2)
    for existing in ((1, 0), [(1, 0)], np.array([(1, 0)])):
        assert NetworkProblem.from_networkx(lattice, length=None, existing=existing).existing == [2]
    with pytest.raises(InputError, match="protected has 'inn' in row 1"):
        NetworkProblem.from_networkx(town(), length="km", protected=["mill", "inn"])


def test_distances_agree_with_networkx():
    graph = nx.random_geometric_graph(40, 0.35, seed=1)
    pos = nx.get_node_attributes(graph, "pos")
    nx.set_edge_attributes(
        graph, {e: np.linalg.norm(np.subtract(*map(pos.get, e))) for e in graph.edges}, "length"
    )
    problem = NetworkProblem.from_networkx(graph)
    (spot,) = problem.locate(solve(problem).locations)
    assert [spot.node] == nx.barycenter(graph, weight="length")
    assert list(spot.coordinates) == pos[spot.node]


def test_an_edge_is_followed_along_its_own_geometry():
    graph = nx.Graph(crs="EPSG:27700")
    graph.add_nodes_from([("a", {"x": 0, "y": 0}), ("b", {"x": 3, "y": 1})])
    graph.add_edge("a", "b", length=8, geometry=LineString([(3, 1), (3, 0), (0, 0)]))
    problem = NetworkProblem.from_networkx(graph)
    assert problem.locate([(0, 2)])[0].coordinates == (1, 0)
    assert problem.crs.to_epsg() == 27700


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (nx.Graph([(0, 1)], crs="EPSG:999999"), {"length": None}, "EPSG:999999"),
        (nx.empty_graph(2), {}, "no edges"),
        (town(), {}, r"no 'length' on edge \('mill', 'bridge'\)"),
        (town(), {"length": "km", "weight": "poeple"}, "no node has"),
        (nx.Graph([(0, 1, {"length": "far"})]), {}, r"edge \(0, 1\) must be a number"),
        ([(0, 1)], {}, "NetworkX graph"),
    ],
)
def test_bad_graphs_are_named(graph, options, message):
    with pytest.raises(InputError, match=message):
        NetworkProblem.from_networkx(graph, **options)


def between(lines, first, second, **options):
    """The way along `lines` between the places nearest to two points."""
    problem = NetworkProblem.from_geodataframe(lines, [first, second], **options)
    return solve(problem).value


@pytest.mark.parametrize(
    ("second", "options", "way"),
    [
        ([(2, -2), (2, 0), (2, 3)], {}, 4),  # it crosses at a vertex of both
        ([(4, 0), (4, 3)], {}, 6),  # it ends on the first
        ([(4, 0.001), (4, 3)], {}, 5.999),
        ([(4, 0.25), (4, 3)], {}, np.nan),
        ([(4, 0.25), (4, 3)], {"tolerance": 0.3}, 5.75),
        ([(4, -2), (4, 3)], {}, 6),
        ([(4, -2), (4, 0), (4, 3)], {}, 6),  # at a vertex of only one
        ([(4, -2), (4, 3)], {"bridges": True}, np.nan),
        ([(2, -2), (2, 0), (2, 3)], {"bridges": True}, 4),
    ],
)
def test_lines_join_where_they_meet(second, options, way):
    lines = [LineString([(0, 0), (2, 0), (9, 0)]), LineString(second)]
    assert between(lines, (1, -0.5), second[-1], **options) == pytest.approx(way, nan_ok=True)


def test_a_ring_is_closed_and_parts_count_alike():
    ring = LineString([(0, 0), (4, 0), (4, 4), (0, 4), (0, 0)])
    assert between([ring], (1, 0), (0, 1)) == 2
    parts = shapely.MultiLineString([[(0, 0), (4, 0)], [(4, 0), (4, 0), (4, 4)]])
    assert between(parts, (1, 1 / 2), (5, 9)) == 7


def test_a_column_of_travel_times_is_shared_out():
    lines = geopandas.GeoDataFrame({"time": [60]}, geometry=[LineString([(0, 0), (1, 0), (1, 2)])])
    assert between(lines, (0.5, 0), (1, 1), length="time") == pytest.approx(30)


def test_points_at_one_place_stay_apart_as_demand():
    points = [(0, 1), (0, -1), (6, 1)]
    problem = NetworkProblem.from_geodataframe(
        [LineString([(0, 0), (6, 0)])], points, objective=locbb.Center()
    )
    assert problem.coordinates.tolist() == [[0, 0], [0, 0], [6, 0]]
    assert solve(problem).value == pytest.approx(3)


def test_all_places_are_snapped_and_reprojected():
    def frame(geometries, **columns):
        return geopandas.GeoDataFrame(columns, geometry=geometries, crs=32631).translate(5e5, 5e6)

    street = frame([LineString([(0, 0), (100, 0), (100, 100)])])
    homes = geopandas.GeoDataFrame(
        {"people": [2, 5]}, geometry=frame(shapely.points([(10, 5), (95, 80)]))
    )
    shop, rival = frame([shapely.Point(30, -9)]), frame([shapely.Point(110, 40)])
    problem = NetworkProblem.from_geodataframe(
        street,
        homes.to_crs(4326),
        "people",
        existing=shop.to_crs(3857),
        objective=locbb.Huff(rival),
        protected=[False, True],
        min_distance=10,
    )
    nodes = [0, 1, *problem.existing, *problem.objective.competitors, *problem.protected]
    expected = [(10, 0), (100, 80), (30, 0), (100, 40), (100, 80)]
    assert np.allclose(problem.coordinates[nodes] - (5e5, 5e6), expected, atol=1e-5)
    places = solve(problem).to_geodataframe()
    assert places.crs == street.crs
    assert places.distance(street[0])[0] < 1e-6


def test_geographic_lines_are_measured_in_km_across_the_antimeridian():
    line = geopandas.GeoSeries([LineString([(179, 0), (-179, 0)])], crs=4326)
    problem = NetworkProblem.from_geodataframe(
        line, [(179.5, 0.1), (-179.25, 0)], objective=locbb.Center()
    )
    result = solve(problem)
    assert result.value == pytest.approx(0.625 * KM_A_DEGREE)
    assert problem.locate(result.locations)[0].coordinates[0] == pytest.approx(-179.875)
    assert result.to_dict()["unit"] == "km"


@pytest.mark.parametrize("seed", range(3))
def test_cutting_keeps_every_length_and_snaps_to_the_nearest_place(seed):
    rng = np.random.default_rng(seed)
    lines = shapely.linestrings(rng.integers(6, size=(12, 4, 2)))
    points = rng.integers(-2, 14, size=(30, 2)) / 2
    problem = NetworkProblem.from_geodataframe(lines, points)
    assert problem.lengths.sum() == pytest.approx(shapely.length(lines).sum())
    assert problem.lengths == pytest.approx(shapely.length(problem.geometries))
    for end in (0, -1):
        drawn = shapely.get_coordinates(shapely.get_point(problem.geometries, end))
        assert drawn == pytest.approx(problem.coordinates[problem.edges[:, end]])
    moved = np.linalg.norm(problem.coordinates[:30] - points, axis=1)
    assert moved == pytest.approx(shapely.multilinestrings(lines).distance(shapely.points(points)))


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        ([], {}, "lines is empty"),
        ([LineString([(0, 0), (1, 0)]), None], {}, "nothing in row 1"),
        ([shapely.box(0, 0, 1, 1)], {}, "Polygon in row 0"),
        ([LineString([(0, 0), (1, 0)])], {"length": "km"}, "no column"),
        ([LineString([(0, 0), (1, 0)])], {"weights": [1, 1]}, "needs points"),
    ],
)
def test_bad_lines_are_named(lines, options, message):
    with pytest.raises(InputError, match=message):
        NetworkProblem.from_geodataframe(lines, **options)
