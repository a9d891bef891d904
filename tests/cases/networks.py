"""Random networks, with distances by Floyd and Warshall and dense samples along the edges."""

import numpy as np

import locbb
from tests.cases.points import OBJECTIVES, catalogue

FADING = ["nuisance", "limited", "maxcover", "mincover", "gradual", "detection"]
FADING += ["huff", "huff-exponential"]
"""The objectives that have a value while a point is out of reach."""


def all_pairs(edges, lengths, count):
    d = np.full((count, count), np.inf)
    np.minimum.at(d, tuple(edges.T), lengths)
    d = np.minimum(d, d.T)
    np.fill_diagonal(d, 0)
    for via in range(count):
        d = np.minimum(d, d[:, via, None] + d[via])
    return d


def grid(side, rng):
    """The edges, lengths and coordinates of a square grid of streets."""
    node = np.arange(side * side).reshape(side, side)
    across, up = (np.c_[nodes[:-1].ravel(), nodes[1:].ravel()] for nodes in (node, node.T))
    edges = np.r_[across, up]
    return edges, rng.uniform(1, 2, len(edges)), np.c_[node.ravel() % side, node.ravel() // side]


class Roads:
    """A random problem with parallel edges, loops and zero lengths. Keywords fix what is drawn."""

    def __init__(self, seed, *, name=None, p=None, count=None, parts=1, rules=True):
        rng = np.random.default_rng(seed)
        self.name = name or OBJECTIVES[rng.integers(len(OBJECTIVES))]
        self.p = p or int(rng.choice([1, 2]))
        count = (count or int(rng.choice([4, 7, 12, 24]))) * parts
        # Node i belongs to the component i mod `parts`.
        tails = np.r_[np.arange(parts, count), rng.integers(count, size=count // 2)]
        below = np.r_[np.arange(parts, count) // parts, np.full(count // 2, count // parts)]
        self.edges = np.c_[tails, rng.integers(below) * parts + tails % parts]
        whole, unit = rng.random() < 0.3, 10.0 ** rng.integers(-3, 4)
        self.lengths = rng.uniform(0.1, 1, len(tails)) * (rng.random(len(tails)) > 0.08)
        self.lengths[0] = 1.0
        self.lengths = np.ceil(self.lengths * 4) if whole else self.lengths * unit
        self.between = all_pairs(self.edges, self.lengths, count)
        size = self.between[np.isfinite(self.between)].max()

        self.weights = np.ones(count) if whole else rng.uniform(0.2, 2, count)
        self.weights[2:][rng.random(count - 2) < 0.25] = 0
        rivals = rng.choice(count, 2)
        n = np.count_nonzero(self.weights)
        objective, self.formula, signed = catalogue(
            rng, n, size, self.between, np.arange(count), rivals
        )[self.name]
        if signed and rng.random() < 0.6:
            self.weights *= rng.choice([-1, 1, 1], count)
        self.radii, self.existing = np.zeros(count), rng.choice(count, 0)
        options = {}
        if rules and rng.random() < 0.4:
            protected = rng.choice(count, count // 3 + 1, replace=False)
            radii = rng.uniform(0.02, 0.3, rng.choice([1, len(protected)])).squeeze() * size
            self.radii[protected] = radii = np.round(radii) if whole else radii
            options = {"protected": protected, "min_distance": radii}
        if rules and rng.random() < 0.3:
            options["existing"] = self.existing = rng.choice(count, 1)
        self.problem = locbb.NetworkProblem(
            self.edges, self.lengths, self.weights, objective=objective, p=self.p, **options
        )
        self.sign = 1 if objective.sense == "min" else -1

    def distances(self, locations):
        edge, t = locations[:, 0].astype(int), locations[:, 1:]
        first, second = self.between[self.edges[edge].T]
        return np.minimum(first + t, second + (self.lengths[edge, None] - t))

    def values(self, distances):
        """The objective for an array (choices, p, nodes)."""
        standing = self.between[self.existing]
        standing = np.broadcast_to(standing, (len(distances), *standing.shape))
        with np.errstate(all="ignore"):
            return self.formula(np.concatenate([distances, standing], axis=1), self.weights)

    def best_sample(self, places):
        """The best value, as minimised, of all choices among about so many evenly spaced places."""
        shares = np.linspace(0, 1, max(2, places // len(self.edges)))
        edge = np.repeat(np.arange(len(self.edges)), len(shares))
        d = self.distances(np.c_[edge, np.outer(self.lengths, shares).ravel()])
        d = np.unique(d[(d >= self.radii).all(axis=1)], axis=0)
        choices = np.indices([len(d)] * self.p).reshape(self.p, -1).T
        d = d[choices[(np.diff(choices) >= 0).all(axis=1)]]
        if self.name not in FADING:
            nearest = np.minimum(d.min(axis=1), self.between[self.existing].min(0, initial=np.inf))
            d = d[np.isfinite(nearest[:, self.weights != 0]).all(axis=1)]
        values = self.values(d)
        return np.nanmin(self.sign * values, initial=np.inf)

    def check(self, result):
        """No sample beats the bound, and the locations are feasible and have the value."""
        best = self.best_sample({1: 2000, 2: 110, 3: 30}.get(self.p, 0))
        slop = 1e-11 * (self.problem.scale + abs(np.nan_to_num(best, posinf=0, neginf=0)))
        assert self.sign * result.bound <= best + slop
        if result.locations is not None:
            assert self.problem.is_feasible(result.locations)
            d = self.distances(result.locations)
            assert (d >= self.radii * (1 - 1e-9)).all()
            value = self.values(d[None])[0]
            if np.isfinite(value) and "cover" not in self.name:  # steps may round either way
                assert abs(value - result.value) <= 1e3 * slop
