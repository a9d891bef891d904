"""Costs, capacities and limits, all mixed, against a 0–1 program that is written a second time."""

import json
import os
import pickle
import re
from dataclasses import replace

import numpy as np
import pytest

import locbb
from tests.cases import ruled
from tests.cases.program import INF

ROUNDS = int(os.environ.get("LOCBB_ROUNDS", "1"))
LISTS, FREE = ["matrix", "candidates", "nodes"], ["region", "edges"]

pytestmark = pytest.mark.filterwarnings("ignore::locbb.InputWarning")


def draw(form, seed):
    return getattr(ruled, form)(np.random.default_rng([seed, len(form)]))


def close(value):
    return pytest.approx(value, rel=3e-6, abs=1e-5)


def check_report(problem, result):
    """All that a result says agrees with its allocation, also after pickling."""
    shares, choice = result.allocation.toarray(), (result.locations, result.allocation)
    chosen = {} if result.sites is None else {"sites": result.sites}
    assert problem.is_feasible(*choice, **chosen)
    assert problem.evaluate(*choice, **chosen) == close(result.value)
    largest = np.c_[np.zeros(len(shares)), shares].argmax(axis=1) - 1
    assert result.assignment.tolist() == largest.tolist()
    copy = pickle.loads(pickle.dumps(result))
    assert json.dumps(copy.to_dict(), allow_nan=False) == json.dumps(result.to_dict())
    assert str(copy) == str(result)


def check_cures(case, message):
    """What is called the least, or the greatest, is feasible on a list; and beyond it none is."""
    model, number = case.model, r"(\d[\d.e+-]*\d|\d)"
    changes = {
        "least p": lambda x, step: {"most": x - step},
        "least radius": lambda x, step: {"radius": np.full_like(model.radius, x * 0.999**step)},
        "least max_distance": lambda x, step: {
            "limits": np.where(model.limited, x * 0.999**step, INF)
        },
        "least factor on max_distance": lambda x, step: {
            "limits": model.limits * max(x * 0.999**step * (1 + 1e-12), 1e-99)
        },
        "greatest share": lambda x, step: {"share": x + 0.001 * step},
    }
    assert "relax one of them" not in message
    for what, change in changes.items():
        if found := re.search(f"{what} that would do is {number}", message):
            offered, beyond = (replace(model, **change(float(found[1]), step)) for step in (0, 1))
            assert case.measure or offered.optimum() is not None
            assert beyond.optimum() is None
    if "would not help" in message:
        assert replace(model, most=INF).optimum() is None


@pytest.mark.parametrize("seed", range(100 * ROUNDS))
@pytest.mark.parametrize("form", LISTS)
def test_listed_sites_have_the_optimum_of_the_program(form, seed):
    case = draw(form, seed)
    problem, optimum = case.make(), case.model.optimum()
    result = locbb.solve(problem, threads=1)
    if optimum is None:
        assert result.status == "infeasible"
        return check_cures(case, result.message)
    assert result.status == "optimal", result.message
    assert result.value == close(optimum)
    assert result.bound == close(optimum)
    shares = result.allocation.toarray()
    assert case.model.check(result.sites.tolist(), shares) == close(optimum)
    return check_report(problem, result)


@pytest.mark.parametrize("seed", range(15 * ROUNDS))
@pytest.mark.parametrize("form", FREE)
def test_anywhere_no_bound_beats_a_list_of_places(form, seed):
    case = draw(form, seed)
    problem, listed, sign = case.make(), case.model.optimum(), case.model.sign
    result = locbb.solve(problem, threads=1, rtol=1e-4, node_limit=2000)
    if listed is not None:
        assert result.locations is not None, result.message
        assert sign * result.bound <= sign * listed + 1e-5 + 1e-6 * abs(listed)
    if result.status == "infeasible":
        check_cures(case, result.message)
    if result.locations is not None:
        opened, shares = range(len(result.locations)), result.allocation.toarray()
        assert case.at(result.locations).check(opened, shares, 1e-8) == close(result.value)
        check_report(problem, result)


@pytest.mark.parametrize("seed", range(8 * ROUNDS))
@pytest.mark.parametrize("form", LISTS)
def test_a_frontier_has_the_optimum_for_each_number(form, seed):
    case = draw(form, 10**6 + seed)
    curve = locbb.frontier(case.make(), p=range(1, 6), threads=1)
    for p, result in zip(curve.counts.tolist(), curve.results, strict=True):
        model = replace(case.model, least=p, most=p)
        if (optimum := model.optimum()) is None:
            assert result.status == "infeasible"
        else:
            assert (result.status, result.bound) == ("optimal", close(optimum))
            assert model.check(result.sites.tolist(), result.allocation.toarray()) == close(optimum)
            check_report(result.problem, result)
