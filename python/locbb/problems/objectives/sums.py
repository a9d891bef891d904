"""Sums of a function of each point's distance to its nearest facility."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from locbb import checks
from locbb.checks import Floats
from locbb.errors import InputError
from locbb.instances.base import Sense
from locbb.instances.costs import Cost, SumCost, WeberCost
from locbb.instances.expression import Expression
from locbb.instances.tracing import trace
from locbb.problems.objectives.base import Demand, Objective

MOST_SUMS = 16


class Weber(Objective):
    """Minimise Σ w·d. Negative weights repel."""

    def _bind(self, demand: Demand) -> Cost:
        return WeberCost(demand.weights, self.sense)


class _Sum(Objective):
    """Σ w·φ(d), for a φ that is written in NumPy."""

    @abstractmethod
    def _phi(self, d: Any) -> Any:
        """What a unit of weight adds at distance `d`."""

    def _traits(self) -> dict[str, Any]:
        """What is known of φ, as fields of `SumCost`."""
        return {"worsens": True}

    def _bind(self, demand: Demand) -> Cost:
        return SumCost(demand.weights, self.sense, (trace("phi", self._phi),), **self._traits())


class Power(_Sum):
    """Minimise Σ w·d^`exponent`."""

    exponent: float

    def __init__(self, exponent: float) -> None:
        self._set(exponent=checks.number("exponent", exponent))

    def _phi(self, d: Any) -> Any:
        return d**self.exponent

    def _traits(self) -> dict[str, Any]:
        q = self.exponent
        return {"worsens": q >= 0, "fades": q <= 0, "bends_up": q >= 1, "bends_down": 0 < q <= 1}


class Nuisance(_Sum):
    """Minimise Σ w / d^`exponent`: harm that fades with distance."""

    exponent: float

    def __init__(self, exponent: float = 2) -> None:
        self._set(exponent=checks.number("exponent", exponent, above=0))

    def _phi(self, d: Any) -> Any:
        return d**-self.exponent

    def _traits(self) -> dict[str, Any]:
        return {"fades": True}


class LimitedDistance(_Sum):
    """Minimise Σ w·min(d, `limit`): beyond the limit, distance no longer matters."""

    limit: float

    def __init__(self, limit: float) -> None:
        self._set(limit=checks.number("limit", limit, least=0))

    def _phi(self, d: Any) -> Any:
        return np.minimum(d, self.limit)

    def _traits(self) -> dict[str, Any]:
        return {"worsens": True, "bends_down": True}


class MinCover(_Sum):
    """Minimise Σ w over the points with d < `radius`."""

    radius: float

    def __init__(self, radius: float) -> None:
        self._set(radius=checks.number("radius", radius, least=0))

    def _phi(self, d: Any) -> Any:
        return d < self.radius

    def _traits(self) -> dict[str, Any]:
        return {"fades": True}


class GradualCover(_Sum):
    """Maximise Σ w·clip((`outer` − d) / (`outer` − `inner`), 0, 1)."""

    sense = "max"
    inner: float
    outer: float

    def __init__(self, inner: float, outer: float) -> None:
        inner = checks.number("inner", inner, least=0)
        self._set(inner=inner, outer=checks.number("outer", outer, above=inner))

    def _phi(self, d: Any) -> Any:
        return np.clip((self.outer - d) / (self.outer - self.inner), 0, 1)

    def _covers(self, d: Floats) -> Any:
        return d < self.outer

    def _traits(self) -> dict[str, Any]:
        return {"worsens": True, "optional": True}


class Custom(Objective):
    """Minimise or maximise Σ w·`phi`(d), or `combine`(s₁, s₂, …) of the sums of several `phi`.

    `phi` is NumPy code in the distances, and may use arrays with one number a point. It is called
    once, here, on a stand-in that records what it does.

    >>> import locbb
    >>> reach = Custom(lambda d: np.exp(-d / 3), sense="max")
    >>> locbb.solve(locbb.Problem([(0, 0), (8, 0), (9, 0)], [1, 1, 2], objective=reach)).locations
    array([[9., 0.]])
    """

    _may_be_undefined = True
    _terms: tuple[Expression, ...]
    _combine: Expression | None

    def __init__(
        self,
        phi: Callable[[Any], Any] | Sequence[Callable[[Any], Any]],
        *,
        sense: Sense = "min",
        combine: Callable[..., Any] | None = None,
    ) -> None:
        if isinstance(phi, list | tuple):
            terms = tuple(trace(f"phi[{k}]", function) for k, function in enumerate(phi))
        else:
            terms = (trace("phi", phi),)  # type: ignore[arg-type]
        if not 1 <= len(terms) <= MOST_SUMS:
            raise InputError(f"phi lists {len(terms)} functions; give from 1 to {MOST_SUMS}")
        if len(terms) > 1 and combine is None:
            raise InputError("phi lists several functions; give combine, a function of their sums")
        combined = None if combine is None else trace("combine", combine, len(terms))
        if combined is not None and combined.columns:
            raise InputError("combine uses an array; it must give one number from the sums")
        self._set(
            sense=checks.choice("sense", sense, ("min", "max")), _terms=terms, _combine=combined
        )

    def _bind(self, demand: Demand) -> Cost:
        for column in (column for term in self._terms for column in term.columns):
            if len(column) != len(demand.weights):
                raise InputError(
                    f"phi uses an array of {len(column)} numbers; "
                    f"give one for each of the {len(demand.weights)} points"
                )
        return SumCost(demand.weights, self.sense, self._terms, self._combine)
