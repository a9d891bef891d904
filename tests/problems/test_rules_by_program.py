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
    """What the message offers is feasible, and where it is called the least, less is not."""
    model, number = case.model, r"(\d[\d.e+-]*\d|\d)"
    assert "relax one of them" not in message
    if found := re.search(r"least p that would do is (\d+)", message):
        assert replace(model, most=int(found[1])).optimum() is not None
        assert replace(model, most=int(found[1]) - 1).optimum() is None
    if "would not help" in message:
        assert replace(model, most=INF).optimum() is None
    if found := re.search(rf"least ([a-z_ ]{{2,}}) that would do is {number}", message):
        changed = {
            "radius": lambda x: {"radius": np.full_like(model.radius, x)},
            "max_distance": lambda x: {"limits": np.where(model.limits < INF, x, INF)},
            "factor on max_distance": lambda x: {
                "limits": model.limits * (x * (1 + 1e-12) or 1e-99)
            },
        }[found[1]]
        assert replace(model, **changed(float(found[2]))).optimum() is not None
        assert replace(model, **changed(float(found[2]) * 0.999)).optimum() is None
    if found := re.search(rf"greatest share that would do is {number}", message):
        assert replace(model, share=float(found[1])).optimum() is not None
        assert replace(model, share=float(found[1]) + 0.001).optimum() is None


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
