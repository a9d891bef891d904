"""Any number of facilities: against brute force, closed forms and published values."""

import itertools
import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import locbb
from locbb.solvers.many.pockets import voronoi_points
from locbb.solvers.many.voronoi import choose_voronoi_points
from locbb.solvers.run import Run
from tests.cases.points import Case
from tests.solvers.many.engine import RISING, attracting, published, uniform

SQUARE = [(0, 0), (1, 0), (0, 1), (1, 1)]


@pytest.mark.parametrize("seed", range(7))
def test_rising_costs_are_proven_under_all_rules(seed):
    case = attracting(100 + seed, name=RISING[seed % 7], p=5 + seed % 3, n=20)
    result = locbb.solve(case.problem, rtol=0.01 if case.separation else 1e-6)
    case.check(replace(result, status="feasible"), 200)
    assert result.status == "optimal"


@pytest.mark.parametrize(
    "name", ["huff", "detection", "kcentrum", "maximin", "nuisance", "variance", "wave"]
)
def test_other_objectives_get_a_true_bound(name):
    case = Case(3, name=name, metric="euclidean", region="box", p=6, n=9, rules=False)
    result = locbb.solve(case.problem, node_limit=5000)
    case.check(result, 500)
    assert result.locations is not None
    if name in ("maximin", "nuisance"):
        assert result.status == "optimal"
    if name in ("huff", "detection", "kcentrum"):
        assert result.gap < 0.6


@pytest.mark.parametrize(("p", "best"), [(4, 206.1029), (10, 139.2729), (15, 124.4809)])
def test_auto_beats_the_published_values(p, best):
    result = locbb.solve(published(100, p=p, min_distance=0.95))
    assert result.bound <= result.value <= best * (1 + 1e-5)
    assert result.status == "optimal"


def test_the_unconstrained_published_value_is_proven():
    result = locbb.solve(published(100, p=10))
    assert result.value == pytest.approx(100.76, abs=0.006)
    assert result.status == "optimal"


@pytest.mark.parametrize(("n", "d", "count"), [(100, 0.95, 50), (500, 0.42, 239), (1000, 0.3, 403)])
def test_the_feasible_voronoi_points_are_counted(n, d, count):
    assert len(voronoi_points(published(n, min_distance=d)._instance)) == count


@pytest.mark.parametrize(
    ("p", "at_points", "polished"), [(3, 242.10, 241.15), (10, 142.60, 139.40)]
)
def test_the_voronoi_method_reproduces_the_paper(p, at_points, polished):
    problem = published(100, p=p, min_distance=0.95)
    assert choose_voronoi_points(problem._instance, Run()).value == pytest.approx(
        at_points, abs=0.006
    )
    result = locbb.solve(problem, method="voronoi")
    assert result.status == "feasible"
    assert result.value <= polished + 0.006
    assert problem.is_feasible(result.locations)


@pytest.mark.parametrize("objective", [locbb.Weber(), locbb.Center()])
@pytest.mark.parametrize("rules", [{}, {"existing": [(5, 5)]}, {"separation": 7.0}])
def test_the_binary_programs_agree_with_enumeration(objective, rules):
    problem = published(30, p=3, min_distance=1.9, objective=objective, **rules)
    choices = np.array(list(itertools.combinations(voronoi_points(problem._instance), 3)))
    best = min(problem.evaluate(choice) for choice in choices if problem.is_feasible(choice))
    assert choose_voronoi_points(problem._instance, Run()).value == pytest.approx(best)


def test_a_pocket_between_unequal_circles_has_a_candidate():
    centres, pocket = np.array([(0, 0), (4, 0), (2, 3.0)]), np.array([1, 0.5])
    radii = np.linalg.norm(centres - pocket, axis=1) - 1e-4
    places = voronoi_points(locbb.Problem(centres, min_distance=radii)._instance)
    assert np.linalg.norm(places - pocket, axis=1).min() < 1e-3


@pytest.mark.parametrize("seed", range(40))
def test_arcs_agree_with_boxes(seed):
    name = ["weber", "cube", "center", "kcentrum"][seed % 4]
    case = attracting(seed, name=name, metric="euclidean", p=1, rules=False)
    radii = case.rng.uniform(0.3, 0.9, len(case.points) if seed % 3 else None)
    case.min_distance = case.arguments["min_distance"] = case.zoom * radii / len(case.points) ** 0.5
    case.problem = locbb.Problem(case.points, case.weights, **case.arguments)
    arcs, boxes = (locbb.solve(case.problem, method=method) for method in ("arcs", "boxes"))
    case.check(arcs, 300)
    assert (arcs.status, arcs.stats.method) == (boxes.status, "arcs")
    assert arcs.value == pytest.approx(boxes.value, rel=2e-6, nan_ok=True)


