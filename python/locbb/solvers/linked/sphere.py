"""Linked facilities on the globe: the best of several local optima, and a bound from chords."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from locbb.checks import Floats
from locbb.geometry.metrics import EARTH_RADIUS, unit_vectors
from locbb.instances.linked import EPS, Model, norm
from locbb.solvers.linked.bounds import Bounds
from locbb.solvers.linked.certificate import lower_bound
from locbb.solvers.linked.hap import EPSILONS, hap, tempered
from locbb.solvers.linked.polish import snap
from locbb.solvers.linked.springs import Springs
from locbb.solvers.linked.units import Units

_STARTS = 12
_ROUGH = 4
"""The number of values of ε after which a start that is not the best so far is given up."""
_STEPS_PER_EPSILON = 60


class Tension(NamedTuple):
    """A local optimum of the smoothed cost, as unit vectors, and the force along each link."""

    x: Floats
    pulls: Floats


def place_on_sphere(best: Bounds) -> Tension | None:
    """Bound by chords, then descend from the chords' optimum and from random starts.

    Returns the best of the descents, unless the solve is over.
    """
    model, run = best.instance.model, best.run
    chords, width = _chords(model), best.instance.diameter / EARTH_RADIUS
    inside = _bound_by_chords(best, chords, width)
    working = tempered(chords, 64)
    springs, lowest, tension = Springs(working), np.inf, None
    for x in _starts(chords, inside, np.random.default_rng(run.seed)):
        # The largest ε would smooth away the very optima that the starts are there to find.
        for level, epsilon in enumerate(width * EPSILONS[1:9], 1):
            if best.done:
                return None
            x = _descend(working, springs, x, epsilon, best)
            for found in (x, snap(chords, x, 30 * epsilon)):
                best.offer(_degrees(model, chords, found))
            if level == _ROUGH:
                cost = _cost(working, x, epsilon)
                if cost >= lowest * (1 - 1e-9):
                    break
                lowest = cost
        else:
            offsets = working.ties[-1].offsets(x)
            chord, rest = _sides(offsets, epsilon)
            tension = Tension(x, 2 * working.ties[-1].weight / (chord * rest) * offsets)
    return tension


def _chords(model: Model) -> Model:
    """The Euclidean problem in space, with the fixed points on the unit sphere."""
    demand, *links = (replace(ties, metric=2.0) for ties in model.ties)
    assert demand.anchor is not None
    anchor = np.ascontiguousarray(unit_vectors(demand.anchor.T).T)
    hull = np.array([anchor.min(axis=1), anchor.max(axis=1)])
    return Model(model.p, hull, (replace(demand, anchor=anchor), *links))


def _bound_by_chords(best: Bounds, chords: Model, width: float) -> Floats:
    """No chord is longer than its arc, so the optimum in space is a bound. Returns that optimum."""
    demand = float(chords.ties[0].weight.sum())
    units = Units.of(chords, width, width * demand)
    unit, inside = units.shrink(chords), np.tile(units.origin, chords.p)
    for step in hap(unit):
        if best.done:
            break
        assert step.x is not None
        assert step.dual is not None
        inside, solved = units.restore(step.x), False
        if step.ripe:
            least = lower_bound(unit, step.x, step.dual)
            solved = least >= unit.cost(step.x) * (1 - best.run.rtol / 10)
            # Rounding has moved each fixed point by less than 32·EPS.
            bound = (units.cost * least - 32 * EPS * demand) * EARTH_RADIUS * (1 - 4 * EPS)
            best.bound = max(best.bound, bound)
        best.report(1)
        if solved:
            break
    best.offer(_degrees(best.instance.model, chords, _on_sphere(inside)))
    return inside


def _starts(chords: Model, inside: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    """The chords' optimum; then, in turn, each facility at a point of its own, and all at one."""
    demand = chords.ties[0]
    assert demand.anchor is not None
    yield _on_sphere(inside)
    for start in range(1, _STARTS):
        # Exponential clocks: the first tie to ring is drawn in proportion to its weight.
        order = np.argsort(rng.exponential(size=len(demand)) / demand.weight)
        x = np.tile(demand.anchor[:, order[:1]], chords.p)
        if start % 3:
            facilities, first = np.unique(demand.head[order], return_index=True)
            x[:, facilities] = demand.anchor[:, order[first]]
        yield x


