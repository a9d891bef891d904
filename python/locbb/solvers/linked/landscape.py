"""The smoothed cost of a sum at one point, with what a Newton step needs of it.

Constraints enter as a steep, smoothed penalty. Its slope is their multiplier.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from locbb.checks import Floats
from locbb.instances.linked import Model, dot
from locbb.solvers.linked.certificate import Dual, incidence
from locbb.solvers.linked.smoothing import Smoothed, smooth

_NARROW = 0.01
"""The penalty's ε as a share of the ties', which makes their errors about equal."""
_STEEPNESS = 32.0
"""The penalty's slope, in multiples of all the weights together."""


class Point:
    """The cost at `x`, smoothed by `epsilon`."""

    def __init__(self, model: Model, x: Floats, epsilon: float) -> None:
        self.model, self.x, self.epsilon = model, x, epsilon
        self._terms = [(ties, smooth(ties, ties.offsets(x), epsilon)) for ties in model.ties]
        risks = [t.std * term.length for t, term in self._terms if t.std is not None]
        self._spread = max(float(np.linalg.norm(np.concatenate([[], *risks]))), 1e-100)
        self._penalty = _Penalty(model, x, epsilon) if model.constrained else None
        self.cost = sum(dot(ties.weight, term.length) for ties, term in self._terms)
        self.cost += model.z * self._spread + (self._penalty.cost if self._penalty else 0.0)

    def descend(self, step: Floats, gain: float) -> "Point":
        """Shorten `step` until it earns a tenth of what the slope, `gain`, promises; or stay."""
        for share in 0.4 ** np.arange(30) / max(1.0, float(np.abs(step).max())):
            moved = Point(self.model, self.x + share * step, self.epsilon)
            if moved.cost <= self.cost - 0.1 * share * gain:
                return moved
        return self

    @cached_property
    def gradient(self) -> Floats:
        """`(k, p)`."""
        pairs = zip(self.model.ties, self._forces, strict=True)
        net = sum(ties.gather(force, self.model.p) for ties, force in pairs)
        return np.asarray(net + (self._penalty.gradient() if self._penalty else 0.0))

    @cached_property
    def stiffness(self) -> list[Floats]:
        """Each tie's Hessian. For a quantile it is that of the square root's tangent, above it."""
        blocks = []
        for (ties, term), weight in zip(self._terms, self._weights, strict=True):
            blocks.append(term.bend(weight))
            if ties.std is not None:
                rate = self.model.z * ties.std**2 / self._spread
                blocks[-1] += (rate * term.slope)[:, np.newaxis] * term.slope
        return blocks

    def wall_stiffness(self) -> sparse.csr_array | None:
        """The Hessian of the penalty."""
        return self._penalty.hessian() if self._penalty else None

    def dual(self, step: Floats) -> Dual:
        """The multipliers after a full Newton step. They balance, but some may be too large."""
        forces, shares = [], []
        for (ties, term), force, blocks in zip(
            self._terms, self._forces, self.stiffness, strict=True
        ):
            stretch = ties.stretch(step)
            forces.append(force + np.einsum("abm,bm->am", blocks, stretch))
            if self.model.z:
                length = term.length + (term.slope * stretch).sum(axis=0)
                shares.append(length * (0.0 if ties.std is None else ties.std))
        prices = self._penalty.prices(step) if self._penalty else ((), (), None)
        return Dual(tuple(forces), tuple(shares), *prices)

    @cached_property
    def _weights(self) -> list[Floats]:
        """What a unit of each tie's length costs here."""
        rate = self.model.z / self._spread
        return [
            ties.weight if ties.std is None else ties.weight + rate * ties.std**2 * term.length
            for ties, term in self._terms
        ]

    @cached_property
    def _forces(self) -> list[Floats]:
        return [w * term.slope for w, (_, term) in zip(self._weights, self._terms, strict=True)]


def linearise(
    model: Model, x: Floats, epsilon: float
) -> tuple[list[Smoothed], Floats, sparse.csr_array]:
    """The smoothed caps; then the overshoot of every cap and wall, and its gradient."""
    terms = [smooth(caps, caps.offsets(x), epsilon) for caps in model.caps]
    overshoots, normals = [], []
    for caps, term in zip(model.caps, terms, strict=True):
        along = sparse.hstack([sparse.diags_array(row) for row in term.slope])
        overshoots.append(term.length - caps.weight)
        normals.append(along @ incidence(caps, model.p, model.k))
    if model.walls is not None:
        overshoots.append(model.walls.overshoot(x))
        normals.append(model.walls.normals)
    return terms, np.concatenate(overshoots), sparse.csr_array(sparse.vstack(normals))


def equalities(model: Model) -> Floats:
    """For each row of `linearise`, 1 for an equality and 0 otherwise."""
    caps = np.zeros(sum(map(len, model.caps)))
    return caps if model.walls is None else np.concatenate([caps, model.walls.equal])


class _Penalty:
    """steepness·(√(e² + ε²) + e) for each overshoot e; for an equality, without the last e."""

    def __init__(self, model: Model, x: Floats, epsilon: float) -> None:
        self.model = model
        self.terms, overshoot, self.normals = linearise(model, x, epsilon)
        steepness = _STEEPNESS * sum(float(ties.weight.sum()) for ties in model.ties)
        epsilon *= _NARROW
        size, equal = np.hypot(overshoot, epsilon), equalities(model) > 0
        # √(e² + ε²) + e, without cancellation where e < 0.
        hinge = epsilon**2 / (size + np.abs(overshoot)) + 2 * np.maximum(overshoot, 0)
        self.cost = steepness * float(np.where(equal, size, hinge).sum())
        self.price = steepness * np.where(equal, overshoot, hinge) / size
        self.turn = steepness * epsilon**2 / size**3

    def gradient(self) -> Floats:
        return np.asarray(self.normals.T @ self.price).reshape(self.model.p, -1).T

    def hessian(self) -> sparse.csr_array:
        matrix = self.normals.T @ sparse.diags_array(self.turn) @ self.normals
        for caps, term, price in zip(
            self.model.caps, self.terms, self._split(self.price), strict=False
        ):
            blocks = [[sparse.diags_array(entry) for entry in row] for row in term.bend(price)]
            stretch = incidence(caps, self.model.p, self.model.k)
            matrix = matrix + stretch.T @ sparse.block_array(blocks) @ stretch
        return sparse.csr_array(matrix)

    def prices(self, step: Floats) -> tuple[tuple[Floats, ...], tuple[Floats, ...], Floats]:
        """The forces and prices of the caps, and the prices of the walls, after `step`."""
        *after, walls = self._split(self.price + self.turn * (self.normals @ step.T.ravel()))
        forces = [
            new * term.slope + np.einsum("abm,bm->am", term.bend(old), caps.stretch(step))
            for caps, term, old, new in zip(
                self.model.caps, self.terms, self._split(self.price), after, strict=False
            )
        ]
        return tuple(forces), tuple(after), walls

    def _split(self, values: Floats) -> list[Floats]:
        """An array for each group of caps, and one for the walls."""
        return np.split(values, np.cumsum([len(caps) for caps in self.model.caps], dtype=np.intp))
