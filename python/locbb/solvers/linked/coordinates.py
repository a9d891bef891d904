"""Manhattan sums, exactly: one minimum-cost flow for each coordinate, by HiGHS."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from locbb.instances.linked import Model
from locbb.solvers.aside import aside
from locbb.solvers.linked.certificate import Dual, incidence
from locbb.solvers.linked.step import Step
from locbb.solvers.run import Run

_TURN = np.array([[0.5, 0.5], [0.5, -0.5]])
"""In the plane, the Chebyshev length of s is the Manhattan length of `_TURN` @ s."""

_QUICK = 2000
"""With up to so many ties, a flow is found sooner than anyone could interrupt it."""


def separates(model: Model) -> bool:
    """Whether the sum is one of Manhattan distances between points, perhaps after a turn."""
    metrics = {ties.metric for ties in model.ties}
    polyhedral = metrics == {1} or (metrics == {np.inf} and model.k == 2)
    return polyhedral and model.ties[0].half is None


def by_coordinate(model: Model, run: Run) -> Iterator[Step]:
    """Maximise −Σ y·anchor over forces |y| ≤ weight that balance at every facility.

    This dual has only p rows, and the prices of those rows are the facilities' coordinates.
    """
    from scipy.optimize import linprog  # slower to import than most problems are to solve

    turned = model.ties[0].metric == np.inf
    x = np.zeros((model.k, model.p))
    anchors = -np.hstack([ties.offsets(x) for ties in model.ties])
    anchors = _TURN @ anchors if turned else anchors
    balance = sparse.vstack([incidence(ties, model.p, 1) for ties in model.ties]).T
    weights = np.concatenate([ties.weight for ties in model.ties])
    unit = float(model.ties[0].weight.mean())  # HiGHS's tolerances are absolute
    bounds = np.outer(weights / unit, (-1, 1))
    forces = np.zeros_like(anchors)
    for c, costs in enumerate(anchors):
        options = {
            "time_limit": run.seconds_left,
            "presolve": False,
            "primal_feasibility_tolerance": 1e-10,
            "dual_feasibility_tolerance": 1e-10,
        }
        work: Any = partial(linprog, costs, A_eq=balance, b_eq=x[c], bounds=bounds, options=options)
        flow = work() if len(costs) <= _QUICK else (yield from aside(work, Step()))
        yield Step(iterations=1)
        if flow.status != 0:
            return
        x[c], forces[c] = flow.eqlin.marginals, unit * flow.x
    if turned:
        x, forces = 2 * _TURN @ x, _TURN @ forces
    split = np.split(forces, [len(model.ties[0])], axis=1)[: len(model.ties)]
    yield Step(x, Dual(tuple(split)), blur=1e-13, by_coordinate=not turned)
