"""Whatever the formula, a solve ends with a true bound or raises `InputError`."""

import contextlib
import os
import tracemalloc

import numpy as np
import pytest

import locbb
from locbb import _core
from locbb.solvers.exact.specs import Options, problem_spec

ROUNDS = 150 * int(os.environ.get("LOCBB_ROUNDS", "1"))
POINTS = np.array([(0.0, 0.0), (1.0, 0.25), (0.5, 1.0)])
NUMBERS = [0.0, -0.0, 0.5, 1.0, -1.0, 2.0, 3.0, 65.5, 1e-300, 5e-324, 1e17, 1e300, -1e308]
NUMBERS += [np.inf, -np.inf, np.nan]
UNARY = ["negative", "absolute", "square", "sqrt", "reciprocal", "exp", "log", "log1p"]
UNARY += ["sin", "cos", "tanh"]
BINARY = ["add", "subtract", "multiply", "divide", "power", "minimum", "maximum"]
BINARY += ["less", "less_equal"]


def random_formula(rng):
    """Steps on the distance, earlier steps and extreme numbers, one for all points or one each."""
    plan = []
    for _ in range(rng.integers(1, 7)):
        numbers = rng.choice(NUMBERS[: rng.choice([7, len(NUMBERS)])], rng.choice([1, 3]))
        name = rng.choice([*UNARY, *BINARY, "where"])
        plan.append((name, numbers.squeeze(), rng.integers(len(plan) + 1), rng.integers(3)))

    def phi(d):
        values = [d]
        for name, numbers, earlier, order in plan:
            x, y = values[-1], values[earlier]
            if name == "where":
                values.append(np.where(x < 0.5, y, numbers))
            else:
                operands = (x,) if name in UNARY else [(x, numbers), (numbers, x), (x, y)][order]
                values.append(getattr(np, name)(*operands))
        return values[-1]

    return phi


def test_random_formulas_with_extreme_numbers():
    proven = 0
    for seed in range(ROUNDS):
        rng = np.random.default_rng(seed)
        weights, phi = rng.choice([1.0, 1.0, -2.0], 3), random_formula(rng)
        try:
            objective = locbb.Custom(phi)
            problem = locbb.Problem(POINTS, weights, objective=objective, p=1 + seed % 2)
        except locbb.InputError:
            continue
        result = locbb.solve(problem, node_limit=300)
        assert not np.isnan(result.bound), seed
        proven += result.status == "optimal"
        for choice in rng.dirichlet(np.ones(3), (10, problem.p)) @ POINTS:
            value = problem.evaluate(choice)
            assert not (np.isfinite(value) and result.bound > value + 1e-12 * abs(value)), seed
    assert proven > ROUNDS / 10


def test_the_core_refuses_or_runs_any_list_of_steps():
    spec, accepted = problem_spec(locbb.Problem(POINTS, objective=locbb.Power(2))._instance), 0
    rng = np.random.default_rng(0)

    def step(at):
        name = rng.choice([*UNARY, *BINARY, "where", "input", "?"])
        count = (
            1 + (name in BINARY) + 2 * (name == "where") if rng.random() < 0.9 else rng.integers(5)
        )
        operation = str(name), tuple(rng.integers(at + 1, size=count).tolist())
        return [operation, operation, rng.choice(NUMBERS), rng.choice(NUMBERS, rng.integers(2, 5))][
            rng.integers(4)
        ]

    for _ in range(4 * ROUNDS):
        steps = (("input", (0,)), *map(step, range(1, rng.integers(1, 6))))[rng.random() < 0.1 :]
        with contextlib.suppress(ValueError):
            cost = spec.cost._replace(terms=(steps,))
            model = _core.Model.of_points(spec._replace(cost=cost), "boxes")
            assert not np.isnan(model.search(Options(1e-6, 0, 9, 50, 2**20, 1)).bound), steps
            accepted += 1
    assert ROUNDS < accepted < 3 * ROUNDS


def test_a_long_formula_on_many_points_needs_little_memory():
    rates = np.linspace(1, 2, 40_000)

    def phi(d):
        return sum([np.sqrt(d * rates + k) for k in range(300)])

    points = np.c_[rates, -rates]
    objective = locbb.Custom(phi)
    objective._set(_may_be_undefined=False)  # sampling so many steps would take a minute
    cost = locbb.Problem(points, rates, objective=objective)
    tracemalloc.start()
    value = cost.evaluate([(0, 0)])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert value == pytest.approx(rates @ phi(np.hypot(*points.T)), rel=1e-12)
    assert peak < 80e6  # all steps together hold 290 MB


def test_an_endless_formula_is_refused():
    def phi(d):
        while True:
            d = np.sin(d)

    with pytest.raises(locbb.InputError, match="more than 10,000 steps"):
        locbb.Custom(phi)