def _on_sphere(x: Floats) -> Floats:
    x = np.where(norm(x, 2) > 1e-9, x, 1.0)  # the centre has no direction, so any will do
    return x / norm(x, 2)


def _degrees(model: Model, chords: Model, x: Floats) -> Floats:
    """Longitudes and latitudes. A facility on a fixed point gets that point's own."""
    degrees = np.degrees([np.arctan2(x[1], x[0]), np.arctan2(x[2], np.hypot(x[0], x[1]))])
    demand, on_point = model.ties[0], ~chords.ties[0].offsets(x).any(axis=0)
    assert demand.anchor is not None
    degrees[:, demand.head[on_point]] = demand.anchor[:, on_point]
    _, first, twins = np.unique(x, axis=1, return_index=True, return_inverse=True)
    first[twins.ravel()[demand.head[on_point]]] = demand.head[on_point]
    return np.asarray(degrees[:, first[twins.ravel()]])


def _sides(offsets: Floats, epsilon: float) -> tuple[Floats, Floats]:
    """The smoothed chords to a tie's far end and to its antipode. Their angle is half the arc."""
    squares = np.einsum("cm,cm->m", offsets, offsets)
    return np.sqrt(squares + epsilon**2), np.sqrt(np.maximum(4 - squares, 0) + epsilon**2)


def _cost(chords: Model, x: Floats, epsilon: float) -> float:
    return sum(
        2 * float(t.weight @ np.arctan2(*_sides(t.offsets(x), epsilon))) for t in chords.ties
    )


def _descend(chords: Model, springs: Springs, x: Floats, epsilon: float, best: Bounds) -> Floats:
    """Newton steps along the sphere, with the damping of Levenberg and Marquardt."""
    identity, damping = np.eye(3)[:, :, np.newaxis], 1e-9
    cost = _cost(chords, x, epsilon)
    for _ in range(_STEPS_PER_EPSILON):
        gradient, stiffness, firmness = np.zeros_like(x), [], np.zeros(chords.p)
        for ties in chords.ties:
            offsets = ties.offsets(x)
            chord, rest = _sides(offsets, epsilon)
            pull = 2 * ties.weight / (chord * rest)
            gradient += ties.gather(pull * offsets, chords.p)
            firmness += ties.gather(pull[np.newaxis], chords.p, tail_sign=1)[0]
            along = offsets[:, np.newaxis] * offsets * (1 / rest**2 - 1 / chord**2)
            stiffness.append(pull * (identity + along))
        # The sphere's own curvature softens each facility; a stiff radial spring keeps it on it.
        outward, radial = (x * gradient).sum(axis=0), x[:, np.newaxis] * x
        gradient -= outward * x
        while True:
            own = identity * (damping * firmness - outward) + radial * 1e4 * firmness
            moved, gain = _try(chords, springs, stiffness, own, x, gradient, epsilon, cost)
            if moved is not None or damping > 1e3:
                break
            damping *= 30
        if moved is None:
            break
        x, cost, damping = moved, _cost(chords, moved, epsilon), max(damping / 10, 1e-12)
        best.report(1)
        if best.done or gain <= 1e-4 * epsilon * cost:
            break
    return x


def _try(
    chords: Model,
    springs: Springs,
    stiffness: list[Floats],
    own: Floats,
    x: Floats,
    gradient: Floats,
    epsilon: float,
    cost: float,
) -> tuple[Floats | None, float]:
    """Where the step leads, if it goes downhill, and what it promised to gain."""
    try:
        step = -springs.factor(stiffness, own)(gradient)
    except np.linalg.LinAlgError:
        return None, 0.0
    gain = -float(np.vdot(gradient, step))
    for share in 0.3 ** np.arange(8 if 0 < gain < np.inf else 0):
        moved = _on_sphere(x + share * step)
        if _cost(chords, moved, epsilon) <= cost * (1 + 4 * EPS) - 0.1 * share * gain:
            return moved, gain
    return None, 0.0
