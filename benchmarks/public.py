"""Readers for public instances, which are not included.

`DATA` is a folder with TSPLIB's `.tsp` files, OR-Library's `pmed*.txt`, `cap*.txt` and
`pmedcap*.txt`, and the tables `uscounty.csv` and `us-cities-top-1k.csv`, at any depth.
"""

from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

import locbb


class Data:
    def __init__(self, folder):
        self.folder = folder and Path(folder)

    def path(self, name):
        """Raises `FileNotFoundError`, so that a table can be left out."""
        found = self.folder and next(self.folder.rglob(name), None)
        if not found:
            raise FileNotFoundError(name)
        return found

    def _numbers(self, name):
        return np.array(self.path(f"{name}.txt").read_text().split(), float)

    def tsplib(self, name):
        text = self.path(f"{name}.tsp").read_text().partition("NODE_COORD_SECTION")[2]
        return np.array(text.removesuffix("\n").partition("EOF")[0].split(), float).reshape(-1, 3)[
            :, 1:
        ]

    def places(self, name, weight):
        """Longitudes and latitudes with their weights."""
        problem = locbb.Problem(self.path(name), weight)
        return np.array(problem.points), np.array(problem.weights)

    def pmed(self, number):
        """The shortest paths, and p. Of two lengths for one edge, the later holds."""
        numbers = self._numbers(f"pmed{number}").astype(int)
        size, _, p = numbers[:3]
        edges = {frozenset(ends): length for *ends, length in numbers[3:].reshape(-1, 3).tolist()}
        lengths = np.zeros((size + 1, size + 1))
        for ends, length in edges.items():
            lengths[min(ends), max(ends)] = length
        return shortest_path(lengths[1:, 1:], directed=False), int(p)

    def cap(self, number):
        """The cost of each customer at each site, and the sites' and customers' other numbers."""
        numbers = self._numbers(f"cap{number}")
        sites = int(numbers[0])
        capacity, opening = numbers[2 : 2 + 2 * sites].reshape(-1, 2).T
        customers = numbers[2 + 2 * sites :].reshape(-1, 1 + sites)
        rules = {"capacity": capacity, "loads": customers[:, 0], "split": True}
        return customers[:, 1:], {"opening_cost": opening, **rules}

    def pmedcap(self, number):
        """Distances rounded down, the rules, and the optimum that the file states."""
        numbers = self._numbers(f"pmedcap{number:02}")
        _, optimum, _, p, capacity = numbers[:5]
        rows = numbers[5:].reshape(-1, 4)
        rules = {"p": int(p), "capacity": capacity, "loads": rows[:, 3]}
        return np.floor(cdist(rows[:, 1:3], rows[:, 1:3])), rules, optimum
