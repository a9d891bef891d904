"""From any multipliers at all to a bound that holds, rounding included.

Write s for a tie's offset and d(s) for its length. The argument has four steps.

1. The cost is at least Σ c·d(s). For a sum, c is the weight. For a maximum, c = λ·weight with
   λ ≥ 0 and Σ λ ≤ 1. For a quantile, c = weight + z·std·u with ‖u‖ ≤ 1, by Cauchy–Schwarz.
2. A feasible choice only loses by adding μ·(d(s) − cap) and ν·(a·x − limit), with μ, ν ≥ 0.
3. c·d(s) ≥ y·s − conjugate(y) for any force y. The conjugate of a norm is 0 while the dual norm of
   y is at most c, so y is cut to that size first.
4. What is left is linear in x. Its slope, the net force on each facility, would be 0 for exact
   multipliers. It is charged at its worst over a box that holds an optimum.

Rounding: a sum of N products, each of a few rounded operations, is off by less than (N + 64)·EPS
times the sum of their sizes. Sizes are taken before any cancellation, which also covers the one
rounding of each coordinate in `Units`.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from locbb.checks import Floats
from locbb.instances.linked import EPS, Mask, Model, Ties, dot, norm
from locbb.solvers.linked.enclosure import enclose


@dataclass(frozen=True)
class Dual:
    """Multipliers, as a method found them. Each tuple has an array for each group of ties."""

    forces: tuple[Floats, ...]
    """y for the ties that cost."""
    shares: tuple[Floats, ...] = ()
    """λ for a maximum, or u for a quantile."""
    cap_forces: tuple[Floats, ...] = ()
    cap_prices: tuple[Floats, ...] = ()
    """μ."""
    wall_prices: Floats | None = None
    """ν, of either sign for an equality."""


class _Plane:
    """A linear function below the cost, built term by term about the point `x`."""

    def __init__(self, model: Model, x: Floats) -> None:
        self.model, self.x = model, x
        self.slope = np.zeros_like(x)
        self.load = np.zeros_like(x)
        """The sum of the sizes of what went into `slope`."""
        self.height = self.size = 0.0
        terms = sum(map(len, (*model.ties, *model.caps))) + len(model.walls or ())
        self.rounding = (terms + x.size + 64) * EPS

    def add_ties(self, ties: Ties, capacity: Floats, force: Floats) -> None:
        """Add a plane below Σ capacity·d."""
        force = np.where(capacity > 0, force, 0.0)
        divisor = np.where(capacity > 0, capacity, 1.0)
        if ties.metric == "squared":
            conjugate = float((norm(force, 2) ** 2 / (4 * divisor)).sum())
        else:
            force *= divisor / np.maximum(_dual_norm(ties, force), divisor)
            conjugate = 0.0
        if ties.half is not None:
            # The mean of |s − U| over U in [−h, h] has the conjugate h·(y² − 1)/2 for |y| ≤ 1.
            conjugate = float((ties.half * (force**2 / divisor - capacity)).sum()) / 2
            self.size += 2 * float((ties.half * capacity).sum())
        offsets, sizes = ties.offsets(self.x), np.abs(force)
        load = ties.gather(sizes, self.model.p, tail_sign=1)
        self.height += dot(force, offsets) - conjugate
        self.size += dot(sizes, np.abs(offsets)) + dot(load, np.abs(self.x))
        self.size += abs(conjugate)
        self.slope += ties.gather(force, self.model.p)
        self.load += load

    def add_constraints(self, dual: Dual) -> None:
        """Add the priced caps and walls."""
        for caps, force, price in zip(
            self.model.caps, dual.cap_forces, dual.cap_prices, strict=False
        ):
            needed = _dual_norm(caps, force)  # the cheapest price that cuts no force
            price = needed if caps.half is None else np.maximum(price, needed)
            self.add_ties(caps, price, force)
            self.height -= float(price @ caps.weight)
            self.size += float(price @ caps.weight)
        walls = self.model.walls
        if walls is not None and dual.wall_prices is not None:
            price = np.where(walls.equal, dual.wall_prices, np.maximum(dual.wall_prices, 0))
            load = (abs(walls.normals).T @ np.abs(price)).reshape(self.model.p, -1).T
            self.height += float(price @ walls.overshoot(self.x) - np.abs(price) @ walls.error)
            self.size += float(np.vdot(load, np.abs(self.x)) + np.abs(price) @ np.abs(walls.limits))
            self.slope += (walls.normals.T @ price).reshape(self.model.p, -1).T
            self.load += load

    def least(self, box: Floats) -> float:
        """The least value over a finite box, rounded down."""
        moves = box - self.x
        fall = float((self.slope * moves).min(axis=0).sum())
        span = np.abs(moves).max(axis=0) + np.abs(self.x)
        doubt = self.rounding * (self.size + 2 * float(np.vdot(self.load, span)))
        return self.height + fall - doubt


def _dual_norm(ties: Ties, force: Floats) -> Floats:
    """The dual norm of each force, rounded up."""
    q = float(ties.metric)
    dual = np.inf if q == 1 else 1.0 if q == np.inf else q / (q - 1)
    # The floor covers squares that underflow.
    return norm(force, dual) * (1 + (len(force) + 16) * EPS) + 1e-150 * force.any(axis=0)


def _capacities(model: Model, dual: Dual, rounding: float) -> list[Floats]:
    """Step 1: weights c with cost ≥ Σ c·d everywhere."""
    if not dual.shares:
        return [ties.weight * (not model.minimax) for ties in model.ties]
    shares = [np.maximum(share, 0) for share in dual.shares]
    pairs, every = zip(model.ties, shares, strict=True), np.concatenate(shares)
    if model.minimax:
        total = max(float(every.sum()), 1e-100) * (1 + rounding)
        return [ties.weight * share / total for ties, share in pairs]
    total = max(float(np.linalg.norm(every)), 1e-100) * (1 + rounding)
    return [t.weight if t.std is None else t.weight + model.z * t.std * u / total for t, u in pairs]


def lower_bound(model: Model, x: Floats, dual: Dual) -> float:
    """No feasible choice costs less. Any `x` will do; near the optimum it gives the most."""
    plane = _Plane(model, x)
    capacities = _capacities(model, dual, plane.rounding)
    for ties, capacity, force in zip(model.ties, capacities, dual.forces, strict=True):
        plane.add_ties(ties, capacity, force)
    plane.add_constraints(dual)
    # Either the optimum costs more than the ceiling, or it is in the box.
    ceiling = np.inf if model.walls is None else 1.01 * model.cost(x) + EPS
    box = enclose(model, ceiling)
    bound = min(plane.least(box), ceiling) if np.isfinite(box).all() else 0.0
    return bound if bound > 0 else 0.0


def proves_conflict(model: Model, x: Floats, dual: Dual) -> bool:
    """Whether the priced constraints add up to something positive everywhere (Farkas' lemma).

    Only linear constraints can leave a coordinate without a box. There the net force must vanish
    to within the rounding of its own terms, so the proof is exact for coefficients that differ
    from the given ones by no more than that.
    """
    box = enclose(model)
    free = np.isinf(box[0]) | np.isinf(box[1])
    attempts = (_balanced(model, dual, free, noise) for noise in (1e-9, 1e-6, 1e-3))
    for attempt in attempts if free.any() else [dual]:
        plane = _Plane(model, x)
        plane.add_constraints(attempt)
        balanced = np.abs(plane.slope) <= 64 * EPS * plane.load
        if balanced[free].all() and plane.least(np.where(free, x, box)) > 0:
            return True
    return False


def _balanced(model: Model, dual: Dual, free: Mask, noise: float) -> Dual:
    """Drop multipliers that are noise, and rescale the rest to cancel in the `free` coordinates."""
    assert model.walls is not None
    assert dual.wall_prices is not None
    parts = [dual.wall_prices, *(force.ravel() for force in dual.cap_forces)]
    prices = np.concatenate(parts)
    prices[np.abs(prices) < noise * np.abs(prices).max()] = 0
    rows = [model.walls.normals, *(incidence(caps, model.p, model.k) for caps in model.caps)]
    effect = sparse.csr_array(sparse.vstack(rows).T)[np.flatnonzero(free.T.ravel())]
    for _ in range(3):
        terms = effect @ sparse.diags_array(prices)
        prices = prices * (1 - lsqr(terms, effect @ prices, atol=1e-12, btol=1e-12)[0])
    walls, *caps = np.split(prices, np.cumsum([len(part) for part in parts[:-1]]))
    return replace(dual, wall_prices=walls, cap_forces=tuple(y.reshape(model.k, -1) for y in caps))


def incidence(ties: Ties, p: int, k: int) -> sparse.csr_array:
    """The matrix that takes `step.T.ravel()` to `ties.stretch(step).ravel()`."""
    rows = np.arange(k * len(ties))

    def ends(facility: np.ndarray) -> sparse.csr_array:
        columns = (k * facility + np.arange(k)[:, np.newaxis]).ravel()
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(rows), p * k))

    return ends(ties.head) if ties.tail is None else ends(ties.head) - ends(ties.tail)
