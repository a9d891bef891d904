"""The default tolerance, and what becomes of a bound that passes its value."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import locbb
from locbb import Box, Custom, LinkedProblem, NetworkProblem, Problem, solve
from locbb.api import solving
from locbb.solvers.distributed import subtrees
from locbb.solvers.linked import bounds

POINTS = np.random.default_rng(0).random((60, 2))
SQUARE = [(0, 0), (1, 0), (0, 1), (1, 1)]
PATH = [(0, 1), (1, 2), (2, 3)]


@pytest.mark.parametrize("kind", [np.float16, np.float32, np.longdouble])
def test_options_may_be_any_kind_of_float(kind):
    options = {"atol": kind(1e-6), "rtol": kind(1e-4), "time_limit": kind(60)}
    assert solve(Problem(SQUARE), **options).value == pytest.approx(8**0.5, rel=1e-4)


def test_a_steep_cost_is_not_optimal_far_above_its_optimum():
    result = solve(Problem(POINTS, p=8, objective=locbb.Power(20)))
    assert result.value <= 1.901e-14 or result.status != "optimal"
    assert result.gap == pytest.approx(1 - result.bound / result.value, abs=1e-6)


@pytest.mark.parametrize("objective", [locbb.Power(50), Custom(lambda d: d**50)])
def test_a_steep_cost_is_proven_to_the_relative_tolerance(objective):
    """Each facility halves a pair."""
    result = solve(Problem([(0, 0), (1, 1), (9, 0), (9, 1)], p=2, objective=objective))
    assert result.status == "optimal"
    assert result.value == pytest.approx(2 * 0.5**25 + 2 * 0.5**50, rel=1e-6, abs=0)


@pytest.mark.parametrize("heavy", [1e6, 1e10, 1e15])
def test_a_heavy_point_takes_one_facility_and_does_not_hide_the_other(heavy):
    rest = solve(Problem(POINTS[:12], existing=POINTS[:1]), rtol=1e-9).value
    linked = LinkedProblem(SQUARE, [[min(heavy, 1e12), 1, 0, 0], [0, 1, 0, 3]], [[0, 0], [0, 0]])
    for problem, best in [
        (Problem(POINTS[:12], [heavy] + [1] * 11, p=2), rest),
        (Problem(SQUARE, [heavy, 1, -1, 1]), 2**0.5),
        (NetworkProblem(PATH, [1, 1, 2], [heavy, 1, 1, 3], p=2), 3),
        (linked, 2),
    ]:
        result = solve(problem)
        assert (result.status, result.value) == ("optimal", pytest.approx(best, rel=1e-6))


def test_a_heavy_point_out_of_reach_does_not_make_nothing_optimal():
    options = {"objective": locbb.MaxCover(0.1), "region": Box((-0.3, -0.2), (2, 3))}
    result = solve(Problem([*SQUARE, (9, 9)], [1, 1, 1, 1, 1e12], **options))
    assert (result.status, result.value) == ("optimal", 1)


@pytest.mark.parametrize(
    "phi", [lambda d: d * d - 2 * d + 1, lambda d: (d - 1) ** 4, lambda d: np.log(d) ** 2]
)
def test_an_optimum_of_zero_by_cancellation_is_proven(phi):
    result = solve(Problem(SQUARE[:2], objective=Custom(phi), region=Box((-1, -1), (2, 2))))
    assert (result.status, result.value) == ("optimal", pytest.approx(0, abs=1e-9))


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("rate", [0.01, 2])
def test_demand_that_no_competitor_reaches_is_wholly_ours(rate, p):
    objective = locbb.Huff([2], rate=rate)
    result = solve(
        NetworkProblem([(0, 1), (2, 3)], [1, 1], [1, 1, 0, 0.5], objective=objective, p=p)
    )
    assert (result.status, result.value) == ("optimal", pytest.approx([2, 2.5][p - 1]))


def test_a_slow_decay_leaves_the_shares_to_attractiveness():
    objective = locbb.Huff([(0, 2)], attractiveness=3, rate=1e-4)
    assert Problem([(0, 0)], objective=objective).evaluate([(2, 0)]) == pytest.approx(0.75)


def lying(solver, share):
    """`solver`, but with a bound that passes its value by a `share` of it."""

    def solve(instance, run):
        outcome = solver(instance, run)
        return replace(outcome, bound=outcome.value + instance.sign * share * abs(outcome.value))

    return solve


def corrupt(share=1e-7):
    solving._SOLVERS = {kind: lying(solver, share) for kind, solver in solving._SOLVERS.items()}


@pytest.fixture
def honest_again(monkeypatch):
    monkeypatch.setattr(solving, "_SOLVERS", solving._SOLVERS)


def assert_refuted(result):
    assert (result.status, result.gap, abs(result.bound)) == ("feasible", np.inf, np.inf)
    assert "nothing is proven" in result.message
    assert result.problem.evaluate(result.locations) == pytest.approx(result.value)


PROBLEMS = {
    "points": Problem(POINTS, min_distance=0.05),
    "vast": Problem(POINTS, region=Box((-1e9, -1e9), (1e9, 1e9))),
    "maximised": Problem(POINTS, objective=locbb.Maximin()),
    "steep": Problem(POINTS, objective=Custom(lambda d: np.exp(-300 * d))),
    "heavy": Problem(SQUARE, [1e4, 1, 1, 1], objective=locbb.Power(2)),
    "network": NetworkProblem(PATH, [1, 2, 3]),
    "linked": LinkedProblem(SQUARE, [[3, 1, 0, 1], [0, 1, 2, 2]], [[0, 1], [0, 0]]),
}


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.usefixtures("honest_again")
def test_a_false_bound_raises_in_tests_and_is_no_proof_for_users(name):
    """It passes the value by less than the tolerance."""
    corrupt(5e-7)
    with pytest.raises(RuntimeWarning, match="passes"):
        solve(PROBLEMS[name])
    with pytest.warns(RuntimeWarning, match="passes") as caught:
        assert_refuted(solve(PROBLEMS[name]))
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.usefixtures("honest_again")
def test_rounding_is_no_false_bound(name):
    corrupt(1e-13)
    result = solve(PROBLEMS[name])
    assert (result.status, result.bound) == ("optimal", result.value)


@pytest.mark.usefixtures("honest_again")
def test_a_whole_step_is_not_put_down_to_rounding():
    corrupt(0.5)
    with pytest.warns(RuntimeWarning, match="passes"):
        assert_refuted(solve(Problem([(0, 0), (2, 0)], objective=locbb.MaxCover(1 + 1e-9))))


def test_a_false_bound_in_another_process_is_heard_here():
    spawn = multiprocessing.get_context("spawn")
    with (
        ProcessPoolExecutor(1, spawn, initializer=corrupt) as executor,
        pytest.warns(RuntimeWarning, match="passes"),
    ):
        assert_refuted(*locbb.solve_many([PROBLEMS["points"]], executor=executor))


def test_a_shared_search_does_not_clamp_a_false_bound(monkeypatch):
    def raised(report, of=subtrees.Findings.of):
        return of(report)._replace(closed_bound=report.value + 1)

    monkeypatch.setattr(subtrees.Findings, "of", raised)
    with ThreadPoolExecutor(1) as executor, pytest.warns(RuntimeWarning, match="passes"):
        result = solve(Problem(POINTS, p=2), executor=executor, rtol=0, atol=0, node_limit=10**6)
    assert_refuted(result)


def test_a_false_certificate_of_linked_facilities_is_not_clamped(monkeypatch):
    monkeypatch.setattr(bounds, "lower_bound", lambda model, x, _: 1.01 * model.cost(x))
    with pytest.warns(RuntimeWarning, match="passes"):
        assert_refuted(solve(PROBLEMS["linked"]))


@pytest.mark.parametrize("infeasible", [False, True])
def test_a_frontier_does_not_pass_on_a_bound_that_another_distance_refutes(monkeypatch, infeasible):
    """At distance 0 the solver claims a poor choice, or none, to be the best."""
    problem, honest = Problem(SQUARE, [5, 1, 1, 1]), solving.solve_points

    def solver(instance, run):
        if instance.keeps_away:
            return replace(honest(instance, run), bound=0.0)
        return honest(replace(instance, min_distance=9.0 if infeasible else 0.5), run)

    monkeypatch.setitem(solving._SOLVERS, type(problem._instance), solver)
    with pytest.warns(RuntimeWarning, match="passes"):
        first, *others = locbb.frontier(problem, [0, 0.1, 0.5]).results
    assert_refuted(first)
    assert [(result.status, result.bound) for result in others] == [("feasible", 0)] * 2


def test_caps_that_only_touch_raise_no_false_alarm():
    """Within the leeway, a facility slides far along the common tangent."""
    for seed in range(6):
        rng = np.random.default_rng(seed)
        points, share = 10 * rng.random((3, 2)), rng.uniform(0.2, 0.8)
        caps = np.linalg.norm(points[0] - points[1]) * np.array([[share, 1 - share, np.inf]])
        result = solve(LinkedProblem(points, [[0, 0, 1]], [[0]], max_distance=caps * (1 + 1e-15)))
        touch = points[0] + share * (points[1] - points[0])
        assert result.bound <= np.linalg.norm(touch - points[2]) * (1 + 1e-9)
        assert result.value == pytest.approx(np.linalg.norm(touch - points[2]), rel=1e-3)
