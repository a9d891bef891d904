"""Small random instances on listed sites, with ties, duplicates and points out of reach."""

import itertools
from dataclasses import replace

import numpy as np

from locbb.instances.costs import WeberCost
from locbb.instances.listed import CandidateInstance, MatrixInstance
from locbb.problems.objectives.base import Demand
from tests.cases.points import METRICS, OBJECTIVES, catalogue, distances

LEVELLING = {"nuisance", "limited", "maxcover", "mincover", "gradual"}
"""The objectives of the nearest facility that have a value for a point out of reach."""
SHARES = ["huff", "huff-exponential", "detection"]


def bind(draft, objective, rows, existing=()):
    """`draft` with `objective`. Fixed places are the numbers of `rows` of distances."""
    existing = np.array(existing, int)
    demand = Demand(
        draft.p,
        draft.weights,
        existing,
        lambda _, x: x,
        lambda x: (rows[j] for j in x),
        lambda _, x: x,
    )
    standing = rows[existing].min(axis=0) if len(existing) else None
    return replace(draft, cost=objective._bind(demand), standing=standing)


def on_sites(points, sites, objective, p, weights=None, rivals=None, **rules):
    """An instance in the plane. `objective` names its competitors by their rows in `rivals`."""
    cost = WeberCost(np.ones(len(points)) if weights is None else weights, "min")
    draft = CandidateInstance(
        cost=cost, p=p, points=points, sites=sites, metric="euclidean", **rules
    )
    return bind(draft, objective, None if rivals is None else distances(2, points, rivals))


class ListedCase:
    """A random instance, and the value of every feasible choice. Keywords fix what is drawn."""

    def __init__(self, seed, *, name=None, matrix=None, p=None, m=None):
        rng = self.rng = np.random.default_rng(seed)
        self.name = name or OBJECTIVES[seed % len(OBJECTIVES)]
        matrix = rng.random() < 0.5 if matrix is None else matrix
        n, m = int(rng.choice([1, 3, 8, 20, 140])), m or int(rng.choice([1, 2, 5, 9, 12]))
        p = p or int(rng.integers(1, min(m, 5) + 1))
        metric, size = METRICS[rng.integers(len(METRICS))], 1.0
        points, places = rng.random((n, 2)), rng.random((m + 3, 2))
        if rng.random() < 0.4:
            points, places = np.round(points * 4) / 4, np.round(places * 4) / 4
            places[m : m + 2] += 0.01  # competitors stand on no point
        if metric == "sphere":
            points, places, size = 60 * points - 20, 60 * places - 20, 6000.0
        rows, sites = distances(metric, points, places), places[:m]
        if matrix:
            rows = rows * rng.choice([1, 1, 2], rows.shape)
            lost = rng.random(rows.shape) < rng.choice([0, 0.05, 0.4])
            lost[m : m + 2] = False
            rows[lost] = np.inf

        weights = rng.uniform(0.2, 2, n) if rng.random() < 0.6 else np.ones(n)
        weights[1:][rng.random(n - 1) < 0.1] = 0
        between, rivals = np.asarray(rows), np.array([m, m + 1])
        known = catalogue(rng, np.count_nonzero(weights), size, between, np.arange(n), rivals)
        objective, formula, signed = known[self.name]
        if signed and rng.random() < 0.4:
            weights *= rng.choice([-1, 1, 1], n)
        existing = [m + 2] * (rng.random() < 0.3)
        separation = 0.0 if matrix or rng.random() < 0.6 else size * rng.uniform(0.1, 0.6)
        common = {"cost": WeberCost(weights, "min"), "p": p, "separation": separation}
        if matrix:
            draft = MatrixInstance(table=rows[:m].copy(), **common)
        else:
            draft = CandidateInstance(points=points, sites=sites, metric=metric, **common)
        self.instance = bind(draft, objective, rows, existing)
        self.sign = self.instance.sign

        choices = np.array(list(itertools.combinations(range(m), p)))
        close = (distances(metric, sites, sites) < separation) & ~np.eye(m, dtype=bool)
        choices = choices[~close[choices[:, :, None], choices[:, None]].any(axis=(1, 2))]
        d = rows[np.c_[choices, np.tile(existing, (len(choices), 1))].astype(int)]
        d[:, :, weights == 0] = 1.0
        if self.name not in {*LEVELLING, *SHARES}:
            reached = np.isfinite(d.min(axis=1)).all(axis=1)
            choices, d = choices[reached], d[reached]
        with np.errstate(all="ignore"):
            d = np.maximum(d, 1e-100) if self.name in SHARES else d
            self.choices, self.values = (
                choices,
                self.sign * formula(d, weights) if len(d) else d[:, 0, 0],
            )
        self.best = np.nanmin(self.values, initial=np.inf)
        """The least minimised value."""

    def check(self, outcome):
        """No choice beats the bound, and the locations are a feasible choice with the value."""
        slop = 1e-11 * self.instance.scale + 1e-11 * abs(np.nan_to_num(self.best, posinf=0))
        assert self.sign * outcome.bound <= self.best + slop, (self.name, outcome, self.best)
        if outcome.locations is not None:
            (row,) = np.flatnonzero((self.choices == np.sort(outcome.locations[:, 0])).all(axis=1))
            value = self.values[row]
            assert abs(self.sign * outcome.value - value) <= slop + 1e-11 * abs(value), self.name
