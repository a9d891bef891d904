"""No feasible choice beats a certificate, whatever multipliers it is given."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from locbb import LinkedProblem, solve
from locbb.solvers.linked.bounds import Bounds
from locbb.solvers.linked.certificate import lower_bound, proves_conflict
from locbb.solvers.linked.cone import cone
from locbb.solvers.linked.smoothing import smooth
from locbb.solvers.run import Run
from tests.cases.linked import CRITERIA, LIMITS, METRICS, case, moved


def shaken(dual, rng, size):
    """Each kind of multiplier scaled as a whole, and each entry disturbed."""

    def shake(part):
        if isinstance(part, tuple):
            return tuple(map(shake, part))
        if part is None:
            return None
        noise = size * rng.choice([0, 0.1]) * rng.normal(size=part.shape)
        return (part + noise * np.abs(part).max()) * (1 + size * rng.normal())

    return replace(dual, **{name: shake(part) for name, part in vars(dual).items()})


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("metric", METRICS)
def test_wrong_multipliers_give_a_weaker_bound_never_a_wrong_one(metric, criterion):
    rng = np.random.default_rng(list(f"{metric} {criterion}".encode()))
    for limits in rng.choice(LIMITS, 2, replace=False):
        bounds = Bounds(
            LinkedProblem(**case(9, metric, criterion, limits, p=3, n=4))._instance, Run()
        )
        model = bounds.model
        best = next(step for step in cone(model, Run()) if step.dual)
        optimum = model.cost(best.x)
        assert model.violation(best.x) < 1e-8
        assert lower_bound(model, best.x, best.dual) > 0.999 * optimum
        for size in (1e-4, 1e-2, 1):
            x, dual = best.x + size * rng.normal(size=best.x.shape), shaken(best.dual, rng, size)
            assert lower_bound(model, x, dual) <= optimum * (1 + 1e-8)
            assert not (model.constrained and proves_conflict(model, x, dual))


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_holds_in_exact_arithmetic(seed):
    arguments = moved(case(seed, "manhattan", links=2), 0.1, (5e5, 5.4e6), 1 / 3)
    problem = LinkedProblem(**arguments)
    result = solve(problem)
    exact = np.vectorize(Fraction, otypes=[object])
    x, points = exact(result.locations), exact(arguments["points"])
    cost = sum(
        (exact(weights) * abs(x[:, None] - ends).sum(axis=2)).sum()
        for weights, ends in ((arguments["w"], points), (arguments["v"], x))
    )
    reported = result.stats.history[-2].bound
    assert cost * (1 - Fraction(1, 10**11)) < reported < cost * (1 - Fraction(1, 10**15))


@pytest.mark.parametrize("metric", METRICS)
def test_smoothed_derivatives_match_finite_differences(metric):
    rng, step = np.random.default_rng(1), 1e-6
    for ties in LinkedProblem(**case(0, metric, k=3))._instance.model.ties:
        offsets, along = rng.normal(size=(2, 3, len(ties)))
        here, ahead, behind = (smooth(ties, offsets + t * along, 0.3) for t in (0, step, -step))
        turn = np.einsum("abm,bm->am", here.bend(np.ones(len(ties))), along)
        rise = (here.slope * along).sum(axis=0)
        np.testing.assert_allclose((ahead.length - behind.length) / (2 * step), rise, atol=1e-7)
        np.testing.assert_allclose((ahead.slope - behind.slope) / (2 * step), turn, atol=1e-7)
