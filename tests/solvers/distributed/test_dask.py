"""A real Dask cluster on loopback: a scheduler, and two workers in processes of their own."""

import os
import signal

import pytest
from distributed import Client, LocalCluster

import locbb
from tests.api.test_running import answer, signed
from tests.solvers.distributed.test_executors import Scripted, assert_agree, solve
from tests.solvers.many.test_tree import hard

pytestmark = pytest.mark.filterwarnings("error:the executor lost a task")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        local_directory=tmp_path_factory.mktemp("dask"),
    )
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture
def executor(client):
    client.wait_for_workers(2, timeout=120)
    return client.get_executor(pure=False)


@pytest.fixture(scope="module")
def shared():
    result = solve(signed(150), Scripted())
    assert_agree(result, solve(result.problem, None))
    return result


def tasks_done(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


def test_the_branching_for_many_facilities_is_shared(client, executor):
    before = tasks_done(client)
    assert answer(locbb.solve(hard(), executor=executor)) == answer(locbb.solve(hard()))
    assert sum(tasks_done(client).values()) > sum(before.values()) + 2


def test_a_search_is_shared_by_both_workers(client, executor, shared):
    before = tasks_done(client)
    assert answer(solve(shared.problem, executor)) == answer(shared)
    assert sum(count > before[worker] for worker, count in tasks_done(client).items()) == 2


def test_solve_many(executor):
    problems = [signed(n, p=1) for n in range(5, 60, 9)]
    results = locbb.solve_many(problems, executor=executor)
    assert list(map(answer, results)) == list(map(answer, locbb.solve_many(problems)))


def test_frontier(client, executor):
    problem, before = signed(30, p=1), sum(tasks_done(client).values())
    theirs, ours = locbb.frontier(problem, executor=executor), locbb.frontier(problem)
    assert list(map(answer, theirs.results)) == list(map(answer, ours.results))
    assert sum(tasks_done(client).values()) == before + len(ours.results)


def test_a_worker_killed_in_mid_solve_changes_nothing(client, executor, shared):
    process_of, killed = client.run(os.getpid), []

    def kill_a_busy_worker(progress):
        if not killed and (
            busy := [worker for worker, held in client.processing().items() if held]
        ):
            killed.append(process_of[busy[0]])
            os.kill(killed[0], getattr(signal, "SIGKILL", signal.SIGTERM))

    assert answer(solve(shared.problem, executor, callback=kill_a_busy_worker)) == answer(shared)
    assert killed
    assert killed[0] not in client.run(os.getpid).values()
