"""A linked problem as lists of ties, which takes the same memory for dense and sparse input."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from numpy.typing import NDArray

from locbb.checks import Floats, Ints
from locbb.geometry import metrics
from locbb.instances.base import LEEWAY, Instance, Sense

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Distance = float | Literal["squared", "sphere"]
"""A number q stands for the ℓq norm."""

Mask = NDArray[np.bool_]

EPS = float(np.finfo(np.float64).eps)

_FINEST_KM = 0.1
"""The least diameter on the sphere: the default `atol` must exceed the rounding of degrees."""


def norm(vectors: Floats, q: float) -> Floats:
    """The ℓq norm of each column."""
    if q == 2:
        return np.asarray(np.sqrt(np.einsum("cm,cm->m", vectors, vectors)))
    return metrics.distances(q, vectors.T, np.zeros(len(vectors)))


def dot(a: Floats, b: Floats) -> float:
    """The sum of the products. BLAS would wake threads, which then spin and slow all else down."""
    return float(np.einsum("m,m->", a.ravel(), b.ravel()))


def power_of_two(sizes: Floats | float) -> Floats:
    """A power of two just above each size, or 1 for 0. Dividing by it is exact."""
    return np.asarray(np.ldexp(1.0, np.frexp(sizes)[1]))


@dataclass(frozen=True)
class Ties:
    """m weighted distances in one metric: all to fixed places, or all between facilities.

    Here and in the solvers a vector is a column: locations are `(k, p)` and offsets `(k, m)`.
    """

    metric: Distance
    weight: Floats
    """The cost of a unit of distance; in a list of caps, the greatest distance allowed."""
    head: Ints
    """The facility at one end, in ascending order."""
    tail: Ints | None = None
    """The facility at the other end, for links."""
    anchor: Floats | None = None
    """The point at the other end, or the lower corner of the rectangle there."""
    half: Floats | None = None
    """Half the sides of that rectangle."""
    std: Floats | None = None

    def __len__(self) -> int:
        return len(self.head)

    def select(self, chosen: Mask) -> Self:
        """Some of the ties."""
        arrays = {name: a for name, a in vars(self).items() if isinstance(a, np.ndarray)}
        return replace(self, **{name: a.compress(chosen, -1) for name, a in arrays.items()})  # type: ignore[arg-type]

    def stretch(self, step: Floats) -> Floats:
        """How the offsets change when the facilities move by `step`."""
        moved = step.repeat(np.diff(self._starts(step.shape[1])), axis=1)
        return moved if self.tail is None else moved - step.take(self.tail, axis=1)

    def offsets(self, x: Floats) -> Floats:
        """From each tie's far end, or the centre of its rectangle, to its head."""
        offsets = self.stretch(x)
        for part in (self.anchor, self.half):
            if part is not None:
                offsets -= part
        return offsets

    def gather(self, values: Floats, p: int, tail_sign: float = -1.0) -> Floats:
        """Add up each row of `values` by facility: the transpose of `stretch`."""
        starts, sums = self._starts(p), np.zeros((len(values), p))
        tied = np.flatnonzero(np.diff(starts))
        sums[:, tied] = np.add.reduceat(values, starts[tied], axis=1)
        if self.tail is not None:
            sums += tail_sign * np.array([np.bincount(self.tail, row, p) for row in values])
        return sums

    def _starts(self, p: int) -> Ints:
        """Where each facility's run of ties begins. Runs are several times faster than indices."""
        return self.head.searchsorted(np.arange(p + 1))

    def distances(self, x: Floats) -> Floats:
        """The length of each tie; to a rectangle, its mean length."""
        if self.metric == "sphere":
            far = self.anchor if self.tail is None else x[:, self.tail]
            assert far is not None
            return metrics.distances("sphere", x[:, self.head].T, far.T)
        offsets = self.offsets(x)
        if self.metric == "squared":
            return np.asarray((offsets**2).sum(axis=0))
        if self.half is not None:
            # For U uniform on [−h, h], the mean of |s − U| is |s| + max(0, h − |s|)² / 2h.
            depth = np.maximum(self.half - np.abs(offsets), 0)
            offsets = np.abs(offsets) + depth**2 / np.where(depth > 0, 2 * self.half, 1)
        return norm(offsets, self.metric)


@dataclass(frozen=True)
class Walls:
    """Linear constraints: `normals` @ (locations − `origin`).ravel() ≤ `limits`."""

    normals: "csr_array"
    """Rows of length between ½ and 1, or 0."""
    limits: Floats
    equal: Mask
    """The rows that must hold with equality."""
    error: Floats
    """How far rounding may have moved each limit."""
    origin: Floats

    def __len__(self) -> int:
        return len(self.limits)

    def overshoot(self, x: Floats) -> Floats:
        """Each row's left side less its limit."""
        return np.asarray(self.normals @ (x - self.origin).T.ravel() - self.limits)

    def excess(self, x: Floats) -> Floats:
        """By how much each row is broken; negative where there is room."""
        overshoot = self.overshoot(x)
        return np.where(self.equal, np.abs(overshoot), overshoot)


