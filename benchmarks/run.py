"""Every benchmark, one after the other: `python benchmarks/run.py [DATA]`, or `make bench`."""

import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from locbb import _core

PACKAGES = [
    "locbb",
    "numpy",
    "scipy",
    "maingopy",
    "pyscipopt",
    "spopt",
    "kmedoids",
    "highspy",
    "cvxpy",
    "clarabel",
    "pandas",
]
TAKES_DATA = {
    "peers": False,
    "search": True,
    "many": True,
    "sites": True,
    "capacities": True,
    "linked": False,
    "globe_and_roads": False,
    "reading": False,
    "cluster": False,
    "stopping": False,
    "shares": False,
}


def main(*data):
    print(f"{platform.machine()}, {os.cpu_count()} cores, {_core.simd()}")
    print(", ".join(f"{package} {version(package)}" for package in PACKAGES), flush=True)
    for name, takes_data in TAKES_DATA.items():
        script = Path(__file__).with_name(f"{name}.py")
        subprocess.run([sys.executable, script, *(data if takes_data else ())], check=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
