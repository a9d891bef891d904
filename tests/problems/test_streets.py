"""Streets as people have them: GraphML, one-way edges, stray points, bridges and other systems."""

import pickle
import re
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas
import pytest
import shapely
from geopandas import GeoDataFrame, GeoSeries
from shapely import LineString

from locbb import Center, InputError, MaxCover, NetworkProblem, Nuisance, solve
from locbb.errors import InputWarning

pytestmark = pytest.mark.filterwarnings("error::locbb.errors.InputWarning")

from_lines, from_graph = NetworkProblem.from_geodataframe, NetworkProblem.from_networkx
ENDS = [(-21.9, 64.1), (-21.8, 64.1)]


def lines(*paths):
    return [LineString(path) for path in paths]


def remarks(problem):
    return " ".join(solve(pickle.loads(pickle.dumps(problem))).to_dict()["remarks"])


def test_a_place_far_from_every_street_is_named():
    street, near = lines([(0, 0), (0, 500)]), [(3, 100), (4, 200)]
    with pytest.warns(InputWarning, match="but point 2 is 20,000 away"):
        problem = from_lines(street, [*near, (20000, 400)])
    assert "point 2 is 20,000 away" in remarks(problem)
    with pytest.warns(InputWarning, match=r"but existing\[1\] is 9,000 away"):
        from_lines(street, near, existing=[(0, 0), (9000, 9)], protected=[0])
    with pytest.warns(InputWarning, match="point 9 is 7,000 away and 2 more"):
        from_lines(street, [(7000, y) for y in range(12)])
    with pytest.warns(InputWarning, match=r"point 0 is 111.2 km away"):
        from_lines(GeoSeries(lines(ENDS), crs=4326), [(-21.8, 65.1)])


def test_short_pieces_do_not_make_every_point_far():
    blocks = shapely.box(0, 0, 200, 200).boundary.segmentize(5).coords
    from_lines(lines(*pairwise(blocks)), [(100, 100), (1, 1)])


def test_messages_name_the_users_points_and_no_other_nodes():
    streets = lines([(0, 0), (0, 400)], [(20, 190), (20, 210)])
    points = [(1, 50), (15, 200), (1, 350)]
    assert "{point 0, point 2}, {point 1};" in solve(from_lines(streets, points)).message
    for options, words in [
        ({"p": 2}, "No street connects {point 0, point 2}, {point 1}"),
        ({"objective": MaxCover(200)}, "from the components {point 1}"),
    ]:
        said = remarks(from_lines(streets, points, **options))
        assert words in said
        assert not re.search(r"node \d", said)
    spoilt = from_lines(streets, points, objective=Nuisance(), existing=[2])
    assert "stands on point 2" in solve(spoilt).message
    assert "{(20, 190), (20, 210)}" in solve(from_lines(streets)).message


def test_a_crossing_that_may_be_a_bridge_is_remarked_on():
    streets = lines([(0, 0), (80, 60)], [(0, 60), (80, 0)], [(80, 0), (80, 60)])
    points = [(0, 0), (0, 60)]
    assert "cross without a common vertex: at (40, 30). " in remarks(from_lines(streets, points))
    assert solve(from_lines(streets, points, bridges=True)).value == pytest.approx(260)
    junctions = lines([(0, 0), (4, 0), (9, 0)], [(4, -1), (4, 0), (4, 1)], [(7, 0), (7, 5)])
    assert "cross" not in remarks(from_lines(junctions))


def test_lines_are_measured_in_a_system_whose_lengths_are_true():
    points, street = GeoSeries(shapely.points(ENDS), crs=4326), GeoSeries(lines(ENDS), crs=4326)
    result = solve(from_lines(lines(ENDS), points))
    assert (result.value, result.to_dict()["unit"]) == (pytest.approx(4.857, abs=1e-3), "km")
    with pytest.warns(InputWarning, match="Mercator"):
        from_lines(street.to_crs(3857), points)
    from_lines(GeoDataFrame({"t": [5]}, geometry=street.to_crs(3857)), points, length="t")
    with pytest.raises(InputError, match="not in degrees"):
        from_lines(list(street.to_crs(3857)), points)
    grads = [(10, 38), (10, 40)]
    value = solve(from_lines(GeoSeries(lines(grads), crs=4816), grads)).value
    assert value == pytest.approx(200.15, abs=0.01)


