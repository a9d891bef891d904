"""`read_points` beside `pandas.read_csv`, on a million rows."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import locbb
from common import duration, ratio, table, timed

ROWS = 10**6


def cases():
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


def rows(path):
    for name, (frame, options) in cases().items():
        frame.to_csv(path, index=False, **options)
        _, theirs = timed(partial(pd.read_csv, path, **options), budget=2)
        found, ours = timed(partial(locbb.read_points, path), budget=2)
        np.testing.assert_array_equal(found.points, frame.dropna()[["x", "y"]].to_numpy())
        yield name, duration(theirs), duration(ours), ratio(ours / theirs)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        header = "File | pandas | locbb | locbb / pandas"
        table("A million rows (the aim is at most 2×)", header, rows(Path(folder, "points.csv")))
