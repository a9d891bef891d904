"""Ctrl-C does not wait for a long step, and what it leaves behind harms nothing.

`benchmarks/stopping.py` measures the delay.
"""

import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import locbb
from locbb.solvers.aside import aside


def long_steps(n, terms):
    def waves(d):
        return sum(np.sin(k * d) / k for k in range(1, terms))

    return locbb.Problem(np.random.default_rng(0).random((n, 2)), objective=locbb.Custom(waves))


def test_signals_are_handled_in_the_middle_of_a_step():
    """A search of one node has no moment between steps."""
    problem, handled, done = long_steps(30_000, 20), [], threading.Event()
    signal.signal(signal.SIGINT, lambda _, frame: handled.append(frame.f_code.co_qualname))

    def nag():
        while not done.wait(0.002):
            signal.raise_signal(signal.SIGINT)

    thread = threading.Thread(target=nag)
    thread.start()
    try:
        locbb.solve(problem, node_limit=1)
    finally:
        done.set()
        thread.join()
    assert handled.count("Search.solve") > 8


def test_the_callback_of_a_large_model_runs_on_the_calling_thread_and_is_obeyed():
    problem, seen = long_steps(2500, 3), []

    def watch(progress):
        seen.append((threading.get_ident(), progress[:3]))

    watched, plain = locbb.solve(problem, callback=watch), locbb.solve(problem)
    assert seen == [(threading.get_ident(), each[:3]) for each in plain.stats.history[:-1]]
    assert (watched.status, watched.value) == ("optimal", plain.value)
    stopped = locbb.solve(problem, callback=lambda _: True)
    assert (stopped.status, stopped.stats.nodes) == ("stopped", 1)
    with pytest.raises(ZeroDivisionError):
        locbb.solve(problem, callback=lambda _: 1 / 0)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_an_interrupted_search_ends_its_thread():
    rng = np.random.default_rng(0)
    endless = locbb.Problem(rng.random((3000, 2)), objective=locbb.Gini(), p=4)
    before, deadline = set(os.listdir("/proc/self/task")), time.monotonic() + 60
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        locbb.solve(endless, method="boxes", threads=1)
    while set(os.listdir("/proc/self/task")) - before:
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_work_aside_is_not_waited_for():
    release, finished = threading.Event(), threading.Event()
    steps = aside(lambda: (release.wait(60), finished.set()), "waiting")
    assert next(steps) == "waiting"
    steps.close()
    assert not finished.is_set()
    release.set()


SLOW_EXIT = """
import signal, threading, time, numpy as np, locbb
rng = np.random.default_rng(0)
points = rng.random((100_000, 2))

class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(1.5)

slow = Slow()
"""


@pytest.mark.parametrize(
    "program",
    [
        """
problem = locbb.Problem(points, objective=locbb.Gini(), p=2)
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
try:
    locbb.solve(problem, callback=lambda _: False)
except KeyboardInterrupt:
    print("left")
""",
        """
for n in (300, 100_000):
    problem = locbb.Problem(points[:n], objective=locbb.Gini(), p=2)
    threading.Thread(target=locbb.solve, args=[problem], daemon=True).start()
time.sleep(0.3)
print("left")
""",
        """
w, v = rng.random((2, 150, 150))
problem = locbb.LinkedProblem(points[:150], w, np.triu(v, 1), metric="manhattan")
calls = iter([False])
print(locbb.solve(problem, callback=lambda _: next(calls, True)).status.replace("stopped", "left"))
""",
    ],
    ids=["interrupted", "daemon", "library"],
)
def test_a_thread_that_outlives_its_solve_lets_python_exit(program):
    ended = subprocess.run(
        [sys.executable, "-c", SLOW_EXIT + program], capture_output=True, text=True
    )
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "left\n", "")
