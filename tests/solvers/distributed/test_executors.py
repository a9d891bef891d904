"""Shared searches and `solve_many`, on threads, processes and executors that misbehave."""

import multiprocessing
import os
import pickle
import signal
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest

import locbb
from locbb.solvers.distributed import rounds
from locbb.solvers.distributed.workers import Workers
from locbb.solvers.exact import search
from tests.api.test_running import answer, signed
from tests.cases.networks import grid
from tests.cases.points import Case


class Scripted(Executor):
    """Runs a task at once, unless `fate(number, future)` takes charge of it by returning true."""

    def __init__(self, fate=lambda number, future: False):
        self.fate, self.futures = fate, []

    def submit(self, task):
        self.futures.append(future := Future())
        if not self.fate(len(self.futures), future):
            future.set_result(task())
        return future


def askew(value):
    """A copy whose arrays lie at odd addresses, as they may after a journey through Dask."""
    buffers = []
    pickled = pickle.dumps(value, 5, buffer_callback=buffers.append)
    return pickle.loads(pickled, buffers=[memoryview(b"." + bytes(b.raw()))[1:] for b in buffers])


def processes():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


def solve(problem, executor, **options):
    return locbb.solve(problem, executor=executor, **{"method": "boxes", **options})


@pytest.fixture(scope="module")
def alone():
    return solve(signed(150), None)


@pytest.fixture(scope="module")
def shared(alone):
    return solve(alone.problem, Scripted())


@pytest.fixture(scope="module")
def pool():
    with processes() as executor:
        yield executor


@pytest.fixture
def tiny_tasks(monkeypatch):
    """So that even small searches take several rounds."""
    for module in (rounds, search):
        monkeypatch.setattr(module, "OPENING", 40)


def assert_agree(result, alone):
    assert result.status == alone.status == "optimal"
    assert result.value == pytest.approx(alone.value, rel=2e-6)
    assert result.value == pytest.approx(alone.problem.evaluate(result.locations), rel=1e-9)
    assert (result.bound - alone.value) * (1 if alone.problem.sense == "min" else -1) <= 0


def test_workers_do_most_of_the_work_and_little_is_wasted(alone):
    executor = Scripted()
    result = solve(alone.problem, executor)
    assert_agree(result, alone)
    theirs = sum(future.result().nodes for future in executor.futures)
    assert 0.8 * result.stats.nodes < theirs < 1.5 * alone.stats.nodes


@pytest.mark.usefixtures("tiny_tasks")
def test_no_sample_beats_a_shared_bound():
    executor = Scripted()
    for seed in range(24):
        case = Case(seed, p=2, n=9)
        limit = [150, 1000, 5000][seed % 3]
        result = solve(case.problem, executor, node_limit=limit)
        case.check(result, count=400)
        assert result.stats.nodes <= limit
    assert len(executor.futures) > 100


def test_the_workers_do_not_change_the_answer(shared, pool):
    for count in (1, 5):
        with ThreadPoolExecutor(count) as threads:
            assert answer(solve(shared.problem, threads)) == answer(shared)
    assert answer(solve(shared.problem, pool)) == answer(shared)


