"""Limits, callbacks, interrupts, threads, forks and memory."""

import multiprocessing
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import locbb


def signed(n, p=2, seed=5):
    rng = np.random.default_rng(seed)
    return locbb.Problem(rng.random((n, 2)), rng.uniform(-0.9, 1, n), p=p)


def answer(result):
    return result.status, result.value, result.bound, result.locations.tolist(), result.stats.nodes


@pytest.fixture(scope="module")
def proven():
    return locbb.solve(signed(100), threads=1)


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"node_limit": 1}, "node_limit"),
        ({"node_limit": 300}, "node_limit"),
        ({"time_limit": 0}, "time_limit"),
        ({"memory_limit": 500}, "memory_limit"),
        ({"callback": lambda progress: progress.nodes > 100}, "stopped"),
    ],
)
@pytest.mark.parametrize("method", ["auto", "triangles"])
def test_a_solve_cut_short_says_so_and_keeps_a_valid_bound(proven, options, status, method):
    result = locbb.solve(proven.problem, method=method, **options)
    assert result.status == status
    assert result.bound <= proven.value <= result.value + 1e-6
    assert result.stats.nodes <= options.get("node_limit", np.inf)
    assert result.gap > 0
    assert proven.problem.is_feasible(result.locations)


def test_little_memory_still_gives_the_proof(proven):
    result = locbb.solve(proven.problem, memory_limit=40_000)
    assert (result.status, result.value) == ("optimal", pytest.approx(proven.value, rel=1e-6))
    assert result.stats.peak_queue < 250 < proven.stats.peak_queue


def test_a_tolerance_of_zero_ends_honestly():
    result = locbb.solve(signed(30, p=1), rtol=0, atol=0)
    assert (result.status, "rounding" in result.message) == ("feasible", True)
    assert 0 < result.value - result.bound < 1e-9


def test_the_callback_sees_what_the_history_keeps(proven):
    seen = []
    result = locbb.solve(proven.problem, callback=seen.append)
    assert answer(result) == answer(proven)
    assert [moment[:3] for moment in seen] == [moment[:3] for moment in proven.stats.history[:-1]]
    values, bounds = np.array(seen)[:, :2].T
    assert (np.diff(values) <= 0).all()
    assert (np.diff(bounds) >= 0).all()


def test_an_error_in_the_callback_reaches_the_caller(proven):
    with pytest.raises(ZeroDivisionError):
        locbb.solve(proven.problem, callback=lambda _: 1 / 0)


def test_threads_do_not_change_the_answer(proven):
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(lambda n: locbb.solve(proven.problem, threads=n), [2, 3, 2, 7])
    assert [answer(result) for result in results] == [answer(proven)] * 4


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_can_solve(proven):
    locbb.solve(proven.problem, threads=2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        child = pool.apply_async(locbb.solve, (proven.problem,), {"threads": 2}).get(timeout=120)
    assert answer(child) == answer(proven)


def test_ctrl_c_interrupts_and_the_next_solve_works(proven):
    endless = signed(3000, p=4)
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        locbb.solve(endless, method="boxes", time_limit=600)
    assert answer(locbb.solve(proven.problem)) == answer(proven)


def run_python(code):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_million_points_fit_in_300_megabytes():
    status, kilobytes = run_python(
        "import re, numpy as np, locbb\n"
        "rng = np.random.default_rng(0)\n"
        "problem = locbb.Problem(rng.random((10**6, 2)), rng.uniform(-1, 1, 10**6))\n"
        "result = locbb.solve(problem, threads=2)\n"
        "print(result.status, re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1])"
    ).split()
    assert status == "optimal"
    assert int(kilobytes) < 300_000


def test_a_plain_solve_loads_only_numpy():
    loaded = run_python(
        "import sys, locbb; locbb.solve(locbb.Problem([(0, 0), (1, 2)])); print(*sys.modules)"
    )
    assert not {"scipy", "shapely", "clarabel", "matplotlib", "pandas"} & set(loaded.split())


def test_every_vector_instruction_was_inlined():
    """One that is left as a function makes its kernel ten times slower, and changes no result."""
    assert b"_mm512_" not in Path(locbb._core.__file__).read_bytes()