@dataclass(frozen=True)
class Model:
    """What is minimised over the locations of `p` facilities, and subject to what."""

    p: int
    hull: Floats
    """`(2, k)`: the corners of a box around every fixed place that has a tie or a cap."""
    ties: tuple[Ties, ...]
    minimax: bool = False
    z: float = 0.0
    """How many standard deviations of the cost are added to its mean."""
    caps: tuple[Ties, ...] = ()
    walls: Walls | None = None
    boxes: Floats | None = None
    """`(2, k, p)`: the corners of a box around each facility's region; infinite without one."""
    tangled: bool = False
    """Whether some walls come from linear constraints rather than from regions."""

    @property
    def k(self) -> int:
        """The dimension."""
        return int(self.hull.shape[1])

    @property
    def constrained(self) -> bool:
        """Whether any choice of locations is ruled out."""
        return bool(self.caps) or self.walls is not None

    @property
    def plain_sum(self) -> bool:
        """Whether the cost is a sum with fixed weights."""
        return not self.minimax and self.z == 0

    def cost(self, x: Floats) -> float:
        """The objective."""
        lengths = [(ties, ties.distances(x)) for ties in self.ties]
        if self.minimax:
            return max(float((ties.weight * d).max()) for ties, d in lengths)
        mean = sum(dot(ties.weight, d) for ties, d in lengths)
        risks = [ties.std * d for ties, d in lengths if ties.std is not None]
        return mean + (self.z * float(np.hypot.reduce(np.concatenate(risks))) if risks else 0.0)

    def violation(self, x: Floats) -> float:
        """The most by which a cap or a wall is overstepped, as a length."""
        excesses = [caps.distances(x) - caps.weight for caps in self.caps]
        if self.walls is not None:
            excesses.append(self.walls.excess(x))
        return max((float(excess.max(initial=0)) for excess in excesses), default=0.0)


@dataclass(frozen=True, eq=False)
class LinkedInstance(Instance):
    """A `Model` in the user's units. Its locations are rows, as the user has them."""

    p: int
    model: Model

    @property
    def sense(self) -> Sense:
        return "min"

    @property
    def spherical(self) -> bool:
        """Whether locations are (longitude, latitude), and distances great-circle km."""
        return self.model.ties[0].metric == "sphere"

    @cached_property
    def diameter(self) -> float:
        """The width of the fixed points, or how far walls push a facility from them."""
        model, demand = self.model, self.model.ties[0]
        if self.spherical and demand.anchor is not None:
            return max(metrics.width_on_sphere(demand.anchor.T), _FINEST_KM)
        width = float(np.linalg.norm(model.hull[1] - model.hull[0]))
        if model.walls is None:
            return width
        return max(width, float(model.walls.excess(np.tile(model.walls.origin, model.p)).max()))

    @property
    def scale(self) -> float:
        """The cost of the flows to fixed points, were each as long as the diameter."""
        demand, z = self.model.ties[0], self.model.z
        weight = demand.weight.max() if self.model.minimax else demand.weight.sum()
        risk = 0.0 if demand.std is None else z * np.linalg.norm(demand.std)
        return float((weight + risk) * self.diameter ** (2 if demand.metric == "squared" else 1))

    def evaluate(self, locations: Floats, allocation: None = None) -> float:
        return self.model.cost(np.ascontiguousarray(locations.T))

    def is_feasible(self, locations: Floats, allocation: None = None) -> bool:
        x = np.ascontiguousarray(locations.T)
        if self.spherical:
            return bool(np.abs(x[1]).max() <= 90)
        return self.model.violation(x) <= self._leeway(x)

    def sensitivity(self, locations: Floats) -> float:
        """No tie changes by more than twice the step.

        Between two caps that only touch, a miss lets a facility slide by about its square root.
        """
        x, changes = np.ascontiguousarray(locations.T), [np.zeros(1)]
        step = 200 * max(self._leeway(x), (self.model.violation(x) * self.diameter) ** 0.5)
        for ties in self.model.ties:
            rates = ties.weight if ties.std is None else ties.weight + self.model.z * ties.std
            squared = ties.metric == "squared"
            changes.append(rates * step * (2 * np.sqrt(ties.distances(x)) + step if squared else 1))
        return float((np.max if self.model.minimax else np.sum)(np.concatenate(changes)))

    def magnitude(self, locations: Floats) -> float:
        x = np.ascontiguousarray(locations.T)
        for ties in self.model.ties:
            least = (100 * self._leeway(x)) ** (2 if ties.metric == "squared" else 1)
            if (ties.distances(x) > least).any():
                return self.model.cost(x)
        return self.scale

    def _leeway(self, x: Floats) -> float:
        return LEEWAY * self.diameter + 4 * self.model.k * EPS * float(np.abs(x).max())
