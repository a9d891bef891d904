"""`read_points` beside `pandas.read_csv`, on a million rows."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import locbb

ROWS = 10**6


def seconds(read: Callable[[], object]) -> float:
    """The best of three runs."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        read()
        times.append(time.perf_counter() - start)
    return min(times)


def cases() -> dict[str, tuple[pd.DataFrame, dict[str, str]]]:
    """Each table, with the options that pandas needs to write it and to read it."""
    rng = np.random.default_rng(0)
    x, y = rng.random((2, ROWS)) * 1000
    full = pd.DataFrame({"x": x, "y": y, "weight": rng.integers(1, 1000, ROWS)})
    short = full.round(6)
    named = short.assign(name=[f"Shop {i}, Main Street" for i in range(ROWS)])
    return {
        "6 decimals": (short, {}),
        "17 digits": (full, {}),
        "semicolons and decimal commas": (short, {"sep": ";", "decimal": ","}),
        "1% of the cells empty": (short.mask(rng.random(short.shape) < 0.01), {}),
        "quoted names": (named, {}),
    }


def main() -> None:
    print("| File | pandas (s) | locbb (s) | Ratio |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "points.csv"
        for name, (frame, options) in cases().items():
            frame.to_csv(path, index=False, **options)
            expected = frame.dropna()[["x", "y"]].to_numpy()
            np.testing.assert_array_equal(locbb.read_points(path).points, expected)
            theirs = seconds(partial(pd.read_csv, path, **options))
            ours = seconds(partial(locbb.read_points, path))
            print(f"| {name} | {theirs:.2f} | {ours:.2f} | {ours / theirs:.1f} |")


if __name__ == "__main__":
    main()