def kinds():
    rng = np.random.default_rng(0)
    points, (edges, lengths, _) = rng.random((40, 2)), grid(6, rng)
    reach = locbb.Custom(lambda d: np.exp(-5 * d) * np.linspace(1, 2, 40), sense="max")
    yield "triangles", signed(40)
    yield "auto", signed(60)
    yield "boxes", locbb.Problem(points + 1e6, objective=reach, p=2, min_distance=0.03)
    yield "boxes", locbb.Problem(points * 60, p=2, metric="sphere")
    yield "boxes", locbb.Problem(points, p=2, region="anywhere")
    yield "segments", locbb.NetworkProblem(edges, lengths, objective=locbb.Variance(), p=2)


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("tiny_tasks")
@pytest.mark.parametrize(("method", "problem"), list(kinds()))
def test_every_kind_of_search_travels_to_other_processes(pool, method, problem):
    result, alone = solve(problem, pool, method=method), solve(problem, None, method=method)
    assert_agree(result, alone)
    assert result.stats.nodes != alone.stats.nodes


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("tiny_tasks")
@pytest.mark.parametrize(("method", "problem"), list(kinds()))
def test_arrays_may_arrive_at_any_address(method, problem):
    class Skewing(Scripted):
        def submit(self, task):
            return super().submit(askew(task))

    options = {"method": method, "node_limit": 200}
    expected = solve(problem, Scripted(), **options)
    assert answer(solve(askew(problem), Skewing(), **options)) == answer(expected)


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"node_limit": 1}, "node_limit"),
        ({"node_limit": 1030}, "node_limit"),
        ({"node_limit": 7000}, "node_limit"),
        ({"time_limit": 0}, "time_limit"),
        ({"memory_limit": 500}, "memory_limit"),
        ({"callback": lambda progress: progress.nodes > 4000}, "stopped"),
    ],
)
def test_a_shared_solve_cut_short_keeps_a_valid_bound(alone, options, status):
    result = solve(alone.problem, Scripted(), **options)
    assert result.status == status
    assert result.bound < alone.value <= result.value + 1e-5
    assert result.stats.nodes <= options.get("node_limit", np.inf)


def test_little_memory_still_gives_the_proof(alone, shared):
    result = solve(alone.problem, Scripted(), memory_limit=20_000)
    assert_agree(result, alone)
    assert result.stats.peak_queue < 20_000 / 72 < shared.stats.peak_queue


@pytest.mark.usefixtures("tiny_tasks")
def test_searches_without_a_proof_end_as_they_do_alone():
    corners = [(0, 0), (1, 0), (0, 1), (1, 1)]
    touching = locbb.Problem([(0, 0), (0.2, 0.3), (2**0.5, 0)], objective=locbb.MaxCover(0.5**0.5))
    cases = [
        (locbb.Problem(corners, p=3, separation=1.1), {}, "infeasible"),
        (signed(30), {"rtol": 0, "atol": 0}, "feasible"),
        (touching, {}, "feasible"),
    ]
    for problem, options, status in cases:
        executor = Scripted()
        result, alone = solve(problem, executor, **options), solve(problem, None, **options)
        assert (result.status, result.message) == (status, alone.message)
        assert executor.futures


def test_value_and_bound_only_approach_each_other(shared):
    seen = []
    assert answer(solve(shared.problem, Scripted(), callback=seen.append)) == answer(shared)
    assert [moment[:3] for moment in seen] == [moment[:3] for moment in shared.stats.history[:-1]]
    values, bounds, nodes, _ = np.array(seen).T
    assert (np.diff(values) <= 1e-12).all()
    assert (np.diff(bounds) >= 0).all()
    assert nodes[-1] == shared.stats.nodes


def fail_often(number, future):
    if number % 3 == 0:
        future.set_exception(OSError("the worker is gone"))
    return number % 3 == 0


def refuse(number, future):
    raise RuntimeError("cannot schedule new futures after shutdown")


def fall_silent(number, future):
    return number > 3


@pytest.mark.parametrize(
    "fate", [fail_often, refuse, fall_silent, lambda number, future: future.cancel()]
)
def test_a_lost_task_changes_nothing(shared, fate, monkeypatch):
    monkeypatch.setattr(rounds, "_PATIENCE", 0.1)
    with pytest.warns(UserWarning, match="lost a task") as warned:
        assert answer(solve(shared.problem, Scripted(fate))) == answer(shared)
    assert len(warned) == 1


def test_a_broken_process_pool_changes_nothing(shared):
    def crash(progress):
        if progress.nodes > 3000:
            with suppress(RuntimeError):
                pool.submit(os._exit, 1).exception()

    with processes() as pool, pytest.warns(UserWarning, match="BrokenProcessPool"):
        assert answer(solve(shared.problem, pool, callback=crash)) == answer(shared)


