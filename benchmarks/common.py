"""Instances, timing and tables that the benchmarks share."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import locbb


def signed(n, seed):
    """Points in the unit square with weights in [-1, 1], after Suzuki and Drezner (2013)."""
    rng = np.random.default_rng([n, seed])
    return rng.random((n, 2)), rng.uniform(-1, 1, n)


def timed(function, budget=0.5):
    """The result of `function` and its best time, over one to five runs that fit `budget`."""
    times = []
    while not times or (len(times) < 5 and sum(times) < budget):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return result, min(times)


def prove(points, weights, *, options=None, **model):
    """A proven result and its seconds, counted from before the problem is built."""
    result, seconds = timed(
        lambda: locbb.solve(locbb.Problem(points, weights, **model), **options or {})
    )
    assert result.status == "optimal", result
    return result, seconds


def paper_tolerance(weights):
    return {"rtol": 0, "atol": 1e-6 * np.abs(weights).sum()}


def in_fresh_process(function, *arguments):
    """The result of `function`, and the peak memory of a Linux process that does only that."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_with_memory, function, *arguments).result()


def _with_memory(function, *arguments):
    result, status = function(*arguments), Path("/proc/self/status").read_text()
    return result, f"{int(status.split('VmHWM:')[1].split()[0]) / 1000:.0f} MB"


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values), axis=0)))


def duration(seconds):
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def ratio(times):
    return f"{times:,.0f}×" if times >= 10 else f"{times:.2g}×"


def table(title, header, rows):
    """Print a Markdown table, a row as soon as it is measured."""
    print(f"\n### {title}\n\n| {header} |\n|{'---|' * len(header.split('|'))}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
