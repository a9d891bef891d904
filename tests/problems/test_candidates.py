"""Candidates as users give them, in the plane, on the globe and on networks."""

import json
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import geopandas
import networkx
import numpy as np
import pandas
import pytest
import shapely

import locbb
from locbb import InputError, InputWarning, NetworkProblem, Problem, UnsupportedError, solve

pytestmark = pytest.mark.filterwarnings("error::locbb.InputWarning")

HOMES = [(0, 0), (4, 0), (10, 0)]
PLOTS = pandas.DataFrame({"name": ["east", "far", "west"], "x": [9, 50, 1], "y": [0, 50, 0]})


def test_sites_ascend_and_keep_their_names():
    problem = Problem(HOMES, p=2, candidates=PLOTS)
    result = solve(problem)
    assert (result.value, result.sites.tolist()) == (5, [0, 2])
    assert (
        result.locations.tolist() == problem.candidates[result.sites].tolist() == [[9, 0], [1, 0]]
    )
    assert result.assignment.tolist() == [1, 1, 0]
    saved = json.loads(json.dumps(result.to_dict()))
    assert (saved["sites"], saved["names"]) == ([0, 2], ["east", "west"])
    assert "facility 1  (1, 0), site 2, 'west'" in str(result)
    assert result.to_geodataframe()[["site", "name"]].values.tolist() == [[0, "east"], [2, "west"]]
    assert not pickle.loads(pickle.dumps(result)).sites.flags.writeable


def test_without_candidates_there_are_no_sites():
    result = solve(Problem(HOMES))
    assert result.sites is result.problem.candidates is None
    assert result.to_dict()["sites"] is result.to_dict()["names"] is None


def test_the_points_themselves_are_numbered_as_points():
    assert solve(
        Problem(HOMES, [1, 0, 1], objective=locbb.Center(), candidates="demand")
    ).sites == [1]
    assert solve(Problem(HOMES, [1, 1, 3], candidates=[False, True, True])).sites == [2]


def test_candidates_are_converted_to_the_system_of_the_points(tmp_path):
    plots = geopandas.GeoDataFrame(geometry=shapely.points([(4.9, 52.37), (6.57, 53.22)]), crs=4326)
    homes = plots.to_crs(28992).translate(300, 400)[1:]
    plots.to_file(tmp_path / "plots.gpkg")
    for given in (plots, tmp_path / "plots.gpkg", {"lat": [52.37, 53.22], "lon": [4.9, 6.57]}):
        result = solve(Problem(homes, candidates=given))
        assert (result.sites.tolist(), result.value) == ([1], pytest.approx(500, abs=0.1))


def test_only_a_region_that_was_given_strikes_candidates_out():
    plots = [(0, 30), (4, 1), (5, 2), (4, 0), (6, 2)]
    assert solve(Problem(HOMES, objective=locbb.Maximin(), candidates=plots)).sites == [0]
    rules = {"exclude": locbb.Box((4.5, 1), (6, 3)), "min_distance": 1}
    result = solve(
        Problem(HOMES, p=2, candidates=plots, region=locbb.Box((0, 0), (10, 5)), **rules)
    )
    assert result.sites.tolist() == [1, 4]  # each on the edge of what is forbidden
    assert result.to_dict()["remarks"][0] == (
        "Of 5 candidate sites, 2 remain: 1 is outside the region; 1 is in an excluded area; "
        "1 is within the minimum distance of a protected point."
    )
    assert solve(
        Problem(plots, p=4, candidates=plots, exclude=rules["exclude"])
    ).sites.tolist() == [0, 1, 3, 4]


def test_regions_on_the_globe_and_in_space():
    islands = {"lon": [179.5, -179.5, 170, 0], "lat": [0, 0, 0, 90]}
    problem = Problem(islands, p=2, candidates="demand", region=locbb.Box((175, -5), (185, 5)))
    assert solve(problem).sites.tolist() == [0, 1]
    problem = Problem(islands, p=2, candidates="demand", exclude=shapely.box(175, -5, 185, 5))
    assert solve(problem).sites.tolist() == [2, 3]
    cube = locbb.Box((0, 0, 1), (1, 1, 2))
    assert solve(Problem(np.eye(3), [5, 1, 1], candidates="demand", region=cube)).sites == [2]


def test_too_few_sites_are_explained():
    result = solve(Problem(HOMES, p=3, candidates=PLOTS, min_distance=2))
    assert (result.status, result.sites, result.bound) == ("infeasible", None, np.inf)
    assert "there is only one" in result.message
    assert "2 are within the minimum distance" in result.message
    assert len(result.to_geodataframe()) == 0
    assert "there is none" in solve(Problem(HOMES, candidates="demand", min_distance=1)).message
    assert "far enough apart" in solve(Problem(HOMES, p=2, candidates=HOMES, separation=11)).message


def test_any_place_has_a_value_but_only_candidates_are_feasible():
    problem = Problem(HOMES, p=2, candidates=[(0, 0), (0, 0), (4, 0)])
    assert problem.evaluate([(1, 0), (9, 0)]) == 5
    assert problem.is_feasible([(0, 0), (1e-12, 0)])
    for locations in ([(4, 0), (4, 0)], [(0, 0), (4, 1e-6)], [(0, 0)], [(0, 0)] * 4):
        assert not problem.is_feasible(locations)


def test_phi_need_only_be_defined_where_the_sites_are():
    phi = locbb.Custom(lambda d: np.sqrt(d - 1))
    assert solve(Problem([(0, 0)], objective=phi, candidates=[(5, 0), (10, 0)])).value == 2
    with pytest.raises(InputError, match=r"undefined .* at distance 0\.5"):
        Problem([(0, 0)], objective=phi, candidates=[(5, 0), (0.5, 0)])
    with pytest.raises(InputError, match="at distance 90 from the point in row 1"):
        locbb.MatrixProblem(
            [[1, 1], [np.inf, 90]], objective=locbb.Custom(lambda d: np.sqrt(50 - d))
        )