@pytest.mark.parametrize(
    ("options", "status"),
    [({"time_limit": 1}, "time_limit"), ({"callback": lambda now: now.seconds > 1}, "stopped")],
)
def test_tasks_that_never_return_still_count_in_the_bound(alone, options, status):
    executor = Scripted(fall_silent)
    result = solve(alone.problem, executor, **options)
    assert result.status == status
    for found in (future.result() for future in executor.futures[:3]):
        assert result.bound <= found.open[:, 0].min(initial=found.closed_bound)
    assert result.bound <= solve(alone.problem, None, node_limit=1100).bound + 1e-9
    assert all(future.cancelled() for future in executor.futures[3:])


def test_ctrl_c_interrupts_and_cancels_the_tasks(alone):
    def interrupt(number, future):
        if number == 1:
            threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
        return True

    executor = Scripted(interrupt)
    with pytest.raises(KeyboardInterrupt):
        solve(alone.problem, executor)
    assert all(future.cancelled() for future in executor.futures)


@pytest.mark.usefixtures("tiny_tasks")
def test_side_questions_stay_local():
    executor, rng = Scripted(), np.random.default_rng(0)
    result = solve(locbb.Problem(rng.random((50, 2)), min_distance=2), executor)
    assert "largest clearance" in result.message
    assert not executor.futures


@pytest.mark.filterwarnings("error")
def test_solve_many_gives_what_solve_does_in_order(pool, capsys):
    problems = [signed(n, p=1) for n in (300, 5, 40)]
    problems.append(locbb.LinkedProblem([(0, 0), (4, 0), (0, 3)], [[1, 1, 1]]))
    expected = [answer(locbb.solve(problem, rtol=1e-3)) for problem in problems]
    for executor in (None, Scripted(), pool):
        results = locbb.solve_many(iter(problems), executor=executor, rtol=1e-3, progress=True)
        assert [answer(result) for result in results] == expected
        assert all(result.problem is own for result, own in zip(results, problems, strict=True))
    assert capsys.readouterr().err.endswith("solved 4 of 4\n")
    assert locbb.solve_many([], executor=pool) == []


def test_solve_many_survives_lost_tasks():
    problems = [signed(n, p=1) for n in range(5, 12)]
    with pytest.warns(UserWarning, match="the worker is gone"):
        results = locbb.solve_many(problems, executor=Scripted(fail_often))
    assert list(map(answer, results)) == list(map(answer, locbb.solve_many(problems)))


def test_ctrl_c_stops_solve_many_on_threads():
    begun, last = threading.Event(), []

    def interrupt(progress):
        last.append(progress)
        if not begun.is_set():
            begun.set()
            threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()

    options = {"method": "boxes", "node_limit": 10**6, "callback": interrupt}
    with ThreadPoolExecutor(1) as threads, pytest.raises(KeyboardInterrupt):
        locbb.solve_many([signed(3000, p=4)] * 3, executor=threads, **options)
    assert last[-1].nodes < 10**6 / 2


@pytest.mark.filterwarnings("error")
def test_bad_input_is_named(pool):
    good = signed(5, p=1)
    with pytest.raises(locbb.InputError, match="get_executor"):
        locbb.solve(good, executor=4)
    with pytest.raises(locbb.InputError, match="use solve"):
        locbb.solve_many(good)
    with pytest.raises(locbb.InputError, match=r"problems\[1\] must be"):
        locbb.solve_many([good, [(0, 0)]], executor=pool)
    with pytest.raises(locbb.InputError, match="rtol"):
        locbb.solve_many([good], executor=pool, rtol=-1)
    with pytest.raises(locbb.InputError, match="callback"):
        locbb.solve_many([good], executor=pool, callback=3)
    with pytest.raises(locbb.UnsupportedError, match=r"problems\[1\]"):
        locbb.solve_many([good, locbb.Problem(np.eye(3))], executor=pool, method="triangles")


@pytest.mark.filterwarnings("error:the executor lost a task")
def test_time_without_tasks_is_not_held_against_the_workers():
    with ThreadPoolExecutor(1) as executor:
        workers = Workers(executor, patience=30)
        workers._heard -= 60
        results = workers.results([lambda: time.sleep(0.05) or threading.get_ident()])
        assert [each for each in results if each] != [threading.get_ident()]
