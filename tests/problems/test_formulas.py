"""Tracing users' formulas, and objectives with steps and poles."""

import math
import pickle

import numpy as np
import pytest

import locbb
from locbb import Box, Custom, InputError, Problem, solve

POINTS = np.array([(0.0, 0.0), (3.0, 0.5), (1.0, 2.5), (2.0, 2.0)])
RATE = np.array([1.0, 2.0, 3.0, 0.5])


def in_place(d):
    x = d + 1
    x *= 2
    return x


FORMULAS = [
    lambda d: 3.0,
    lambda d: RATE,
    lambda d: 2 - d / 3 + 1 / (1 + d) - (-d),
    lambda d: (d - 2) ** 3 + (d - 1) ** 2 + (d + 1) ** -2 + d**1.5 + d**0.3 + d**0,
    lambda d: (d - 1.1) ** np.array([1, 2, 3, 4]) + d**RATE,
    lambda d: 2**d + (d + 1) ** d + RATE**-d,
    lambda d: np.sqrt(d) + np.exp(-d) * np.log(d + 1) - np.log1p(d) * RATE,
    lambda d: np.sin(4 * d) * np.cos(d) + np.tanh(d - 2),
    lambda d: abs(d - 1) + np.minimum(d, RATE) - np.maximum(1, d * d),
    lambda d: np.clip(d, 1, 2) + np.clip(d, None, RATE) + d.clip(min=1),
    lambda d: np.where(d > 1, np.sqrt(d - 1), 0) + np.where(RATE > 1, d, -d),
    lambda d: ((d > 1) & (d <= 2) | ~(d < 3)) * RATE + (d >= RATE).astype(float) + (d != 9),
    lambda d: np.hypot(d, RATE) + np.log2(d + 1) + np.log10(d + 1) + np.expm1(-d) + np.exp2(-d),
    in_place,
]


@pytest.mark.parametrize("phi", FORMULAS)
@pytest.mark.parametrize("sense", ["min", "max"])
def test_a_traced_formula_means_what_numpy_makes_of_it(phi, sense):
    problem = Problem(
        POINTS, [1, 2, -1, 0.5], objective=Custom(phi, sense=sense), region=Box((0, 0), (3, 3))
    )
    problem = pickle.loads(pickle.dumps(problem))
    grid = np.stack(np.meshgrid(*[np.linspace(0, 3, 151)] * 2), -1).reshape(-1, 1, 2)
    with np.errstate(invalid="ignore"):
        values = (
            np.broadcast_to(phi(np.linalg.norm(grid - POINTS, axis=-1)), (len(grid), 4))
            * problem.weights
        ).sum(1)
    for row in range(7, len(grid), 1999):
        assert problem.evaluate(grid[row]) == pytest.approx(values[row], rel=1e-12)
    result, sign = solve(problem), 1 if sense == "min" else -1
    assert result.status == "optimal"
    assert sign * result.bound <= (sign * values).min() + 1e-12
    assert sign * result.value >= (sign * values).min() - 0.03 * np.ptp(values)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"phi": lambda d: d if d < 1 else 1}, r"write np.where"),
        ({"phi": lambda d: min(d, 1)}, r"np.minimum"),
        ({"phi": lambda d: math.exp(d)}, r"np.exp\(d\) for math.exp"),
        ({"phi": np.floor}, "no bound for np.floor"),
        ({"phi": lambda d: d - np.mean(d)}, "no bound for np.mean"),
        ({"phi": lambda d: d[0]}, "cannot be traced"),
        ({"phi": lambda d: None}, "gives None"),
        ({"phi": lambda d: d * np.ones((4, 4))}, r"shape \(4, 4\)"),
        ({"phi": lambda d: d * np.ones(3)}, "array of 3 numbers.*4 points"),
        ({"phi": 3}, "must be a function"),
        ({"phi": [np.sqrt, np.square]}, "give combine"),
        ({"phi": [np.sqrt, np.square], "combine": lambda a: a}, "combine cannot be traced"),
        ({"phi": np.sqrt, "sense": "least"}, "sense must be"),
        ({"phi": lambda d: np.sqrt(d - 1)}, "undefined .NaN. at distance"),
        ({"phi": lambda d: np.log(2 - d)}, "undefined .NaN. at distance"),
    ],
)
def test_what_cannot_be_traced_says_what_to_write(arguments, words):
    with pytest.raises(InputError, match=words):
        Problem(POINTS, objective=Custom(**arguments))


def test_a_formula_need_only_be_defined_where_a_facility_can_stand():
    objective = Custom(lambda d: np.sqrt(d - 1))
    for rule in ({"min_distance": 1.01}, {"region": Box((5, 5), (6, 6))}):
        assert solve(Problem(POINTS, objective=objective, **rule)).status == "optimal"


@pytest.mark.parametrize(
    ("points", "radius", "place"),
    [([(0, 0), (2, 0), (9, 9)], 1, (1, 0)), ([(0, 0), (6, 8), (6, 0), (20, 3)], 5, (3, 4))],
)
def test_a_cover_that_only_one_point_achieves_is_found(points, radius, place):
    result = solve(
        Problem(points, objective=locbb.MaxCover(radius), region=Box((-1.3, -2.1), (21, 11)))
    )
    assert (result.status, result.value) == ("optimal", len(points) - 1)
    np.testing.assert_allclose(result.locations, [place], atol=1e-7)


def test_discs_that_miss_by_a_rounding_give_no_false_proof():
    problem = Problem([(0, 0), (2 + 1e-15, 0)], objective=locbb.MaxCover(1))
    result = solve(problem)
    assert (result.status, result.value, round(result.bound)) == ("feasible", 1, 2)
    assert "jump" in result.message


def test_min_cover_may_stand_on_the_circles():
    problem = Problem([(0, 0), (2, 0)], objective=locbb.MinCover(1))
    result = solve(problem)
    assert (result.status, result.value, result.locations.tolist()) == ("optimal", 0, [[1, 0]])


def test_poles_end_with_a_true_status():
    assert solve(Problem(POINTS, [1, 1, 1, -1], objective=locbb.Nuisance())).status == "unbounded"
    assert solve(Problem(POINTS, objective=Custom(np.log))).status == "unbounded"
    assert solve(Problem([(1, 1)], objective=locbb.Nuisance())).status == "unknown"
    for p in (1, 2):
        huff = Problem(POINTS, [9, 1, 1, 5], objective=locbb.Huff([(0.1, 0), (2, 2)]), p=p)
        result = solve(huff)
        assert result.status == "optimal"
        assert 9 < huff.evaluate([(0, 0)] * p) <= result.value < 11
