"""How a search of many facilities runs: its limits, its threads, its workers and its progress."""

import itertools
import multiprocessing
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import locbb
from locbb.solvers.many import tuning
from tests.cases.networks import grid
from tests.solvers.many.engine import uniform


def hard(m=30, p=5, n=60, **model):
    """Random costs leave the relaxation a wide gap."""
    return locbb.MatrixProblem(np.random.default_rng(0).random((n, m)), p=p, **model)


def streets(**model):
    return locbb.NetworkProblem(*grid(6, np.random.default_rng(0))[:2], p=4, **model)


PROBLEMS = {
    "matrix": hard,
    "matrix centre": lambda: hard(objective=locbb.Center()),
    "candidates": lambda: locbb.Problem(uniform(90), p=7, candidates="demand", separation=0.33),
    "region": lambda: locbb.Problem(np.indices((6, 6)).reshape(2, -1).T, p=5),
    "centre": lambda: locbb.Problem(uniform(120), p=7, objective=locbb.Center()),
    "cover": lambda: locbb.Problem(uniform(120), p=9, objective=locbb.MaxCover(0.16)),
    "network": lambda: streets(objective=locbb.Power(2)),
}


def answer(result):
    return result.locations.tolist(), result.value, result.bound, result.stats.nodes


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.mark.filterwarnings("error:the executor lost a task")
@pytest.mark.parametrize("name", PROBLEMS)
def test_threads_and_workers_change_nothing(name, processes):
    problem = PROBLEMS[name]()
    alone = locbb.solve(problem, threads=1, rtol=1e-4)
    assert alone.status == "optimal"
    for options in ({"threads": 3}, {"executor": processes}):
        assert answer(locbb.solve(problem, rtol=1e-4, **options)) == answer(alone)


def test_an_executor_gets_the_branches():
    class Counting(ThreadPoolExecutor):
        tasks = 0

        def submit(self, task):
            self.tasks += 1
            return super().submit(task)

    with Counting(2) as executor:
        result = locbb.solve(hard(), executor=executor)
    choices = np.array(list(itertools.combinations(range(30), 5)))
    table = np.random.default_rng(0).random((60, 30)).T.astype("f4")
    assert executor.tasks > 2
    assert result.value == pytest.approx(table[choices].min(axis=1).sum(axis=1).min())


def test_the_default_effort_ends_alike_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(tuning, "DEFAULT_WORK", 2e8)
    one, three = (locbb.solve(hard(100, 8, 200), threads=threads) for threads in (1, 3))
    assert answer(one) == answer(three)
    assert one.status == "feasible"
    assert "time_limit" in one.message


@pytest.mark.parametrize("objective", [locbb.Weber(), locbb.Center(), locbb.KCentrum(9)])
def test_a_time_limit_lifts_the_default_effort(monkeypatch, objective):
    monkeypatch.setattr(tuning, "DEFAULT_WORK", 1)
    table = np.random.default_rng(0).random((400, 400))
    result = locbb.solve(locbb.MatrixProblem(table, p=15, objective=objective), time_limit=0.5)
    assert result.status == "time_limit"


@pytest.mark.parametrize("name", PROBLEMS)
def test_value_and_bound_only_close_in(name):
    problem, seen = PROBLEMS[name](), []
    result = locbb.solve(problem, callback=seen.append, rtol=1e-4)
    values, bounds, nodes, _ = np.array(seen).T
    sign = 1 if problem.objective.sense == "min" else -1
    assert (np.diff(sign * values[~np.isnan(values)]) <= 0).all()
    assert (np.diff(sign * bounds) >= 0).all()
    assert (np.diff(nodes) >= 0).all()
    assert len(set(bounds)) > 1
    assert (values[-1], bounds[-1]) == (result.value, result.bound)


def test_little_memory_slows_a_proof_and_too_little_ends_it():
    free = locbb.solve(hard(30, 5, 300))
    tight = locbb.solve(hard(30, 5, 300), memory_limit=8000 * free.stats.peak_queue)
    assert (tight.status, tight.value) == ("optimal", pytest.approx(free.value))
    assert tight.stats.peak_queue < free.stats.peak_queue
    starved = locbb.solve(hard(30, 5, 300), memory_limit=100)
    assert starved.status == "memory_limit"
    assert starved.bound <= free.value <= starved.value * (1 + 1e-12)


def test_ctrl_c_leaves_no_thread_behind():
    def interrupt(progress):
        if progress.nodes > 30:
            signal.raise_signal(signal.SIGINT)

    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        locbb.solve(hard(200, 10), threads=3, callback=interrupt)
    while set(threading.enumerate()) - before:
        time.sleep(0.01)


def test_a_pair_with_one_critical_facility_is_proven(monkeypatch):
    monkeypatch.setattr(tuning, "PAIR_NODES", 20)
    rules = {"existing": uniform(2, 1), "min_distance": 0.05}
    problem = locbb.Problem(uniform(80), p=2, objective=locbb.Center(), **rules)
    result, exact = locbb.solve(problem), locbb.solve(problem, method="boxes", node_limit=10**5)
    assert (result.status, result.stats.method) == ("optimal", "covering")
    assert exact.bound <= result.value <= exact.value * (1 + 1e-6)


def test_the_separation_enters_the_bound():
    free, apart = (locbb.Problem(uniform(60), p=5, separation=s) for s in (0, 0.5))
    result = locbb.solve(apart, rtol=0.01)
    assert result.status == "optimal"
    assert apart.is_feasible(result.locations)
    assert result.bound > 1.02 * locbb.solve(free).value


@pytest.mark.parametrize("candidates", [None, "demand"])
def test_facilities_that_cannot_keep_apart_are_infeasible(candidates):
    problem = locbb.Problem(uniform(40), p=6, separation=0.9, candidates=candidates)
    assert locbb.solve(problem).status == "infeasible"


@pytest.mark.parametrize("far", [1e4, 1e9, np.inf])
def test_a_stand_in_for_out_of_reach_changes_nothing(far):
    points = uniform(150)
    table = np.linalg.norm(points - points[:, None], axis=-1)
    plain = locbb.solve(locbb.MatrixProblem(table, p=12))
    result = locbb.solve(locbb.MatrixProblem(np.where(table > 0.3, far, table), p=12))
    assert (result.status, result.value) == ("optimal", pytest.approx(plain.value))
