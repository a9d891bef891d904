"""Sums without constraints: the gravity solution, and the hyperboloid approximation (HAP).

HAP (Eyster, White and Wierwille, 1973) replaces each distance by a hyperboloid and shrinks its ε.
Here every step is a Newton step for all facilities at once, so merged ones move together.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from locbb.checks import Floats
from locbb.problems.linked_model import Model
from locbb.solvers.linked.certificate import Dual
from locbb.solvers.linked.smoothing import smooth, smoothed_lengths
from locbb.solvers.linked.springs import Springs
from locbb.solvers.linked.step import Step

EPSILONS = 0.03 * 0.1 ** np.arange(11)
_STEPS_PER_EPSILON = 40


def tempered(model: Model, factor: float) -> Model:
    """The model with no link heavier than `factor` times all the demand.

    No unconstrained link carries more force than the demand exerts, so a far heavier one only
    spoils the conditioning. Lighter weights are a relaxation, so their multipliers stay valid.
    """
    demand = model.ties[0]
    most = factor * float(demand.weight.sum() + (0 if demand.std is None else demand.std.sum()))
    links = [
        ties
        if ties.metric == "squared" or ties.tail is None
        else replace(ties, weight=np.minimum(ties.weight, most))
        for ties in model.ties[1:]
    ]
    return replace(model, ties=(demand, *links))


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
        step = -solve(_net(model, forces))
        x = x + step
        forces = [
            y + 2 * t.weight * t.stretch(step) for t, y in zip(model.ties, forces, strict=True)
        ]
        yield Step(x, Dual(tuple(forces)), iterations=1)


def hap(model: Model) -> Iterator[Step]:
    """Follow the minimisers of the smoothed cost as ε shrinks."""
    model = tempered(model, 16 * model.k)
    springs, x = Springs(model), _centroids(model)
    for epsilon in EPSILONS:
        for _ in range(_STEPS_PER_EPSILON):
            offsets = [ties.offsets(x) for ties in model.ties]
            terms = [smooth(t, s, epsilon) for t, s in zip(model.ties, offsets, strict=True)]
            cost = sum(float(t.weight @ f.length) for t, f in zip(model.ties, terms, strict=True))
            forces = [t.weight * f.slope for t, f in zip(model.ties, terms, strict=True)]
            stiffness = [t.weight * f.bend for t, f in zip(model.ties, terms, strict=True)]
            try:
                solve = springs.factor(stiffness)
            except np.linalg.LinAlgError:
                return
            gradient = _net(model, forces)
            step = -solve(gradient)
            if not np.isfinite(step).all():
                return
            gain = -float(np.vdot(gradient, step))
            # The forces after a full step balance exactly, though some may be too large.
            balanced = [
                y + np.einsum("abm,bm->am", h, t.stretch(step))
                for t, y, h in zip(model.ties, forces, stiffness, strict=True)
            ]
            moved = _descend(model, x, step, epsilon, cost - 0.1 * gain, 0.1 * gain)
            centred = gain <= 1e-3 * epsilon * cost or moved is None
            x = x if moved is None else moved
            yield Step(x, Dual(tuple(balanced)), blur=30 * epsilon, ripe=centred, iterations=1)
            if centred:
                break
        # Follow the path's tangent to the next ε. Merged ends, whose offsets are in proportion
        # to ε, land where they belong; Newton's method alone would overshoot them.
        drift = [
            (t.weight * smooth(t, s, 0.999 * epsilon).slope - y) * 900
            for t, s, y in zip(model.ties, offsets, forces, strict=True)
        ]
        ceiling = _cost(model, x, epsilon / 10)
        moved = _descend(model, x, -solve(_net(model, drift)), epsilon / 10, ceiling, 0.0)
        x = x if moved is None else moved


def _centroids(model: Model) -> Floats:
    """Each facility at the centre of gravity of its own fixed points, or else at the origin."""
    demand = model.ties[0]
    pull = demand.gather(demand.weight * demand.offsets(np.zeros((model.k, model.p))), model.p)
    total = np.bincount(demand.head, demand.weight, model.p)
    return -pull / np.where(total > 0, total, 1)


def _net(model: Model, forces: list[Floats]) -> Floats:
    return np.asarray(sum(t.gather(y, model.p) for t, y in zip(model.ties, forces, strict=True)))


def _cost(model: Model, x: Floats, epsilon: float) -> float:
    return sum(float(t.weight @ smoothed_lengths(t, t.offsets(x), epsilon)) for t in model.ties)


def _descend(
    model: Model, x: Floats, step: Floats, epsilon: float, target: float, gain: float
) -> Floats | None:
    """Shorten `step` until it earns its share of `gain`; the whole of it must reach `target`."""
    share = 1 / max(1.0, float(np.abs(step).max()))
    for _ in range(30):
        if _cost(model, x + share * step, epsilon) <= target + (1 - share) * gain:
            return x + share * step
        share *= 0.4
    return None
