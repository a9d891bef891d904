"""The exported names, and the docs' table of what goes with what."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest

import locbb
from locbb.api.solving import METHODS
from tests.cases.points import METRICS, catalogue

MODELS = (Path(__file__).parents[1] / "docs" / "models.md").read_text(encoding="utf-8")

OBJECTIVES = """
    AntiKCentrum Center Custom Detection Expropriation Gini GradualCover Huff InterquartileRange
    KCentrum LimitedDistance MaxCover Maximin MeanDifference Median MedianCircle MinCover Nuisance
    OrderedMedian Power Range SetCover TrimmedMean Variance Weber
"""
OTHERS = """
    Box Frontier InputError InputWarning LinkedProblem MatrixProblem NetworkProblem Problem
    Rectangles Result Status UnsupportedError __version__ frontier read_points solve solve_many
"""


def test_exactly_these_names_are_exported():
    assert sorted(locbb.__all__) == sorted((OBJECTIVES + OTHERS).split())
    assert all(hasattr(locbb, name) for name in locbb.__all__)


def test_the_docs_list_every_objective():
    assert [name for name in OBJECTIVES.split() if f"`{name}(" not in MODELS] == []


KINDS = {
    "rising": {"weber", "power", "cube", "limited", "maxcover", "gradual", "tariff"}
    | {"steep-power", "steep-reach"},
    "convex": {"weber", "cube", "center", "kcentrum", "steep-power"},
    "`Center`": {"center"},
    "none": set(),
}
# Their random parameters decide which kind they are.
UNSETTLED = {"ordered", "trimmed", "antikcentrum", "expropriation", "kcentrum"}
RULES = [
    {},
    {"min_distance": 0.05},
    {"separation": 0.1},
    {"existing": True},
    {"exclude": locbb.Box((0.4, 0.4), (0.6, 0.6))},
]


def documented(method, name, metric, k, p, rule):
    row = re.search(rf"^\| `{method}` \|(.*)", MODELS, re.MULTILINE)[1]
    if name.startswith(("huff", "detection")) and p == 1 and "existing" not in rule:
        name = "gradual"
    objectives, metrics, dimensions, count = (cell.strip() for cell in row.split("|")[:4])
    return (
        (objectives == "all" or any(name in KINDS[kind] for kind in objectives.split(", ")))
        and metrics.lower() in ("all", metric)
        and dimensions in ("any", str(k))
        and count in ("any", str(p))
        and not ("existing" in rule and "without `existing`" in row)
        and not ("exclude" in rule and k > 2)
    )


@pytest.mark.parametrize("method", METHODS)
def test_the_table_of_methods_is_true(method):
    rng = np.random.default_rng(0)
    grid = list(itertools.product(["euclidean"] * 4 + METRICS, [2, 2, 3], [1, 1, 2, 3], RULES))
    grid = [case for case in grid if case[:2] != ("sphere", 3)]
    names = [
        name
        for name in catalogue(rng, 6, 1, 2, np.eye(2), np.ones((1, 2)))
        if name not in UNSETTLED
    ]
    for name in names * 4:
        metric, k, p, rule = grid[rng.integers(len(grid))]
        points = rng.random((6, k))
        objective = catalogue(rng, 6, 1, metric, points, rng.random((2, k)))[name][0]
        rule = {"existing": points[:1] / 2} if "existing" in rule else rule
        try:
            problem = locbb.Problem(points, objective=objective, p=p, metric=metric, **rule)
            result = locbb.solve(problem, method=method, node_limit=50)
            assert result.locations is None or problem.is_feasible(result.locations)
        except locbb.UnsupportedError:
            result = None
        assert (result is not None) == documented(method, name, metric, k, p, rule), (
            name,
            metric,
            k,
            p,
            rule,
        )
