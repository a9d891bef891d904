"""Tiny listed instances that mix all options, and their optima by enumeration."""

import itertools

import numpy as np
from scipy.optimize import linprog

from locbb.instances.costs import CoverCost, OrderedCost, SumCost, WeberCost
from locbb.instances.listed import MatrixInstance
from locbb.instances.service import Capacities
from locbb.instances.tracing import trace

KINDS = ["weber", "limited", "maxcover", "setcover", "centre"]


class Case:
    """`rows` holds the distances from the m sites and then from the e existing facilities."""

    def __init__(self, seed):
        rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]

        def maybe(chance=0.4):
            return rng.random() < chance

        n, m, e = int(rng.integers(1, 6)), int(rng.integers(1, 5)), int(rng.choice([0, 0, 1, 2]))
        rows = rng.integers(0, 10, (m + e, n)) + rng.random((m + e, n)) * maybe()
        rows[rng.random(rows.shape) < rng.choice([0, 0.2])] = np.inf
        rows[rng.random(rows.shape) < rng.choice([0, 0, 0.3])] = 1e12
        unit = rng.choice([1e-9, 1, 1, 1e12])
        w = unit * (rng.integers(1, 5, n) + rng.random(n) * maybe())
        w[1:][rng.random(n - 1) < 0.15] = 0
        self.kind, self.rows, self.w, self.m, self.e = kind, rows, w, m, e

        self.most = int(rng.integers(1, m + 1))
        self.least = int(rng.integers(0, self.most + 1)) if maybe(0.6) else self.most
        self.opening = np.zeros(m)
        if kind == "setcover" or (kind != "centre" and maybe()):
            self.opening = unit * rng.integers(1, 12, m) * rng.choice([1, 1, 1, 1, 1e9], m)
        self.limits = np.where((w > 0) & maybe(0.3), rng.integers(4, 10, n), np.inf)
        line = rng.random(m)
        self.between, self.separation = abs(line - line[:, None]), 0.2 * maybe(0.25)

        self.loads = capacities = None
        if maybe(0.55):
            self.loads, self.split = rng.integers(0, 5, n) * rng.choice([1, 0.1, 1e7]), maybe()
            self.room = self.loads.sum() * rng.choice([0, 0.3, 0.5, 0.8, 1, 2], m + e)
            self.room[rng.random(m + e) < 0.1] = np.inf
            capacities = Capacities(self.room[:m], self.room[m:], rows[m:], self.loads, self.split)
        self.radii = np.full(m + e, 5.0) if e or maybe() else rng.integers(2, 9, m) * 1.0
        self.times = 1 if capacities else int(rng.choice([1, 1, 2]))
        self.share = float(rng.choice([1, 0.9, 0.5]))
        self.instance = MatrixInstance(
            table=rows[:m].copy(),
            between=self.between,
            cost=self._cost(),
            p=self.most,
            least=self.least,
            opening=self.opening,
            max_distance=self.limits if (self.limits < np.inf).any() else None,
            capacities=capacities,
            standing=rows[m:].min(axis=0) if e else None,
            separation=self.separation,
        )

    def _cost(self):
        w, kind, kept = self.w, self.kind, None if self.loads is None else self.loads > 0
        if kind == "weber":
            return WeberCost(w, "min", kept=kept)
        if kind == "limited":
            phi = trace("phi", lambda d: np.minimum(d, 6))
            return SumCost(w, "min", (phi,), worsens=True, kept=kept)
        if kind == "centre":
            return OrderedCost(w, "min", np.eye(np.count_nonzero(w))[-1], kept=kept)
        radius, most = self.radii.max(), kind == "maxcover"
        there = 0 if kept is not None else (self.rows[self.m :] <= radius).sum(axis=0)
        return CoverCost(
            w,
            "max" if most else "min",
            (trace("phi", lambda d: 1.0 * (d <= radius if most else d > radius)),),
            radius=self.radii[: self.m],
            lacking=np.maximum(0, self.times - there + np.zeros(len(w), int)),
            times=self.times,
            share=None if most else self.share,
        )

    def optimum(self, sites=None):
        """The least minimised value."""
        best, sites = np.inf, range(self.m) if sites is None else sites
        for count in range(self.least, self.most + 1):
            for chosen in map(list, itertools.combinations(sites, count)):
                pairs = itertools.combinations(chosen, 2)
                if all(self.between[pair] >= self.separation for pair in pairs):
                    facilities = [*chosen, *range(self.m, self.m + self.e)]
                    serve = self._nearest if self.loads is None else self._loaded
                    best = min(best, self.opening[chosen].sum() + serve(facilities))
        return best

    def _nearest(self, facilities):
        rows, w = self.rows[facilities], self.w
        d = np.where(w > 0, rows.min(axis=0, initial=np.inf), 0)
        if (d > self.limits).any():
            return np.inf
        covered = (rows <= self.radii[facilities, None]).sum(axis=0) >= self.times
        return self._value(d[None], covered[None])[0]

    def _value(self, d, covered):
        w = self.w
        missed = ~covered @ w
        return {
            "weber": d @ w,
            "limited": np.minimum(d, 6) @ w,
            "centre": (d * w).max(axis=1),
            "maxcover": -(covered @ w),
            "setcover": np.where(missed <= (1 - self.share + 1e-13) * w.sum(), 0, np.inf),
        }[self.kind]

    def _loaded(self, facilities):
        """The last of the options is to go unserved."""
        n, optional = len(self.w), self.kind.endswith("cover")
        rows = np.r_[self.rows[facilities], np.zeros((1, n))]
        allowed = (rows < np.inf) & (rows <= self.limits)
        allowed[-1] = self.limits == np.inf if optional else (self.w == 0) & (self.loads == 0)
        rows = np.where(allowed, rows, 0)
        covers, room = rows <= np.r_[self.radii[facilities], -1][:, None], self.room[facilities]
        if self.split:
            return self._shared(rows, allowed, covers, room)
        options = np.array(list(itertools.product(*map(np.flatnonzero, allowed.T))), int)
        options = options.reshape(-1, n)
        for j, limit in enumerate(room):
            options = options[(options == j) @ self.loads <= limit * (1 + 1e-12)]
        points = np.arange(n)
        return self._value(rows[options, points], covers[options, points]).min(initial=np.inf)

    def _shared(self, rows, allowed, covers, room):
        (k, n), w, size = rows.shape, self.w, self.loads.sum() or 1
        loads, room = (
            np.kron(np.eye(k), self.loads / size),
            np.minimum(np.r_[room, np.inf] / size, 2),
        )

        def least(costs, allowed):
            bounds = [(0, int(x)) for x in allowed.ravel()]
            once = np.tile(np.eye(n), k)
            found = linprog(costs.ravel() / w.max(), loads, room, once, np.ones(n), bounds)
            return found.x @ costs.ravel() if found.success else np.inf

        if self.kind == "centre":
            levels = np.unique(rows * w)
            feasible = (x for x in levels if least(0 * rows, allowed & (rows * w <= x)) == 0)
            return next(feasible, np.inf)
        if self.kind == "setcover":
            return (
                0 if least(~covers * w, allowed) <= (1 - self.share + 1e-10) * w.sum() else np.inf
            )
        costs = {"weber": rows, "limited": np.minimum(rows, 6), "maxcover": -1.0 * covers}[
            self.kind
        ]
        modest = least(np.minimum(costs, 99) * w, allowed & (costs < 99))
        return modest if modest < np.inf else 1e12 * least(costs / 1e12 * w, allowed)
