"""The peer for sites: the usual 0–1 program, with a variable for each pair, by SciPy's HiGHS."""

import time

import numpy as np
from scipy import optimize, sparse


def highs(costs, seconds, p=None, opening_cost=0.0, capacity=None, loads=None, split=False):
    """The value, whether it is proven, and the seconds. `costs` has a row for each point."""
    (n, m), rows = costs.shape, []

    def add(serving, opened, low, high):
        rows.append(optimize.LinearConstraint(sparse.hstack([serving, opened]), low, high))

    add(sparse.kron(sparse.eye(n), np.ones((1, m))), sparse.csr_array((n, m)), 1, 1)
    add(sparse.eye(n * m), -sparse.kron(np.ones((n, 1)), sparse.eye(m)), -np.inf, 0)
    if p is not None:
        add(sparse.csr_array((1, n * m)), np.ones((1, m)), p, p)
    if capacity is not None:
        add(
            sparse.kron(loads[None], sparse.eye(m)),
            -sparse.diags(np.broadcast_to(capacity, m)),
            -np.inf,
            0,
        )
    objective = np.r_[costs.ravel(), np.broadcast_to(opening_cost, m)]
    whole = np.arange(len(objective)) >= (n * m if capacity is None or split else 0)
    options, began = {"mip_rel_gap": 1e-6, "time_limit": seconds}, time.perf_counter()
    found = optimize.milp(
        objective, integrality=whole, bounds=(0, 1), constraints=rows, options=options
    )
    return found.fun, found.status == 0, time.perf_counter() - began
