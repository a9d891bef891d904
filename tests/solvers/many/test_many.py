"""Any number of facilities: against brute force, closed forms and published values."""

import itertools
import math
import pickle
import tracemalloc

import numpy as np
import pytest

import locbb
from locbb.solvers.exact.search import prepare_points
from locbb.solvers.many.campaign import Campaign
from locbb.solvers.many.lagrange import certify
from locbb.solvers.many.others import bound_by_margin
from locbb.solvers.many.pockets import voronoi_points
from locbb.solvers.many.scene import Scene, distance_sum, point_costs
from locbb.solvers.many.voronoi import choose_voronoi_points
from locbb.solvers.run import Run
from tests.cases.points import METRICS, Case, distances

SQUARE = [(0, 0), (1, 0), (0, 1), (1, 1)]
RISING = ["weber", "power", "cube", "limited", "maxcover", "gradual", "tariff"]


def published(n, **arguments):
    """An instance of Kalczynski and Drezner."""
    columns = [[seed * pow(12219, k, 100_000) % 100_000 for k in range(n)] for seed in (97, 367)]
    region = locbb.Box((0, 0), (10, 10))
    return locbb.Problem(np.array(columns).T / 10_000, region=region, **arguments)


def uniform(n, seed=0):
    return np.random.default_rng(seed).random((n, 2))


def attracting(seed, **arguments):
    """A random case whose weights are not negative."""
    case = Case(seed, **arguments)
    case.weights = np.abs(case.weights)
    case.problem = locbb.Problem(case.points, case.weights, **case.arguments)
    return case


def by_partitions(case, join):
    """The optimum without separation: the best way to share the points among single facilities."""
    n, full = len(case.points), 2 ** len(case.points) - 1
    arguments = {**case.arguments, "p": 1, "protected": case.points, "region": case.shape}
    alone = {}
    for group in range(1, full + 1):
        members = [i for i in range(n) if group >> i & 1 and case.weights[i]]
        part = members and locbb.Problem(case.points[members], case.weights[members], **arguments)
        alone[group] = case.sign * locbb.solve(part, method="boxes").value if members else 0.0
    best = dict(alone)
    for _ in range(case.p - 1):
        best = {
            group: min(
                [best[group]]
                + [join(alone[g], best[group - g]) for g in range(1, group) if g & group == g]
            )
            for group in best
        }
    return case.sign * best[full]


