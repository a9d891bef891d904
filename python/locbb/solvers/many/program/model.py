"""A 0–1 program, and its search in the units of the objective."""

import math
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from locbb.checks import Floats, Ints
from locbb.solvers.many.budget import Budget
from locbb.solvers.many.program import limits
from locbb.solvers.many.program.running import running

_SPAN = 2.0**17
"""HiGHS sees what can be saved as at most this, and at least half of it."""

_DEAREST = 1e4
"""No cost is more than so many spans. Lower costs are a relaxation."""

_WHOLE_TOLERANCE, _DUAL_TOLERANCE, _STRICT = 1e-6, 1e-7, 1e-9
"""HiGHS's defaults, and what replaces the first where it let a wrong solution pass."""

_ROUNDING = 1e-14
"""The share of the costs' size that covers their products and their pairwise sums."""

_BROKEN = "The bound rests on the word of HiGHS, which broke off its search ({})."
_INFEASIBLE = ("kInfeasible", "kUnboundedOrInfeasible")
_BOUNDED = ("", "kOptimal", "kSolutionLimit")


class Finding(NamedTuple):
    """A solution within HiGHS's tolerances, if there is a new one, and a bound."""

    solution: Floats | None
    bound: float


class Model:
    """Minimise a constant plus costs that are not negative, over variables from 0 to 1."""

    def __init__(self) -> None:
        self.costs, self.whole = np.empty(0), np.empty(0, bool)
        self.constant = self._size = 0.0
        self.integral = False
        """Whether the optimum is known to be a whole number."""
        self._entries: list[Any] = []
        self._lower, self._upper = np.empty(0), np.empty(0)
        self._choices = 0

    def add_constant(self, terms: Floats) -> None:
        """Add the sum of `terms` to the objective."""
        self.constant += float(terms.sum())
        self._size += float(np.abs(terms).sum())

    def variables(self, costs: Floats, whole: bool, groups: int | None = None) -> Ints:
        """The numbers of new variables. Their values add up to at most `groups`."""
        first = len(self.costs)
        self.costs = np.r_[self.costs, costs]
        self.whole = np.r_[self.whole, np.full(len(costs), whole)]
        self._choices += len(costs) if groups is None else groups
        return np.arange(first, len(self.costs))

    def rows(self, count: int, lower: Any, upper: Any, *terms: tuple[Any, Any, Any]) -> None:
        """Add `count` rows. Each of `terms` has rows, variables and factors that broadcast."""
        for rows, variables, factors in terms:
            self._entries.append(np.broadcast_arrays(len(self._lower) + rows, variables, factors))
        self._lower = np.r_[self._lower, np.broadcast_to(lower, count)]
        self._upper = np.r_[self._upper, np.broadcast_to(upper, count)]

    @property
    def floor(self) -> float:
        """The bound that needs no search."""
        return self._lowered(0.0)

    def span(self, value: float) -> float:
        """How much a choice of `value` can be bettered, or any choice if that is inf."""
        return min(value - self.constant + _ROUNDING * self._size, float(self.costs.sum()))

    def margin(self, span: float) -> float:
        """What is taken off HiGHS's bound, which prunes to one tolerance and lets each reduced
        cost be wrong by the other."""
        return (10 * _WHOLE_TOLERANCE + _DUAL_TOLERANCE * self._choices) * _unit(span)

    def search(
        self, budget: Budget, span: float, start: Floats | None = None, strict: bool = False
    ) -> Generator[Finding]:
        """What HiGHS finds, until the generator is closed. A bound of inf means that no solution
        is within `span` of the constant. Nodes and work are charged to `budget`."""
        from scipy.sparse import csc_array

        rows, variables, factors = (np.concatenate(x) for x in zip(*self._entries, strict=True))
        limits.check_size(len(rows), budget.run.time_limit < math.inf)
        shape = len(self._lower), len(self.costs)
        matrix = csc_array((factors.astype(float), (rows, variables)), shape)
        unit, margin = _unit(span), self.margin(span)
        cutoff = span + 2 * margin
        # No variable of a solution within the cutoff costs more than that alone. A share that
        # could at most be dust is 0, since HiGHS mistakes a tiny range for a fixed value.
        most = 1.0 * (self.costs * np.where(self.whole, 1, _STRICT) <= cutoff)
        costs = np.minimum(self.costs, _DEAREST * cutoff) * most / unit
        arrays = (costs, np.zeros(len(most)), most, self._lower, self._upper)
        columns = (matrix.indptr, matrix.indices, matrix.data, self.whole.astype(np.int32))
        model = (shape[1], shape[0], matrix.nnz, 1, 1, 0.0, *arrays, *columns)
        options = {
            "mip_rel_gap": 0.0,
            "mip_abs_gap": 0.0,
            "mip_feasibility_tolerance": _STRICT if strict else _WHOLE_TOLERANCE,
            "mip_max_nodes": int(min(max(1, budget.nodes_left), 2**31 - 1)),
            "objective_bound": cutoff / unit,
            "random_seed": budget.run.seed % 2**31,
        }
        # HiGHS would mend a start by a search of its own, and report that one's bounds.
        if start is not None and not (self._holds(matrix @ start) and (start <= most).all()):
            start = None
        work = limits.STEP + limits.STEP_AN_ENTRY * matrix.nnz
        job = model, options, start, math.ceil(limits.REPORT / work)
        incumbent, before, done = budget.incumbent, budget.incumbent.nodes, 0
        with running(job, matrix.nnz) as events:
            for event in events:
                if event is None:
                    yield Finding(None, -math.inf)
                    continue
                solution, bound, nodes, steps, status = event
                incumbent.nodes = max(incumbent.nodes, before + nodes)
                budget.meter.add(work * max(0, steps - done))
                done = steps
                if status in _INFEASIBLE or (status in _BOUNDED and bound > cutoff / unit):
                    bound = math.inf
                elif status in _BOUNDED:
                    bound = self._lowered(max(0.0, bound * unit - margin))
                else:
                    bound, incumbent.caveat = -math.inf, _BROKEN.format(status)
                yield Finding(None if solution is None else np.asarray(solution), bound)

    def _holds(self, sums: Floats) -> bool:
        return bool(((sums >= self._lower - _STRICT) & (sums <= self._upper + _STRICT)).all())

    def _lowered(self, excess: float) -> float:
        bound = self.constant + excess - _ROUNDING * (self._size + excess)
        return float(math.ceil(bound)) if self.integral else bound


def _unit(span: float) -> float:
    """A power of two, so that costs scale exactly and HiGHS sees which are whole."""
    return math.ldexp(1.0, math.frexp(span or 1e-200)[1]) / _SPAN
