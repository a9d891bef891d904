"""Starts, limits and repeatability, in a region and on a list."""

import numpy as np
import pytest

import locbb
from locbb.api.solving import checked_run, settle
from locbb.solvers.exact.search import prepare_points
from locbb.solvers.general import searches, solve_general
from locbb.solvers.run import Run
from tests.cases.listed import on_sites
from tests.solvers.exact.test_listed import of_table

SQUARE = locbb.Box((0, 0), (1, 1))
GRID = np.indices((11, 11)).reshape(2, -1).T / 10


def uniform(n, seed=0):
    return np.random.default_rng(seed).random((n, 2))


def instance_of(kind, objective, p, n=60, separation=0.0):
    if kind == "list":
        return on_sites(uniform(n), GRID, objective, p, separation=separation)
    rules = {"separation": separation, "region": SQUARE}
    return locbb.Problem(uniform(n), p=p, objective=objective, **rules)._instance


@pytest.mark.parametrize("kind", ["region", "list"])
@pytest.mark.parametrize(("p", "separation"), [(5, 0.68), (9, 0.45), (40, 0.135)])
def test_a_tight_packing_is_found(kind, p, separation):
    instance = instance_of(kind, locbb.Variance(), p, separation=separation)
    assert instance.is_feasible(settle(instance, checked_run(node_limit=500)).locations)


@pytest.mark.parametrize("kind", ["region", "list"])
@pytest.mark.parametrize("objective", [locbb.Gini(), locbb.Detection(0.2)])
@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"time_limit": 0}, "time_limit"),
        ({"time_limit": 0.1}, "time_limit"),
        ({"node_limit": 2}, "node_limit"),
        ({"callback": lambda progress: True}, "stopped"),
    ],
)
def test_a_solve_that_is_cut_short_says_so_and_has_a_choice(kind, objective, options, status):
    instance = instance_of(kind, objective, 12, separation=0.1)
    outcome = settle(instance, checked_run(**options))
    assert outcome.ending == status
    assert instance.is_feasible(outcome.locations)


def test_the_first_choice_reaches_every_point_without_any_time():
    table = np.where(
        np.arange(60)[:, None] % 12 == np.arange(36) % 12, 1 + uniform(60)[:, :1], np.inf
    )
    instance = of_table(table, 13, locbb.Median())
    assert instance.is_feasible(settle(instance, checked_run(time_limit=0)).locations)


@pytest.mark.parametrize("kind", ["region", "list"])
@pytest.mark.parametrize("objective", [locbb.Range(), locbb.Detection(0.2)])
def test_the_result_does_not_depend_on_threads(kind, objective):
    instance = instance_of(kind, objective, 5, n=15)
    one, two = (settle(instance, checked_run(threads=t, node_limit=12_000)) for t in (1, 2))
    assert (one.locations == two.locations).all()
    assert (one.bound, one.nodes) == (two.bound, two.nodes)


def test_a_start_and_a_bound_are_taken():
    instance, start = instance_of("region", locbb.KCentrum(5), 6), uniform(6, seed=1)
    value = instance.evaluate(start)
    outcome = solve_general(instance, Run(rtol=0.2), prepare_points, start, 0.9 * value)
    assert (outcome.value, outcome.bound, outcome.nodes) == (value, 0.9 * value, 0)


def test_a_callback_stops_a_side_question(monkeypatch):
    monkeypatch.setattr(searches, "_SILENCE", 0.0)
    instance = instance_of("region", locbb.Gini(), 2)
    asking = searches.Searches(instance, Run(listeners=(lambda _: True,)), prepare_points)
    assert asking.ask(prepare_points(instance), 1e8).ending == "stopped"
    assert asking.incumbent.ending == "stopped"