@pytest.mark.parametrize("seed", range(5))
def test_alternation_ends_where_no_facility_can_do_better(seed):
    name = ["weber", "huff", "gradual", "variance", "detection"][seed % 5]
    case = Case(seed, name=name, metric="euclidean", p=3, n=9)
    result = locbb.solve(case.problem, method="alternate")
    case.check(result, 200)
    for j in range(3):
        moved = np.repeat(result.locations[None], 300, axis=0)
        moved[:, j] = case.onto_region(case.place(case.rng.random((300, 2))))
        best = (case.sign * case.values(case.feasible(moved))).min(initial=np.inf)
        assert case.sign * result.value <= best + 1e-4 * abs(result.value) + 1e-9


def test_location_allocation_leaves_each_facility_at_its_median():
    points = uniform(200)
    result = locbb.solve(locbb.Problem(points, p=5), method="local")
    groups = (locbb.Problem(points[result.assignment == j]) for j in range(5))
    assert result.value == pytest.approx(sum(locbb.solve(g).value for g in groups), rel=1e-6)
    assert result.status == "feasible"


@pytest.mark.parametrize(
    ("method", "arguments"),
    [
        ("arcs", {"p": 2}),
        ("arcs", {"objective": locbb.Power(0.5)}),
        ("arcs", {"existing": [(0, 0)]}),
        ("arcs", {"weights": [1, 1, 1, -1]}),
        ("voronoi", {"metric": "manhattan"}),
        ("voronoi", {"objective": locbb.Maximin()}),
        ("local", {"objective": locbb.Gini()}),
        ("segments", {}),
    ],
)
def test_a_method_says_what_it_needs(method, arguments):
    with pytest.raises(locbb.UnsupportedError, match="use method='boxes' or 'auto'"):
        locbb.solve(locbb.Problem(SQUARE, **arguments), method=method)


@pytest.mark.parametrize(
    ("method", "p"), [("auto", 6), ("arcs", 1), ("voronoi", 2), ("alternate", 2), ("local", 2)]
)
def test_every_method_gives_the_largest_clearance_if_there_is_no_room(method, p):
    result = locbb.solve(locbb.Problem(SQUARE, p=p, min_distance=1), method=method)
    assert result.status == "infeasible"
    assert "0.7071" in result.message


def test_a_centre_without_room_is_infeasible():
    problem = locbb.Problem(SQUARE, p=4, min_distance=1, objective=locbb.Center())
    assert locbb.solve(problem).status == "infeasible"


def test_a_pocket_of_one_point_serves_all_facilities():
    result = locbb.solve(locbb.Problem(SQUARE, p=4, min_distance=math.sqrt(0.5)))
    assert result.locations == pytest.approx(np.full((4, 2), 0.5), abs=1e-6)
    assert result.status == "optimal"


@pytest.mark.parametrize("objective", [locbb.Weber(), locbb.Center()])
@pytest.mark.parametrize(("p", "copies"), [(12, 1), (500, 1), (15, 5)])
@pytest.mark.parametrize("distance", [0, 0.01])
def test_spare_facilities_end_the_solve_at_once(objective, p, copies, distance):
    points, square = uniform(12).repeat(copies, axis=0), locbb.Box((-1, -1), (2, 2))
    problem = locbb.Problem(points, p=p, objective=objective, min_distance=distance, region=square)
    result = locbb.solve(problem)
    each = len(points) if isinstance(objective, locbb.Weber) else 1
    assert (result.status, len(result.locations)) == ("optimal", p)
    assert result.value == pytest.approx(each * distance, rel=2e-6, abs=1e-9)
    assert result.stats.nodes < 100


def test_a_tight_packing_is_found():
    problem = locbb.Problem(uniform(30), p=5, separation=0.6, region=locbb.Box((0, 0), (1, 1)))
    assert problem.is_feasible(locbb.solve(problem, node_limit=5000).locations)


@pytest.mark.parametrize("objective", [locbb.Weber(), locbb.Center()])
def test_the_result_does_not_depend_on_threads(objective):
    problem = locbb.Problem(uniform(60), p=6, min_distance=0.08, objective=objective)
    one, two = (locbb.solve(problem, threads=threads) for threads in (1, 2))
    assert (one.locations == two.locations).all()
    assert (one.bound, one.stats.nodes) == (two.bound, two.stats.nodes)


@pytest.mark.parametrize("objective", [locbb.Weber(), locbb.Center(), locbb.Variance()])
@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"time_limit": 0}, "time_limit"),
        ({"node_limit": 2}, "node_limit"),
        ({"callback": lambda progress: True}, "stopped"),
    ],
)
def test_a_solve_that_is_cut_short_says_so_and_has_a_choice(objective, options, status):
    problem = locbb.Problem(uniform(200), p=8, min_distance=0.03, objective=objective)
    result = locbb.solve(problem, **options)
    assert result.status == status
    assert problem.is_feasible(result.locations)
    assert result.bound < result.value


def test_many_points_need_no_square_array():
    problem = locbb.Problem(uniform(100_000), p=20)
    tracemalloc.start()
    result = locbb.solve(problem, rtol=0.05)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.status == "optimal"
    assert peak < 400 * len(problem.points)
    # No cell serves its area more cheaply than a disc does.
    assert result.value > 100_000 * 2 / 3 / math.sqrt(20 * math.pi)
