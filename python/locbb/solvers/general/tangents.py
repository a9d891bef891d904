"""A bound for facilities that share the demand, as under `Huff` and `Detection`.

Of what a point has left to give, facilities with pulls e get f(Σ e) = 1 − h(Σ e), where h(t) is
1 / (1 + t) or exp(−t). So f is concave and f(0) = 0. Take its tangent a + b·t at any t₀, and let
g(e) be b·e up to t₀ and f(e) − a beyond. Then f ≤ a + g, and g is concave with g(0) = 0, and so
subadditive: f(Σ e) ≤ a + Σ g(e). Each facility now has a gain Σ w·g(e) of its own, and no choice
gets more than Σ w·a and the p greatest gains. A tangent is named by its level h(t₀).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from locbb.checks import Floats
from locbb.instances.costs import SumCost
from locbb.instances.nearest import NearestInstance

LOWEST = 1e-9
"""No tangent needs a lower level."""

_BLOCK = 2**13
"""So many numbers stay in the cache, and their arrays need no fresh pages."""


def margin(instance: NearestInstance) -> float:
    """The rounding in a bound that is below the whole demand.

    Each share is at most 1, and takes a few steps for each facility. The shares are added in any
    order, and none is negative.
    """
    return (1e-12 + 1e-15 * instance.p + 4e-16 * len(instance.weights)) * instance.scale


@dataclass(frozen=True)
class Market:
    """The demand, after the facilities that stand have had their share."""

    cost: SumCost
    held: float
    """The value of those that stand."""
    left: Floats
    """Each point's share that they miss."""

    @classmethod
    def of(cls, cost: SumCost) -> Self:
        """The market of a monotone cost with an effect."""
        taken = cost.terms[0](np.full(len(cost.weights), float(cost.multiplied)))
        return cls(cost, float((cost.weights * taken).sum()), 1 - taken)

    @property
    def weights(self) -> Floats:
        """What each point has left to give."""
        return self.cost.weights * self.left

    def effects(self, d: Any) -> Any:
        """What facilities at distances `d` add up. The limits change no share by 1e-30."""
        assert self.cost.effect is not None
        if self.cost.multiplied:
            return -np.log(np.maximum(self.cost.effect(d), 1e-30))
        return np.minimum(self.cost.effect(d), 1e50)

    def pulls(self, effects: Any) -> Any:
        """Under `Huff`, the facilities that stand compete with the new ones too."""
        return effects if self.cost.multiplied else effects * self.left

    def missed(self, pull: Any) -> Any:
        """The function h."""
        return np.exp(-pull) if self.cost.multiplied else np.reciprocal(1 + pull)

    def beside(self, effects: Floats) -> Self:
        """The market once facilities stand whose `effects` have this sum."""
        missed = self.missed(self.pulls(effects))
        held = self.held + float((self.weights * (1 - missed)).sum())
        return replace(self, held=held, left=self.left * missed)

    def tangents(self, levels: Floats) -> "Tangents":
        """The tangents at `levels` above 0 and up to 1."""
        if self.cost.multiplied:
            touch, slopes, turn = -np.log(levels), levels, np.ones(len(levels))
        else:
            touch, slopes, turn = 1 / levels - 1, levels**2, 2 * levels
        return Tangents(levels, touch, slopes, 1 - levels - slopes * touch, turn)


class Tangents(NamedTuple):
    """One a point."""

    levels: Floats
    touch: Floats
    slopes: Floats
    intercepts: Floats
    turn: Floats
    """The derivative of the slope by the level."""

    def gains(self, pulls: Any, missed: Any) -> Any:
        """The function g, given the pulls and their h."""
        return self.slopes * np.minimum(pulls, self.touch) + np.maximum(self.levels - missed, 0)


class Relaxation(NamedTuple):
    """No choice among some places gets more than `bound`, up to rounding."""

    bound: float
    levels: Floats
    gains: Floats
    """One a place."""
    steps: int


def tune(
    market: Market,
    effects: Floats,
    p: int,
    copies: int,
    levels: Floats,
    target: float,
    steps: int,
    halted: Callable[[], bool] = bool,
) -> Relaxation:
    """Lower the bound toward `target`, for p facilities among places with a row of `effects` each.

    A place takes `copies` facilities, which is 1 or p. L-BFGS minimises a smooth form of the sum
    of the greatest gains, the least over θ of p·θ + copies·Σ softplus(gain − θ), from `levels`.
    """
    from scipy.optimize import Bounds, minimize
    from scipy.special import expit

    pulls, weights = market.pulls(effects), market.weights
    missed, top = market.missed(pulls), p // copies
    rows = max(1, _BLOCK // len(weights))
    blocks = [slice(first, first + rows) for first in range(0, len(pulls), rows)]

    def relax(levels: Floats) -> tuple[Relaxation, Tangents, float]:
        tangents = market.tangents(levels)
        each = (tangents.gains(pulls[block], missed[block]) for block in blocks)
        gains = np.concatenate([np.einsum("ji,i->j", part, weights) for part in each])
        fixed = (weights * tangents.intercepts).sum()
        bound = market.held + fixed + copies * np.partition(gains, -top)[-top:].sum()
        return Relaxation(float(bound), levels, gains, 1), tangents, float(fixed)

    best = relax(levels)[0]
    if best.bound <= target or not weights.any():
        return best
    # The variables are scaled so that the function bends about alike in all.
    unit = weights.mean()
    soft = max(0.1 * (best.bound - target) / p, 1e-9 * unit)
    stretch, step = np.sqrt(np.maximum(weights / unit, 1e-6)), np.sqrt(soft * unit / p)

    def smooth(x: Floats) -> tuple[float, Floats]:
        nonlocal best
        now, tangents, fixed = relax(np.clip(x[:-1] / stretch, LOWEST, 1))
        best = min(best, now, key=lambda relaxation: relaxation.bound)
        excess = (now.gains - step * x[-1]) / soft
        counts = copies * expit(excess)
        value = fixed + p * step * x[-1] + copies * soft * np.logaddexp(0, excess).sum()
        used = np.flatnonzero(counts > 1e-9)
        capped = np.minimum(pulls[used], tangents.touch)
        surplus = np.einsum("j,ji->i", counts[used], capped) - tangents.touch
        slopes = np.append(weights * tangents.turn * surplus / stretch, step * (p - counts.sum()))
        return value / unit, slopes / unit

    def check(xk: Any) -> None:
        if best.bound <= target or halted():
            raise StopIteration

    start = np.append(levels * stretch, np.partition(best.gains, -top)[-top] / step)
    limits = Bounds(np.append(LOWEST * stretch, -np.inf), np.append(stretch, np.inf))
    options: Any = {"maxfun": steps, "maxiter": steps, "ftol": 1e-12, "gtol": 1e-9}
    found = minimize(
        smooth, start, jac=True, method="L-BFGS-B", bounds=limits, callback=check, options=options
    )
    return best._replace(steps=1 + found.nfev)
