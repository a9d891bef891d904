"""Big Segment Small Segment, against closed forms and dense samples along the edges."""

import _thread
import itertools
import math
import multiprocessing
import pickle
import threading
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import locbb
from locbb import NetworkProblem, solve
from tests.cases.networks import FADING, Roads, all_pairs, grid
from tests.cases.points import OBJECTIVES

PATH = [(0, 1), (1, 2)]
APART = [(0, 1), (2, 3), (3, 4)]


def test_the_shorter_of_parallel_edges_counts():
    problem = NetworkProblem([(0, 1), (0, 1), (1, 2)], [5, 1, 1])
    result = solve(problem, method="segments")
    assert (result.status, result.value, result.stats.method) == ("optimal", 2, "segments")
    assert problem.locate(result.locations)[0].node == 1


def test_the_longer_of_parallel_edges_is_a_place_too():
    result = solve(NetworkProblem([(0, 1), (0, 1)], [1, 5], objective=locbb.Maximin()))
    assert (result.locations.tolist(), result.value) == ([[1, 2.5]], 2.5)


def test_the_far_side_of_a_loop_is_found():
    result = solve(NetworkProblem([(0, 1), (1, 1)], [1, 6], [-1, 0]))
    assert (result.status, result.locations.tolist(), result.value) == ("optimal", [[1, 3]], -4)


@pytest.mark.parametrize("lengths", [[0, 0], [0, 3]])
def test_an_edge_of_length_zero_joins_its_nodes(lengths):
    result = solve(NetworkProblem(PATH, lengths))
    assert (result.status, result.value) == ("optimal", lengths[1])


def test_the_centre_lies_inside_an_edge():
    result = solve(NetworkProblem(PATH, [7, 3], [1, 1, 2], objective=locbb.Center()))
    assert result.value == pytest.approx(20 / 3, rel=1e-6)


