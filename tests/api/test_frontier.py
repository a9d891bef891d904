"""The frontier over minimum distances."""

import math
import pickle

import numpy as np
import pytest

import locbb
from tests.solvers.many.engine import uniform

SQUARE = [(0, 0), (1, 0), (0, 1), (1, 1)]


def test_it_runs_from_no_distance_to_the_largest_clearance():
    front = locbb.frontier(locbb.Problem(SQUARE, [9, 1, 1, 1], p=2))
    assert front.distances[[0, -1]] == pytest.approx([0, math.sqrt(0.5)])
    assert front.results[-1].value == pytest.approx(12 * math.sqrt(0.5))
    assert all(result.status == "optimal" for result in front.results)
    assert str(pickle.loads(pickle.dumps(front))) == str(front)


@pytest.mark.parametrize(
    ("objective", "options"),
    [(locbb.Weber(), {"node_limit": 300}), (locbb.GradualCover(0.1, 0.4), {"method": "local"})],
)
def test_both_curves_are_monotone_even_for_rough_solves(objective, options):
    problem = locbb.Problem(uniform(40), p=5, objective=objective)
    front = locbb.frontier(problem, **options)
    sign = 1 if objective.sense == "min" else -1
    for name in ("value", "bound"):
        assert (sign * np.diff([getattr(r, name) for r in front.results]) >= 0).all()
    for distance, result in zip(front.distances, front.results, strict=True):
        own = locbb.Problem(uniform(40), p=5, objective=objective, min_distance=distance)
        assert own.is_feasible(result.locations)
        assert own.evaluate(result.locations) == pytest.approx(result.value)


def test_distances_are_factors_on_unequal_ones():
    problem = locbb.Problem([(0, 0), (6, 0)], [2, 1], min_distance=[1, 2])
    front = locbb.frontier(problem, [3, 1, 2])
    assert list(front.distances) == [1, 2, 3]
    assert [r.value for r in front.results] == pytest.approx([7, 8, math.nan], nan_ok=True)
    assert front.results[-1].status == "infeasible"
    assert locbb.frontier(problem).distances[-1] == pytest.approx(2)


def test_on_the_sphere_distances_are_kilometres():
    problem = locbb.Problem([(179, 0), (-179, 0)], [2, 1], metric="sphere")
    front = locbb.frontier(problem, [0, 50])
    assert front.results[1].value - front.results[0].value == pytest.approx(50, rel=1e-4)


def test_on_a_network_it_ends_at_the_middle_of_the_longest_edge():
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
def test_bad_input_names_the_cure(problem, steps, words):
    with pytest.raises(locbb.InputError, match=words):
        locbb.frontier(problem, steps)
