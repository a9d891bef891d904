"""The heuristic of Vergin and Rogers (1967): place one facility at a time, until none moves."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from locbb.checks import Floats
from locbb.instances.linked import Mask, Model, Ties
from locbb.solvers.linked.hap import hap
from locbb.solvers.linked.polish import snap
from locbb.solvers.linked.step import Step

_ROUNDS = 100
_PROGRESS = 1e-8
"""A round that saves less than this share of the cost is the last."""
_SHARP = 1e-7
"""How exactly one facility is placed, in diameters."""


def alternate(model: Model) -> Iterator[Step]:
    """In the first round, a facility heeds only the fixed points and those placed before it."""
    x, placed = np.zeros((model.k, model.p)), np.zeros(model.p, dtype=bool)
    cost = np.inf
    yield Step(x, ripe=False)
    for _ in range(_ROUNDS):
        for j in range(model.p):
            alone = _alone(model, x, j, placed)
            if not alone.ties:
                continue
            spot = _best_spot(alone)
            if not placed[j] or alone.cost(spot) < alone.cost(x[:, [j]]):
                x = x.copy()
                x[:, [j]], placed[j] = spot, True
            yield Step(x, ripe=False, iterations=1)
        yield Step(x, blur=1e-13)
        cost, before = model.cost(x) if placed.all() else np.inf, cost
        if placed.all() and cost >= before * (1 - _PROGRESS):
            return


def _alone(model: Model, x: Floats, j: int, placed: Mask) -> Model:
    """The problem of facility `j`, with the placed facilities as fixed points."""
    groups = []
    for ties in model.ties:
        if ties.tail is None:
            own = ties.select(ties.head == j)
        else:
            other = ties.head + ties.tail - j
            mine = (ties.head == j) | (ties.tail == j)
            mine[mine] = placed[other[mine]]
            own = Ties(ties.metric, ties.weight[mine], other[mine], anchor=x[:, other[mine]])
        groups.append(replace(own, head=np.zeros_like(own.head)))
    return replace(model, p=1, ties=tuple(ties for ties in groups if len(ties)))


def _best_spot(alone: Model) -> Floats:
    spot, blur = np.zeros((alone.k, 1)), 0.0
    for step in hap(alone):
        assert step.x is not None
        spot, blur = step.x, step.blur
        if step.ripe and blur < _SHARP:
            break
    return min(snap(alone, spot, blur), spot, key=alone.cost)