@pytest.mark.parametrize("unit", [1, 1e-3, 1e4])
def test_an_isolated_point_that_covers_both_ends_is_found(unit):
    weights = np.array([1, 0, 1])
    for objective, value in (locbb.MaxCover(5 * unit), 2), (locbb.MinCover(5 * unit), 0):
        result = solve(NetworkProblem(PATH, [7 * unit, 3 * unit], weights, objective=objective))
        assert (result.status, result.value) == ("optimal", value)


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("name", OBJECTIVES)
def test_no_sample_along_the_edges_is_better(name, p):
    roads = Roads([p, OBJECTIVES.index(name)], name=name, p=p, count=24 // p**2, rules=False)
    result = solve(roads.problem, method="segments", rtol=1e-6 if p == 1 else 1e-3)
    assert result.status == "optimal"
    roads.check(result)


@pytest.mark.parametrize("seed", range(60))
def test_bounds_hold_with_rules_components_and_early_stops(seed):
    roads = Roads(seed, parts=1 + seed % 3 // 2)
    for limit in (5, 50, 2000):
        roads.check(solve(roads.problem, node_limit=limit))


@pytest.mark.parametrize("name", FADING)
def test_fading_objectives_leave_components_out_of_reach(name):
    roads = Roads(FADING.index(name), name=name, parts=3, count=3, rules=False)
    result = solve(roads.problem, rtol=1e-4)
    assert result.status == "optimal"
    roads.check(result)


def test_two_medians_of_a_grid_are_the_best_pair_of_nodes():
    rng = np.random.default_rng(0)
    edges, lengths, _ = grid(12, rng)
    weights, d = rng.random(144), all_pairs(edges, lengths, 144)
    result = solve(NetworkProblem(edges, lengths, weights, p=2), method="segments")
    assert result.value == pytest.approx((np.minimum(d[:, None], d) @ weights).min(), rel=1e-12)


@pytest.mark.parametrize("method", ["auto", "alternate", "local"])
def test_four_medians_are_bounded_by_the_best_four_nodes(method):
    rng = np.random.default_rng(2)
    edges, lengths, _ = grid(5, rng)
    weights, d = rng.random(25), all_pairs(edges, lengths, 25)
    best = (d[list(itertools.combinations(range(25), 4))].min(axis=1) @ weights).min()
    result = solve(NetworkProblem(edges, lengths, weights, p=4), method=method)
    assert result.bound <= best <= result.value * (1 + 1e-12)
    if method == "auto":
        assert (result.status, result.value) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize("name", ["weber", "center", "maximin", "maxcover", "huff", "kcentrum"])
@pytest.mark.parametrize(("p", "parts"), [(3, 1), (4, 3)])
def test_many_facilities_keep_rules_and_components(name, p, parts):
    roads = Roads([p, len(name)], name=name, p=p, parts=parts, count=1 + 6 // parts)
    result = solve(roads.problem, node_limit=2000)
    assert result.locations is not None
    roads.check(result)


def test_a_frontier_ends_at_the_largest_clearance():
    found = locbb.frontier(NetworkProblem(PATH, [4, 6], [5, 1, 1]))
    assert found.distances[-1] == pytest.approx(3)
    assert [found.results[0].value, found.results[-1].value] == pytest.approx([14, 41])


def test_other_processes_find_the_shortest_paths_again():
    problem = NetworkProblem(*grid(14, np.random.default_rng(1))[:2], p=2)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        shared = solve(problem, executor=executor)
    assert (shared.status, shared.value) == ("optimal", pytest.approx(solve(problem).value))


def test_demand_in_more_components_than_facilities_is_infeasible():
    problem = NetworkProblem(APART, [1, 1, 1])
    result = solve(problem)
    assert (result.status, result.locations, result.bound) == ("infeasible", None, math.inf)
    assert "2 components, with the nodes {0, 1}, {2, 3, 4}" in result.message
    assert not problem.is_feasible([(0, 0)])


@pytest.mark.parametrize(
    ("options", "value", "assignment"),
    [
        ({"existing": [0]}, 3, [1, 1, 0, 0, 0]),
        ({"weights": [0, 0, 1, 1, 1]}, 2, [-1, -1, 0, 0, 0]),
        ({"weights": [0, 0, -1, 0, 0]}, -2, [-1, -1, 0, 0, 0]),
        ({"objective": locbb.MaxCover(1)}, 3, [-1, -1, 0, 0, 0]),
    ],
)
def test_components_that_need_no_new_facility_are_no_obstacle(options, value, assignment):
    result = solve(NetworkProblem(APART, [1, 1, 1], **options))
    assert (result.status, result.value) == ("optimal", value)
    assert result.assignment.tolist() == assignment


def test_each_component_gets_a_facility():
    result = solve(NetworkProblem(APART, [1, 1, 1], p=2))
    assert (result.status, result.value) == ("optimal", 3)


def test_a_node_without_edges_is_named():
    result = solve(NetworkProblem(PATH, [1, 1], [1, 1, 1, 1], p=2))
    assert result.status == "infeasible"
    assert "No edge touches the components {3}" in result.message


def test_min_distance_can_leave_a_single_point():
    problem = NetworkProblem(PATH, [0.1, 0.7], [1, 0, 1], min_distance=0.4)
    result = solve(problem)
    assert result.status == "optimal"
    assert result.locations[0] == pytest.approx([1, 0.3])
    assert problem.is_feasible(result.locations)
    assert not problem.is_feasible([(1, 0.3001)])


def test_too_large_a_min_distance_is_told_the_largest_clearance():
    result = solve(NetworkProblem(PATH, [4, 6], min_distance=3.5))
    assert result.status == "infeasible"
    assert "largest clearance there is 3." in result.message


def test_an_existing_nuisance_on_a_demand_node_is_explained():
    result = solve(NetworkProblem(PATH, [1, 1], objective=locbb.Nuisance(), existing=[2]))
    assert result.status == "unknown"
    assert "node 2" in result.message


def test_threads_and_pickling_change_nothing():
    problem = NetworkProblem(*grid(9, np.random.default_rng(1))[:2], objective=locbb.Center(), p=2)
    one, two = solve(problem, threads=1), solve(pickle.loads(pickle.dumps(problem)), threads=2)
    assert (one.locations.tolist(), one.bound) == (two.locations.tolist(), two.bound)


@pytest.fixture(scope="module")
def city():
    return NetworkProblem(*grid(70, np.random.default_rng(0))[:2])


def test_the_time_limit_holds_during_the_shortest_paths(city):
    result = solve(city, time_limit=0)
    assert (result.status, result.stats.nodes, result.bound) == ("time_limit", 0, 0)
    assert result.value == city.evaluate(result.locations)


def test_ctrl_c_is_heard_during_the_shortest_paths(city):
    seen = []
    timer = threading.Timer(0.05, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):  # noqa: PT012
        timer.start()
        solve(city, callback=seen.append, threads=1)
    assert not seen


def test_a_table_beyond_the_machine_is_a_status():
    result = solve(NetworkProblem(PATH, [1, 1], np.ones(10**6), objective=locbb.MaxCover(1)))
    assert result.status == "memory_limit"
    assert "weight 0" in result.message


def test_planar_methods_are_refused():
    with pytest.raises(locbb.UnsupportedError, match="'segments'"):
        solve(NetworkProblem(PATH, [1, 1]), method="triangles")