@pytest.mark.parametrize(
    ("candidates", "words"),
    [
        ([], "candidates is empty"),
        ([False] * 3, "candidates is empty"),
        ([True], "one for each of the 3 points"),
        ([(1, 2, 3)], "candidates has shape"),
        ([(1, np.nan)], "candidates has nan in row 0"),
        ("nodes", "is for networks"),
        ("demands", "cannot read it"),
    ],
)
def test_bad_candidates_are_refused(candidates, words):
    with pytest.raises(InputError, match=words):
        Problem(HOMES, candidates=candidates)


def test_distances_given_as_points_are_doubted():
    with pytest.warns(InputWarning, match="MatrixProblem"):
        Problem(1 - np.eye(4))
    Problem(1 - np.eye(3))


def test_no_table_of_all_distances_is_made():
    points = np.random.default_rng(0).random((6000, 2))
    tracemalloc.start()
    problem = Problem(points, p=2, candidates=points + 0.003, min_distance=0.001)
    assert np.isfinite(problem.evaluate(problem.candidates[:2]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 6000**2 / 5


def test_a_frontier_strikes_out_more_and_more():
    problem = Problem(HOMES, p=2, candidates=[(4, 3), (0, 1), (10, 2), (4, 0)], min_distance=50)
    curve = locbb.frontier(problem)
    assert curve.distances[-1] == 2
    for distance, result in zip(curve.distances, curve.results, strict=True):
        alone = Problem(HOMES, p=2, candidates=problem.candidates, min_distance=distance)
        assert result.status == "optimal"
        assert result.value == pytest.approx(solve(alone).value)
        assert result.locations.tolist() == problem.candidates[result.sites].tolist()
        assert alone.is_feasible(result.locations)
    assert locbb.frontier(problem, [2.5]).results[0].status == "infeasible"
    with pytest.raises(InputError, match="fewer sites than facilities"):
        locbb.frontier(Problem(HOMES, candidates="demand"))


def test_problems_of_all_kinds_are_solved_together():
    problems = [
        Problem(HOMES, candidates="demand"),
        NetworkProblem([(0, 1), (1, 2)], [4, 6], candidates="nodes"),
        locbb.MatrixProblem([[0, 4, 10], [4, 0, 6], [10, 6, 0]]),
    ]
    with ThreadPoolExecutor(1) as executor:
        results = locbb.solve_many(pickle.loads(pickle.dumps(problems)), executor=executor)
    assert [(result.value, *result.sites) for result in results] == [(10, 1)] * 3


PATH = {"edges": [(0, 1), (1, 2), (2, 3)], "lengths": [3, 1, 4], "weights": [0, 1, 0, 1]}


@pytest.mark.parametrize(
    ("candidates", "site", "node", "value"),
    [
        ("nodes", 2, 2, 4),
        ([3, 0, 2], 2, 2, 4),
        ([2, 0], 0, 2, 4),
        ([True, False, False, True], 3, 3, 5),
    ],
)
def test_sites_on_a_network(candidates, site, node, value):
    problem = NetworkProblem(**PATH, objective=locbb.Center(), candidates=candidates)
    result = solve(problem)
    assert (result.sites.tolist(), result.value) == ([site], value)
    assert problem.locate(result.locations)[0].node == node
    assert problem.is_feasible([(2, 4.0 * (node - 2))])
    assert not problem.is_feasible([(2, 1.5)])


def test_the_demand_of_a_network_has_no_junctions():
    assert solve(NetworkProblem(**PATH, p=2, candidates="demand")).sites.tolist() == [1, 3]
    assert solve(NetworkProblem(**PATH, p=3, candidates="demand")).status == "infeasible"
    with pytest.raises(UnsupportedError, match="needs candidates"):
        NetworkProblem(**PATH, p=2, separation=1)
    with pytest.raises(InputError, match='"demand" or "nodes"'):
        NetworkProblem(**PATH, candidates="all")
    with pytest.raises(InputError, match="from 0 to 3"):
        NetworkProblem(**PATH, candidates=[4])


def test_a_graph_speaks_of_its_own_nodes():
    graph = networkx.Graph([("a", "b"), ("b", "c"), ("y", "z")])
    build = NetworkProblem.from_networkx
    result = solve(build(graph, length=None, p=2, candidates=["z", "a", "b"]))
    assert (result.sites.tolist(), result.to_dict()["names"]) == ([0, 2], ["z", "b"])
    assert "nodes 'y', 'z'" in solve(build(graph, length=None, candidates="b")).message
    graph.add_node("alone")
    message = solve(build(graph, length=None, p=3, candidates="nodes")).message
    assert "node 'alone'" in message
    assert "1 is on no edge" in message


def test_candidates_beside_streets():
    street = [shapely.LineString([(0, 0), (60, 0)])]
    build = NetworkProblem.from_geodataframe
    result = solve(build(street, HOMES, p=2, candidates=PLOTS.assign(y=0.5)))
    assert (result.value, result.sites.tolist()) == (pytest.approx(5), [0, 2])
    assert result.to_geodataframe()["name"].tolist() == ["east", "west"]
    assert solve(
        build(street, HOMES, [1, 0, 1], objective=locbb.Center(), candidates="demand")
    ).sites == [1]
    assert solve(build(street, HOMES, [1, 1, 3], candidates=[True, False, True])).sites == [2]
