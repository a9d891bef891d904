"""Whole solves on listed sites, against enumeration."""

import numpy as np
import pytest

from locbb.api.solving import checked_run, settle
from tests.cases.listed import ListedCase


def test_every_objective_is_proven_where_choices_are_few():
    for seed in range(1000, 1200):
        case = ListedCase(seed)
        outcome = settle(case.instance, checked_run(threads=1))
        case.check(outcome)
        expected = (
            "optimal" if case.best < np.inf else "unknown" if len(case.choices) else "infeasible"
        )
        assert outcome.ending == expected, (seed, outcome)


@pytest.mark.parametrize("method", ["auto", "alternate"])
def test_bounds_hold_wherever_a_solve_stops(method):
    for seed in range(2000, 2100):
        case = ListedCase(seed)
        run = checked_run(method, node_limit=int(case.rng.integers(1, 150)), threads=1)
        case.check(settle(case.instance, run))
        assert all(
            case.sign * p.bound <= case.best + 1e-9 * case.instance.scale for p in run.history
        )