@pytest.mark.parametrize("seed", range(0, 12, 2))
def test_value_and_bound_enclose_the_best_partition(seed):
    name = ["weber", "center", "cube"][seed % 3]
    case = attracting(seed, name=name, metric=METRICS[seed // 2], p=4, n=6)
    case.separation = case.arguments["separation"] = 0.0
    case.problem = locbb.Problem(case.points, case.weights, **case.arguments)
    result = locbb.solve(case.problem)
    case.check(result, 200)
    optimum = by_partitions(case, max if name == "center" else lambda a, b: a + b)
    assert result.value == pytest.approx(optimum, rel=1e-5, abs=1e-7 * case.problem.scale)
    assert case.sign * (result.bound - optimum) <= 1e-9 * case.problem.scale
    assert result.gap < 0.02


@pytest.mark.parametrize("seed", range(40))
def test_any_prices_give_a_true_bound(seed):
    case = Case(seed, name=[*RISING, "wave"][seed % 8], p=1 + seed % 2, n=9)
    exact, problem = locbb.solve(case.problem, method="boxes", node_limit=3000), case.problem
    campaign = Campaign(problem._instance, Run(), prepare_points)
    if exact.locations is None:
        return case.check(exact)
    paid = distances(case.metric, case.points, exact.locations).min(axis=0)
    prices = point_costs(problem._instance.cost, paid * case.rng.uniform(1, 1.2, len(paid)))
    prices += case.rng.uniform(-0.01, 0.05, len(prices)) * np.abs(prices).mean()
    certify(
        Scene(campaign, problem._instance.cost),
        prices,
        1e-6 * problem.scale,
        1e8,
        exact.locations[:1],
    )
    assert -math.inf < campaign.bound <= case.sign * exact.value + 1e-10 * problem.scale
    return None


@pytest.mark.parametrize("seed", range(24))
def test_no_place_serves_more_than_a_listed_cover(seed):
    case = Case(seed, name="center", p=1, n=20)
    cost, counted = distance_sum(case.problem._instance.cost), case.weights != 0
    scene = Scene(Campaign(case.problem._instance, Run(), prepare_points), cost)
    limit, rows = (
        case.problem._instance.diameter * case.rng.uniform(0.1, 0.5),
        list(range(counted.sum())),
    )
    covers = scene.covers(rows, limit, 1e8 if seed % 4 else 1e4)

    def served(place, within):
        asked = case.weights * distances(case.metric, case.points, place)
        return set(np.flatnonzero(asked[counted] <= within))

    for choice in case.samples(400):
        members = served(choice[0], limit * (1 - 1e-9))
        assert not members or any(members <= set(listed) for listed, _ in covers)
    for listed, place in covers:
        if place is not None:
            assert case.problem.is_feasible([place])
            assert set(listed) <= served(place, limit * (1 + 1e-9))


@pytest.mark.parametrize("seed", range(7))
def test_rising_costs_end_near_their_bound_under_all_rules(seed):
    case = attracting(100 + seed, name=RISING[seed % 7], p=5 + seed % 3, n=20)
    result = locbb.solve(case.problem, node_limit=8000)
    case.check(result, 200)
    assert result.gap < 0.05 or case.separation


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


def test_diminishing_returns_bound_a_share_well_below_the_whole():
    problem = locbb.Problem(uniform(30), p=2, objective=locbb.Detection(0.1))
    exact, campaign = (
        locbb.solve(problem, node_limit=2000),
        Campaign(problem._instance, Run(), prepare_points),
    )
    campaign.offer(uniform(2, seed=1))
    bound_by_margin(campaign)
    assert exact.value <= -campaign.bound < 15


@pytest.mark.parametrize(("p", "best"), [(4, 206.1029), (10, 139.2729), (15, 124.4809)])
def test_auto_beats_the_published_values(p, best):
    result = locbb.solve(published(100, p=p, min_distance=0.95))
    assert result.bound <= result.value <= best * (1 + 1e-5)
    assert result.gap <= 0.005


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


class TestFrontier:
    def test_it_runs_from_no_distance_to_the_largest_clearance(self):
        front = locbb.frontier(locbb.Problem(SQUARE, [9, 1, 1, 1], p=2))
        assert front.distances[[0, -1]] == pytest.approx([0, math.sqrt(0.5)])
        assert front.results[-1].value == pytest.approx(12 * math.sqrt(0.5))
        assert all(result.status == "optimal" for result in front.results)
        assert str(pickle.loads(pickle.dumps(front))) == str(front)

    @pytest.mark.parametrize(
        ("objective", "options"),
        [(locbb.Weber(), {"node_limit": 300}), (locbb.GradualCover(0.1, 0.4), {"method": "local"})],
    )
    def test_both_curves_are_monotone_even_for_rough_solves(self, objective, options):
        problem = locbb.Problem(uniform(40), p=5, objective=objective)
        front = locbb.frontier(problem, **options)
        sign = 1 if objective.sense == "min" else -1
        for name in ("value", "bound"):
            assert (sign * np.diff([getattr(r, name) for r in front.results]) >= 0).all()
        for distance, result in zip(front.distances, front.results, strict=True):
            own = locbb.Problem(uniform(40), p=5, objective=objective, min_distance=distance)
            assert own.is_feasible(result.locations)
            assert own.evaluate(result.locations) == pytest.approx(result.value)

    def test_distances_are_factors_on_unequal_ones(self):
        problem = locbb.Problem([(0, 0), (6, 0)], [2, 1], min_distance=[1, 2])
        front = locbb.frontier(problem, [3, 1, 2])
        assert list(front.distances) == [1, 2, 3]
        assert [r.value for r in front.results] == pytest.approx([7, 8, math.nan], nan_ok=True)
        assert front.results[-1].status == "infeasible"
        assert locbb.frontier(problem).distances[-1] == pytest.approx(2)

    def test_on_the_sphere_distances_are_kilometres(self):
        problem = locbb.Problem([(179, 0), (-179, 0)], [2, 1], metric="sphere")
        front = locbb.frontier(problem, [0, 50])
        assert front.results[1].value - front.results[0].value == pytest.approx(50, rel=1e-4)

    def test_on_a_network_it_ends_at_the_middle_of_the_longest_edge(self):
        front = locbb.frontier(locbb.NetworkProblem([(0, 1), (1, 2)], [2, 6]))
        assert front.distances[-1] == pytest.approx(3)
        assert [front.results[i].value for i in (0, -1)] == pytest.approx([8, 11])

    @pytest.mark.parametrize(
        ("problem", "steps", "words"),
        [
            (locbb.Problem(SQUARE), [-1], "distances"),
            (locbb.Problem(SQUARE), [], "one or more"),
            (locbb.Problem(SQUARE, region="anywhere"), None, "give distances"),
            (locbb.Problem(SQUARE, protected=[False] * 4), None, "protected"),
            (locbb.LinkedProblem(SQUARE, np.ones((1, 4))), None, "no min_distance"),
        ],
    )
    def test_bad_input_names_the_cure(self, problem, steps, words):
        with pytest.raises(locbb.InputError, match=words):
            locbb.frontier(problem, steps)
