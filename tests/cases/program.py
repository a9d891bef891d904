"""Costs, capacities and service limits as a 0–1 program, from their definitions alone.

It shares no code with locbb. A `Model` knows only a table of distances.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

INF = np.inf
SUMS = {
    "weber": lambda d, r: d,
    "square": lambda d, r: d**2,
    "limited": lambda d, r: np.minimum(d, r),
    "gradual": lambda d, r: -np.clip((2 * r - d) / r, 0, 1),
    "maxcover": lambda d, r: -1.0 * (d <= r),
    "setcover": lambda d, r: np.zeros(np.shape(d)),
}
"""What a unit of weight adds to the minimised value."""


@dataclass
class Model:
    """Arrays with one entry a facility hold the `m` sites first, and then the existing ones."""

    kind: str
    weights: np.ndarray
    distances: np.ndarray
    m: int
    least: int
    most: float
    opening: np.ndarray
    radius: np.ndarray
    limits: np.ndarray
    capacity: np.ndarray | None = None
    loads: np.ndarray | None = None
    split: bool = False
    times: int = 1
    share: float = 1.0
    barred: list = field(default_factory=list)
    clashes: list = field(default_factory=list)

    @property
    def sign(self):
        return -1 if self.kind in ("maxcover", "gradual") else 1

    @property
    def optional(self):
        return self.kind in ("maxcover", "setcover", "gradual")

    @property
    def limited(self):
        return (self.weights != 0) & (self.limits < INF)

    @property
    def required(self):
        """The points that must be served."""
        if self.capacity is None:
            return self.limited | (self.weights != 0) & (self.kind in ("weber", "square", "center"))
        return self.limited if self.optional else (self.weights != 0) | (self.loads > 0)

    def allowed(self, slack=0.0):
        limits = np.where(self.limited, self.limits, INF)[:, None]
        return np.isfinite(self.distances) & (self.distances <= limits + slack)

    def optimum(self):
        """The best value in the objective's own sense, or `None` if nothing is feasible."""
        program, count, w = Program(), self.distances.shape[1], self.weights
        y = [program.variable(f, j not in self.barred) for j, f in enumerate(self.opening)]
        y += [program.variable(0, 1, 1) for _ in range(count - self.m)]
        program.row(dict.fromkeys(y[: self.m], 1), self.least, self.most)
        for j, k in self.clashes:
            program.row({y[j]: 1, y[k]: 1}, 0, 1)
        farthest = program.variable(self.kind == "center", INF, whole=False)
        counted = self.kind in ("maxcover", "setcover") and self.capacity is None
        covered, taken, allowed = {}, [{} for _ in y], self.allowed()
        for i, d in enumerate(self.distances):
            within = d <= self.radius
            if counted:
                z = program.variable(-w[i] * (self.kind == "maxcover"))
                program.row({y[j]: 1 for j in np.flatnonzero(within)} | {z: -self.times}, 0, INF)
                covered[z] = w[i]
            phi = SUMS["setcover" if counted or self.kind == "center" else self.kind]
            shares = {}
            for j in np.flatnonzero(allowed[i]):
                whole = self.capacity is not None and not self.split
                x = used = program.variable(w[i] * phi(d[j], self.radius[j]), whole=whole)
                if self.kind == "center":
                    used = program.variable(0)
                    program.row({used: 1, x: -1}, 0, INF)
                    program.row({farthest: 1, used: -w[i] * d[j]}, 0, INF)
                program.row({y[j]: 1, used: -1}, 0, INF)
                shares[x] = 1
                if self.capacity is not None:
                    taken[j][x], covered[x] = self.loads[i], w[i] * within[j]
            if not self.required[i]:
                lost = w[i] and w[i] * phi(INF, self.radius[0])
                shares[program.variable(lost, whole=False)] = 1
            program.row(shares, 1, 1)
        for j, row in enumerate(taken):
            if self.capacity is not None and self.capacity[j] < INF:
                program.row(row | {y[j]: -self.capacity[j]}, -INF, 0)
        if self.kind == "setcover":
            program.row(covered, self.share * w.sum() - 1e-9, INF)
        value = program.solve()
        return None if value is None else self.sign * value

    def check(self, opened, shares, slack=0.0):
        """The value of a choice of sites with its dense allocation, which must be feasible."""
        columns = [*opened, *range(self.m, self.distances.shape[1])]
        d, radius, w = self.distances[:, columns], self.radius[columns], self.weights
        assert self.least <= len(opened) == len(set(opened)) <= self.most
        assert not set(opened) & set(self.barred)
        assert not any({j, k} <= set(opened) for j, k in self.clashes)
        assert shares.shape == d.shape
        served, used = shares.sum(axis=1), shares > 0
        assert (shares >= 0).all()
        assert (served <= 1 + 1e-9).all()
        assert (served[self.required] >= 1 - 1e-9).all()
        assert self.split or np.isin(shares, (0, 1)).all()
        within = d <= radius + slack
        if self.capacity is None:
            near = self.allowed(slack)[:, columns].any(axis=1)
            assert near[self.required].all()
            covered = 1.0 * (within.sum(axis=1) >= self.times)
        else:
            assert self.allowed(slack)[:, columns][used].all()
            assert (self.loads @ shares <= self.capacity[columns] * (1 + 1e-9)).all()
            covered = (shares * within).sum(axis=1)
        paid = self.opening[list(opened)].sum()
        if self.kind == "setcover":
            assert w @ covered >= (self.share - 1e-9) * w.sum()
            return paid
        if self.kind == "maxcover":
            return w @ covered - paid
        if self.capacity is None:
            nearest = d.min(axis=1, initial=INF)
            assert np.allclose(np.where(used, d, 0).sum(axis=1)[served > 0], nearest[served > 0])
            assert ((served > 0) == (nearest < INF)).all()
        if self.kind == "center":
            return (w[:, None] * np.where(used, d, 0)).max()
        phi, left = SUMS[self.kind], (w != 0) & (served < 1 - 1e-9)
        total = w @ (shares * phi(np.where(used, d, 0), radius)).sum(axis=1)
        total += (w * (1 - served))[left].sum() * phi(INF, self.radius[0]) if left.any() else 0
        return self.sign * (total + paid)


class Program:
    def __init__(self):
        self.variables, self.rows = [], []

    def variable(self, cost, upper=1, lower=0, whole=True):
        self.variables.append((cost, lower, upper, whole))
        return len(self.variables) - 1

    def row(self, entries, lower, upper):
        self.rows.append((entries, lower, upper))

    def solve(self):
        costs, lower, upper, whole = np.array(self.variables, float).T
        entries = [(a, i, j) for i, (row, *_) in enumerate(self.rows) for j, a in row.items()]
        values, rows, columns = zip(*entries, strict=True)
        matrix = coo_array((np.array(values, float), (rows, columns)), (len(self.rows), len(costs)))
        sides = np.array([row[1:] for row in self.rows], float).T
        found = milp(
            costs,
            constraints=LinearConstraint(matrix, *sides),
            integrality=whole,
            bounds=Bounds(lower, upper),
            options={"mip_rel_gap": 0, "presolve": False},
        )
        assert found.status in (0, 2), found.message
        return None if found.status else found.fun
