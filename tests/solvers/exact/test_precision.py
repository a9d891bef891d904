"""Bounds of single cells against extended precision, on hostile geometry, at every SIMD level."""

import math

import numpy as np
import pytest

import locbb
from locbb import _core
from locbb.solvers.exact.specs import Options, problem_spec
from tests.cases.points import METRICS, OBJECTIVES, catalogue, distances

pytestmark = pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="needs long doubles")


@pytest.fixture(params=["scalar", "avx2", "avx512", "neon"])
def level(request, monkeypatch):
    monkeypatch.setenv("LOCBB_SIMD", request.param)
    try:
        _core.simd()
    except ValueError:
        pytest.skip(f"this processor has no {request.param}")


def cell_bound(model, cells):
    """The bound of one tuple of cells, before any split."""
    roots = np.r_[-math.inf, np.ravel(cells)][None]
    return model.search(Options(0, 0, 0.0, 1, 2**20, 1, roots=roots)).bound


def hostile_cell(rng, points, method):
    """A tiny cell or a sliver, often with a demand point on its border, and its vertices."""
    size = (
        10 ** rng.uniform(-15, -1)
        * np.array([1, 10 ** rng.choice([0, -9.0])])[:: rng.choice([1, -1])]
    )
    near = points[rng.integers(len(points))] if rng.random() < 0.6 else rng.uniform(-1, 1, 2)
    lower = near - size * rng.choice([0, 0.5, 1], 2)
    upper = lower + size
    corners = np.array([lower, (upper[0], lower[1]), upper, (lower[0], upper[1])])
    return (
        (np.r_[lower, upper, 0], corners)
        if method == "boxes"
        else (corners[:3].ravel(), corners[:3])
    )


@pytest.mark.usefixtures("level")
@pytest.mark.parametrize("name", OBJECTIVES)
def test_no_point_of_a_cell_beats_its_bound_in_extended_precision(name):
    rng, tight = np.random.default_rng(list(name.encode())), 0
    for metric in ["euclidean", "euclidean", *METRICS]:
        n, p = rng.choice([2, 7, 400 if name == "weber" else 30]), rng.choice([1, 1, 2])
        points = rng.uniform(-1, 1, (n, 2)) * [1, rng.choice([1, 1e-9])]
        weights = 10 ** (rng.uniform(-6, 6, n) * rng.integers(2))
        size = 111 if metric == "sphere" else 1
        objective, formula, signed = catalogue(rng, n, size, metric, points, rng.random((2, 2)))[
            name
        ]
        weights *= rng.choice([-1, 1], n) if signed else 1
        region, method = locbb.Box((-2, -2), (2, 2)), rng.choice(["boxes", "triangles"])
        problem = locbb.Problem(
            points, weights, objective=objective, p=p, metric=metric, region=region
        )
        model, sign = (
            _core.Model.of_points(problem_spec(problem._instance), method),
            problem._instance.cost.sign,
        )
        for _ in range(6):
            cells, vertices = zip(
                *(hostile_cell(rng, points, method) for _ in range(p)), strict=True
            )
            shares = np.vstack(
                [np.eye(len(vertices[0])), rng.dirichlet(np.ones(len(vertices[0])), 4)]
            )
            shares = shares.astype(np.longdouble) / shares.astype(np.longdouble).sum(
                1, keepdims=True
            )
            choices = np.stack([rng.permutation(shares) @ each for each in vertices], axis=1)
            with np.errstate(all="ignore"):
                values = sign * formula(
                    distances(metric, points, choices), weights.astype(np.longdouble)
                )
            least, bound = np.nanmin(values, initial=np.inf), cell_bound(model, cells)
            assert bound <= least, (metric, n, p, cells)
            tight += bound >= least - 1e-6 * (problem.scale + abs(least)) if least < np.inf else 0
    assert tight >= 8, "the bounds are too loose for this test to show anything"


@pytest.mark.usefixtures("level")
def test_the_point_where_circles_touch_is_never_ruled_out():
    """Pythagorean triples put that point exactly on each circle. No other is feasible."""
    for a, b, c in [(3, 4, 5), (5, 12, 13), (20, 21, 29), (119, 120, 169)]:
        homes = np.array([(a, b), (-a, -b), (b, -a), (-b, a)]) / 64 + (0.375, 0.125)
        problem = locbb.Problem(homes, [1, 2, 3, 4], min_distance=c / 64)
        result = locbb.solve(problem)
        assert result.status == "optimal"
        assert result.bound <= 10 * c / 64
        np.testing.assert_allclose(result.locations, [(0.375, 0.125)], atol=1e-8)