def test_measured_lengths_have_the_unit_of_the_system():
    street = GeoDataFrame({"t": [5]}, geometry=lines([(6e6, 2e6), (6e6, 2.001e6)]), crs=2227)
    assert solve(from_lines(street)).to_dict()["unit"] == "US survey foot"
    assert solve(from_lines(street, length="t")).to_dict()["unit"] is None


def test_points_beside_streets_come_by_the_same_door():
    street = GeoSeries(lines(ENDS), crs=4326).to_crs(3057)
    columns = {"Latitude": [64.1, None, 64.1], "Longitude": [-21.9, 0, -21.8], "keep": [900, 0, 0]}
    homes = pandas.DataFrame(columns, index=["a", "b", "c"])
    weights = pandas.Series({"c": 1, "b": 7, "a": 3})
    with pytest.warns(InputWarning, match="Left out 1 row"):
        problem = from_lines(street, homes, weights, min_distance="keep")
    assert solve(problem).value == pytest.approx(street.length[0] + 2 * 900)
    assert "Left out 1 row" in remarks(problem)
    with pytest.warns(InputWarning), pytest.raises(InputError, match="existing gives row numbers"):
        from_lines(street, homes, existing=[1])


def test_junctions_are_not_counted_as_served():
    problem = from_lines(lines([(0, 0), (0, 60)]), [(1, 10), (1, 40)])
    assert solve(problem).to_geodataframe().points_served.tolist() == [2]
    problem = NetworkProblem([(0, 1), (1, 2)], [1, 1], [1, 0, 1], coordinates=np.eye(3, 2))
    assert solve(problem).to_geodataframe().points_served.tolist() == [2]


def test_a_directed_graph_keeps_every_street():
    graph = nx.MultiDiGraph([("a", "b", {"length": 20}), ("b", "a", {"length": 90})])
    with pytest.warns(InputWarning, match="directed.*both ways"):
        problem = from_graph(graph)
    assert (problem.lengths.tolist(), solve(problem).value) == ([20, 90], 20)
    assert "one-way" in remarks(problem)
    assert "both ways" in remarks(from_graph(nx.path_graph(3).to_directed(), length=None))


@pytest.mark.parametrize("kind", ["string", "double"])
def test_graphml_has_text_and_defaults(kind):
    graph = nx.parse_graphml(f"""<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
        <key id="w" for="node" attr.name="weight" attr.type="{kind}"><default>5</default></key>
        <key id="l" for="edge" attr.name="length" attr.type="{kind}"><default>8</default></key>
        <graph edgedefault="undirected">
        <node id="a"><data key="w">2</data></node><node id="b"/><edge source="a" target="b"/>
        </graph></graphml>""")
    assert solve(from_graph(graph)).value == pytest.approx(16)


def middle(first, second, crs=None, **edge):
    graph = nx.Graph([("a", "b", {"length": 10} | edge)], crs=crs)
    for name, (x, y) in [("a", first), ("b", second)]:
        graph.add_node(name, x=str(x), y=str(y))
    return solve(from_graph(graph, objective=Center())).to_geodataframe().geometry


@pytest.mark.parametrize(
    "geometry",
    [
        "LINESTRING (0 0, 0 8, 2 8)",
        "MULTILINESTRING ((2 8, 0 8), (0 0, 0 8))",
        shapely.MultiLineString([[(0, 0), (0, 8)], [(0, 8), (2, 8)]]),
    ],
)
def test_an_edge_follows_its_geometry_in_any_form(geometry):
    assert middle((0, 0), (2, 8), geometry=geometry)[0].coords[0] == pytest.approx((0, 5))


def test_a_geometry_that_is_no_line_is_doubted():
    with pytest.warns(InputWarning, match=r"\('a', 'b'\) is not one line"):
        middle((0, 0), (2, 8), geometry="MULTILINESTRING ((0 0, 0 1), (1 8, 2 8))")
    assert middle((0, 0), (2, 8), geometry="nan")[0].coords[0] == pytest.approx((1, 4))


@pytest.mark.parametrize("crs", ["EPSG:4326", "{'init': 'epsg:4326'}"])
@pytest.mark.parametrize("geometry", [None, "LINESTRING (179.9 66, -179.7 66)"])
def test_an_edge_crosses_the_antimeridian_the_short_way(crs, geometry):
    place = middle((179.9, 66), (-179.7, 66), crs, geometry=geometry)
    assert (place[0].coords[0], place.crs) == (pytest.approx((-179.9, 66)), "EPSG:4326")
