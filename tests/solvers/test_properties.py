"""Random problems across objective, metric, region, constraints, p, method and stopping point.

`LOCBB_ROUNDS=300 pytest tests/solvers/test_properties.py` is the long mode.
"""

import contextlib
import os

import numpy as np
import pytest
import shapely
from scipy.optimize import minimize

import locbb
from tests.cases.points import METRICS, OBJECTIVES, REGIONS, STEEP, VAST, Case

ROUNDS = int(os.environ.get("LOCBB_ROUNDS", "1"))
ENOUGH = 200_000


def seeds(count, *key):
    """Seeds that differ between tests, so that no two draw the same problems."""
    return [[*"".join(map(str, key)).encode(), i] for i in range(count * ROUNDS)]


def agree(case, first, second, factor=1.0):
    """Neither result beats the other's bound. The second's values are `factor` times larger."""
    if "infeasible" in (first.status, second.status):
        assert first.locations is None, case
        assert second.locations is None, case
    for a, b in ((first.bound * factor, second.value), (second.bound, first.value * factor)):
        slop = 1e-9 * (second.problem.scale + abs(b))  # moved points are rounded
        assert not case.sign * a > case.sign * b + slop, (case, first, second)


@pytest.mark.parametrize("name", OBJECTIVES)
def test_no_feasible_choice_beats_the_bound_wherever_the_search_stops(name):
    for seed in seeds(12, "stop", name):
        case = Case(seed, name=name)
        method = case.rng.choice(["auto", "boxes", "triangles"])
        limit = int(10 ** case.rng.uniform(0, 3.5))
        case.check(locbb.solve(case.problem, method=method, node_limit=limit), count=300)


@pytest.mark.parametrize("region", VAST)
def test_a_vast_region_keeps_the_promises_with_every_constraint(region):
    for seed in seeds(16, "vast", region):
        rng = np.random.default_rng([*seed, 1])
        name = rng.choice(OBJECTIVES + STEEP + ["weber"] * 6)
        metric = ["euclidean", "euclidean", *METRICS[:-1]][rng.integers(7)]
        p, n = int(rng.choice([1, 1, 1, 2, 2, 3])), int(rng.choice([1, 3, 3, 5, 9]))
        case = Case(seed, name=name, metric=metric, region=region, p=p, n=n, extreme=True)
        case.check(locbb.solve(case.problem, node_limit=3000), count=200)


@pytest.mark.parametrize("name", [*STEEP, "weber", "center", "cube", "maxcover"])
def test_steep_costs_and_heavy_points_are_not_lost_in_the_tolerance(name):
    for seed in seeds(10, "steep", name):
        case = Case(seed, name=name, p=[1, 1, 2, 2, 3][seed[-1] % 5], n=9, extreme=True)
        case.check(locbb.solve(case.problem, node_limit=3000), count=200)


@pytest.mark.parametrize("method", ["auto", "boxes", "alternate", "local", "voronoi", "arcs"])
def test_every_method_that_takes_a_problem_keeps_the_promises_for_any_p(method):
    taken = 0
    for seed in seeds(12, "any", method):
        rng = np.random.default_rng(seed)
        special = {"name": rng.choice(["weber", "center", "cube"]), "metric": "euclidean"}
        p = 1 if method == "arcs" else int(rng.integers(1, 6))
        case = Case(seed, p=p, **special if rng.random() < 0.5 else {})
        limit = int(10 ** rng.uniform(0, 3.3))
        with contextlib.suppress(locbb.UnsupportedError):
            case.check(locbb.solve(case.problem, method=method, node_limit=limit), 300)
            taken += 1
    assert taken


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("name", OBJECTIVES)
def test_the_optimum_is_proven_and_sampling_with_a_polish_reaches_it(name, p):
    """Sampling may miss a narrow optimum, but not in every problem.

    The last three digits of a pair take most of its time, and sampling cannot check them.
    """
    reached = 0
    for seed in seeds(3, "proof", name, p)[:3]:
        case = Case(seed, name=name, p=p, n=9, metric="euclidean", region="box", rules=False)
        result = locbb.solve(case.problem, rtol=1e-6 if p == 1 else 1e-3)
        assert result.status == "optimal", (case, result)
        choices = case.samples(5000)
        values = case.sign * case.values(choices)
        lower, upper = np.tile(np.reshape(case.shape.bounds, (2, 2)), p)

        def objective(x, case=case, lower=lower, upper=upper):
            return case.sign * case.values(np.clip(x, lower, upper).reshape(1, p, 2))[0]

        options = {"xatol": 1e-5 * case.zoom, "fatol": np.inf, "maxfev": 300 * p}
        best = np.inf
        for start in choices[np.argsort(values)[:2]].reshape(-1, 2 * p):
            options["initial_simplex"] = start + 0.02 * case.zoom * np.eye(2 * p + 1, 2 * p)
            best = min(best, minimize(objective, start, method="Nelder-Mead", options=options).fun)
        size = abs(result.value) + 0.01 * case.problem.scale
        assert case.sign * result.bound <= best + 1e-10 * size
        reached += best <= case.sign * result.value + 0.02 * size
    assert reached


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("region", REGIONS)
def test_boxes_and_triangles_agree(metric, region):
    for seed in seeds(2, "methods", metric, region):
        case = Case(seed, metric=metric, region=region, p=1)
        results = [
            locbb.solve(case.problem, method=m, node_limit=ENOUGH) for m in ("boxes", "triangles")
        ]
        agree(case, *results)
        for result in results:
            case.check(result, count=300)


@pytest.mark.parametrize("name", ["weber", "median", "center", "maximin", "circle", "range"])
def test_reordering_moving_turning_and_scaling_change_nothing(name):
    for seed in seeds(8, "motion", name):
        case = Case(seed, name=name, p=1)
        rng, spherical = case.rng, case.metric == "sphere"
        angle = rng.uniform(0, 7) if case.metric == "euclidean" else np.pi / 2 * rng.integers(4)
        zoom = 1.0 if spherical else 10 ** rng.uniform(-6, 6)
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        matrix = np.diag([1, -1]) if spherical else zoom * turn
        shift = (
            (rng.uniform(-100, 0), 0) if spherical else zoom * case.zoom * rng.normal(size=2) * 100
        )

        def move(xy, matrix=matrix, shift=shift):
            return xy @ matrix + shift

        order, arguments = rng.permutation(len(case.points)), dict(case.arguments)
        for key in ("region", "exclude"):
            arguments[key] = arguments[key] and shapely.transform(arguments[key], move)
        arguments["min_distance"] = zoom * np.broadcast_to(case.min_distance, len(order))[order]
        arguments["existing"] = move(case.existing)
        moved = locbb.Problem(move(case.points)[order], case.weights[order], **arguments)
        results = (locbb.solve(problem, node_limit=ENOUGH) for problem in (case.problem, moved))
        agree(case, *results, factor=zoom)
