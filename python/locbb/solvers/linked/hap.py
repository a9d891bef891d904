"""Sums: the gravity solution, and the hyperboloid approximation (HAP).

HAP (Eyster, White and Wierwille, 1973) replaces each distance by a hyperboloid and shrinks its ε.
Here every step is a Newton step for all facilities at once, so merged ones move together.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from locbb.checks import Floats
from locbb.instances.linked import Model, Ties
from locbb.solvers.linked.certificate import Dual
from locbb.solvers.linked.landscape import Point
from locbb.solvers.linked.springs import Springs
from locbb.solvers.linked.step import Step

EPSILONS = 0.03 * 0.1 ** np.arange(11)
_STEPS_PER_EPSILON = 40
_RIPE = 1e-3
"""With a larger ε, the gap is too wide to be worth measuring."""


def tempered(model: Model, factor: float) -> Model:
    """The model with no link heavier than `factor` times all the demand.

    No unconstrained link carries more force than the demand exerts, so a far heavier one only
    spoils the conditioning. Lighter weights are a relaxation, so their multipliers stay valid.
    """
    demand = model.ties[0]
    most = factor * float(demand.weight.sum() + (0 if demand.std is None else demand.std.sum()))

    def lighter(ties: Ties) -> Ties:
        if ties.metric == "squared" or ties.tail is None:
            return ties
        std = None if ties.std is None else np.minimum(ties.std, most)
        return replace(ties, weight=np.minimum(ties.weight, most), std=std)

    return replace(model, ties=tuple(map(lighter, model.ties)))


def gravity(model: Model) -> Iterator[Step]:
    """The optimum for squared distances: one linear system, and a few rounds of refinement."""
    x = np.zeros((model.k, model.p))
    identity = np.eye(model.k)[:, :, np.newaxis]
    try:
        solve = Springs(model).factor([2 * ties.weight * identity for ties in model.ties])
    except np.linalg.LinAlgError:
        return
    forces = [2 * ties.weight * ties.offsets(x) for ties in model.ties]
    for _ in range(4):
        nets = [ties.gather(y, model.p) for ties, y in zip(model.ties, forces, strict=True)]
        step = -solve(np.sum(nets, axis=0))
        x = x + step
        forces = [
            y + 2 * t.weight * t.stretch(step) for t, y in zip(model.ties, forces, strict=True)
        ]
        yield Step(x, Dual(tuple(forces)), iterations=1)


def hap(model: Model) -> Iterator[Step]:
    """Follow the minimisers of the smoothed cost as ε shrinks."""
    model = model if model.constrained else tempered(model, 16 * model.k)
    springs, point = Springs(model), Point(model, _centroids(model), EPSILONS[0])
    for epsilon in EPSILONS:
        for _ in range(_STEPS_PER_EPSILON):
            try:
                solve = springs.factor(point.stiffness, more=point.wall_stiffness())
            except np.linalg.LinAlgError:
                return
            step = -solve(point.gradient)
            if not np.isfinite(step).all():
                return
            gain = -float(np.vdot(point.gradient, step))
            before, point = point, point.descend(step, gain)
            centred = gain <= 1e-3 * epsilon * point.cost or point is before
            ripe = centred and epsilon < _RIPE
            yield Step(point.x, before.dual(step), blur=30 * epsilon, ripe=ripe, iterations=1)
            if centred:
                break
        # Follow the path's tangent to a tenth of ε. Merged ends, whose offsets are in proportion
        # to ε, land where they belong; Newton's method alone would overshoot them.
        drift = Point(model, before.x, 0.999 * epsilon).gradient - before.gradient
        point = Point(model, point.x, epsilon / 10).descend(-solve(900 * drift), 0.0)


def _centroids(model: Model) -> Floats:
    """Each facility at the centre of gravity of its own fixed points, or else at the origin."""
    demand = model.ties[0]
    pull = demand.gather(demand.weight * demand.offsets(np.zeros((model.k, model.p))), model.p)
    total = np.bincount(demand.head, demand.weight, model.p)
    return -pull / np.where(total > 0, total, 1)
