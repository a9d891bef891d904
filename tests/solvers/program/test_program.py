"""The 0–1 program against enumeration, and under every kind of limit."""

import os
import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from locbb.api.judging import judge
from locbb.errors import UnsupportedError
from locbb.instances.costs import WeberCost
from locbb.instances.listed import MatrixInstance
from locbb.instances.service import Capacities
from locbb.solvers.many.budget import Budget
from locbb.solvers.many.program import finish, limits
from locbb.solvers.many.program.objectives import formulate_sum
from locbb.solvers.run import Run
from locbb.status import Status
from tests.solvers.program.cases import Case

ROUNDS = int(os.environ.get("LOCBB_ROUNDS", "1"))


def solved(instance, run=None, known=None, **options):
    budget = Budget(instance, run := run or Run())
    if known is not None:
        budget.incumbent.offer(known.locations, allocation=known.allocation)
    finish(instance, budget, **options)
    return judge(instance, run, budget.outcome("program"))


def crowded(n=40, p=5, split=False):
    rng = np.random.default_rng(0)
    points, loads = rng.random((n, 2)), rng.integers(1, 20, n) * 1.0
    room = Capacities(1.03 * loads.sum() / p, np.empty(0), np.empty((0, n)), loads, split)
    cost = WeberCost(np.ones(n), "min")
    return MatrixInstance(table=cdist(points, points), cost=cost, p=p, capacities=room)


def check(case, outcome, run, best):
    instance = case.instance
    if best == np.inf:
        assert outcome.ending is Status.INFEASIBLE
        return
    slop = 1e-9 * (abs(best) + case.w.max())
    assert outcome.ending is Status.OPTIMAL
    assert instance.is_feasible(outcome.locations, outcome.allocation)
    assert instance.sign * outcome.value == pytest.approx(best, rel=1e-6, abs=slop)
    assert all(instance.sign * each.bound <= best + slop for each in run.history)


@pytest.mark.parametrize("batch", range(10 * ROUNDS))
def test_the_optimum_is_that_of_an_enumeration(batch):
    for seed in range(50 * batch, 50 * batch + 50):
        print(seed)
        case = Case(seed)
        run = Run(atol=1e-9 * case.w.max())
        check(case, solved(case.instance, run), run, case.optimum())


@pytest.mark.parametrize("batch", range(3 * ROUNDS))
def test_the_best_of_some_sites_is_a_start_for_all(batch):
    for seed in range(50 * batch, 50 * batch + 50):
        print(seed)
        case = Case(seed)
        first, second = (Run(atol=1e-9 * case.w.max()) for _ in range(2))
        known = solved(case.instance, first, sites=np.arange(case.m) > 0)
        check(case, known, first, case.optimum(range(1, case.m)))
        check(case, solved(case.instance, second, known), second, case.optimum())


@pytest.mark.parametrize("form", [np.asarray, csr_array])
def test_an_infeasible_rest_proves_the_incumbent(form):
    instance = crowded(12, 3)
    known = solved(instance, Run(rtol=0.5))
    outcome = solved(instance, known=known, pairs=form(np.eye(12, dtype=bool)))
    assert (outcome.value, outcome.bound) == (known.value, known.value)
    assert outcome.ending is Status.OPTIMAL
    assert "word of HiGHS" in outcome.message
    unproven = solved(instance, known=known, pairs=form(np.eye(12, dtype=bool)), proving=False)
    assert unproven.bound == -np.inf


def test_copies_share_a_site():
    instance = crowded(9, 3)
    tripled = replace(instance, table=instance.table[:2].repeat(3, axis=0))

    class Stacking(MatrixInstance):
        def may_stand(self, locations):
            return True

    two = Stacking(
        table=instance.table[:2], cost=instance.cost, p=3, capacities=instance.capacities
    )
    assert solved(two, copies=3).value == pytest.approx(solved(tripled).value)
    assert solved(two).ending is Status.INFEASIBLE


@pytest.mark.parametrize("excess", [3e-9, 1e-8, 1e-7, 1e-6])
def test_a_load_that_barely_does_not_fit_goes_elsewhere(excess):
    loads = np.array([0.3, 0.3, 0.4 + excess])
    room = Capacities(1.0, np.empty(0), np.empty((0, 3)), loads, False)
    table, cost = np.array([[0.0, 0, 0], [1, 2, 3]]), WeberCost(np.ones(3), "min")
    outcome = solved(MatrixInstance(table=table, cost=cost, p=2, capacities=room))
    assert (outcome.value, outcome.ending) == (1, Status.OPTIMAL)


def test_shares_of_whole_costs_are_not_rounded_up():
    room = Capacities(1.0, np.empty(0), np.empty((0, 1)), np.array([2.0]), True)
    cost = WeberCost(np.ones(1), "min")
    instance = MatrixInstance(table=np.array([[0.0], [1]]), cost=cost, p=2, capacities=room)
    findings = formulate_sum(instance, np.arange(2), None).model.search(Budget(instance, Run()), 1)
    assert max(each.bound for each in findings) == pytest.approx(0.5)


def test_a_process_finds_what_a_thread_does_and_both_are_silent(monkeypatch, capfd):
    instance = crowded(10, 3)
    here = solved(instance, Run(threads=2))
    monkeypatch.setattr(limits, "ON_A_THREAD", 0)
    there = solved(instance)
    assert (here.value, here.bound, here.nodes) == (there.value, there.bound, there.nodes)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("options", "ending"),
    [
        ({"time_limit": 0.3}, Status.TIME_LIMIT),
        ({"node_limit": 1, "rtol": 0}, Status.NODE_LIMIT),
        ({"listeners": (lambda progress: progress.value > 0,)}, Status.STOPPED),
        ({"effort": 1e-3}, Status.FEASIBLE),
    ],
)
def test_limits_hold(options, ending):
    instance = crowded(200, 20) if ending is Status.TIME_LIMIT else crowded(16, 5)
    outcome = solved(instance, Run(**options))
    assert outcome.ending in (ending, Status.UNKNOWN if ending is Status.FEASIBLE else ending)


@pytest.mark.parametrize("n", [30, 300])
def test_an_interrupt_leaves_nothing_running(n):
    def interrupt(_):
        if workers := [x for x in threading.enumerate() if x.name == "locbb-highs"]:
            raise KeyboardInterrupt(workers)

    with pytest.raises(KeyboardInterrupt) as raised:
        solved(crowded(n, n // 5), Run(listeners=(interrupt,)))
    for worker in raised.value.args[0]:
        worker.join(10)
        assert not worker.is_alive()


def test_a_large_program_is_refused():
    with pytest.raises(UnsupportedError, match="give a time_limit"):
        solved(crowded(500, 20))
