"""The 0–1 program of a listed instance, by HiGHS and on its word.

`objectives` states an instance as a `formulation`, whose `model` is scaled and handed to `highs`.
"""

import math
from contextlib import closing
from typing import Any

import numpy as np

from locbb.checks import Floats, Ints
from locbb.instances.costs import SumCost
from locbb.instances.listed import ListedInstance
from locbb.solvers.many.budget import Budget
from locbb.solvers.many.program import limits
from locbb.solvers.many.program.formulation import Formulation
from locbb.solvers.many.program.limits import TooLargeError
from locbb.solvers.many.program.objectives import Levels, formulate_sum

__all__ = ["TooLargeError", "finish"]

_ON_ITS_WORD = "This rests on the word of HiGHS, which solved a 0–1 program to its own tolerances."


def finish(
    instance: ListedInstance,
    budget: Budget,
    pairs: Any = None,
    sites: Any = None,
    copies: int = 1,
    places: Floats | None = None,
    proving: bool = True,
) -> None:
    """Improve and bound the incumbent of a rising sum, a cover or `Center`, within the budget.

    Only the `sites` of a mask may open, `copies` times each, and only the `pairs` of a sparse or
    dense mask `(count, n)` may serve. The caller vouches that no better choice needs the others;
    if it cannot, the program is not `proving` and offers no bound. If the budget is for another
    instance with the same points and values, `places` has each site's location in that one.

    Raises `TooLargeError` past the sizes in `limits`.
    """
    if budget.spent:
        return
    if pairs is not None and not isinstance(pairs, np.ndarray):
        pairs = pairs.tocsr()
    numbers = np.arange(instance.count)
    places = numbers[:, None].astype(np.float64) if places is None else places
    columns = np.repeat(numbers if sites is None else numbers[sites], copies)
    search = _Search(budget, places, proving)
    if isinstance(instance.cost, SumCost):
        search.minimise(formulate_sum(instance, columns, pairs))
    else:
        search.bisect(Levels(instance, columns, pairs, budget.incumbent.value))


class _Search:
    """Between the programs and the incumbent."""

    def __init__(self, budget: Budget, places: Floats, proving: bool) -> None:
        self.budget, self.incumbent = budget, budget.incumbent
        self.places, self.proving = places, proving
        self.bound = -math.inf

    @property
    def over(self) -> bool:
        return self.budget.spent or self.bound >= self.incumbent.value - self.incumbent.tolerance

    def minimise(self, formulation: Formulation) -> None:
        """Costs are scaled to what can still be saved. So the search starts again once a better
        choice shows the scale to be too coarse, or if HiGHS's tolerances left the gap open."""
        model, incumbent, strict = formulation.model, self.incumbent, False
        self._offer(formulation, None, model.floor, ours=True)
        for _ in range(limits.ROUNDS):
            if self.over:
                return
            span, known = model.span(incumbent.value), self._known()
            start = None if known is None else formulation.solution(known, incumbent.allocation)
            with closing(model.search(self.budget, span, start, strict)) as findings:
                for finding in findings:
                    self._offer(formulation, *finding)
                    coarse = model.margin(span) > incumbent.tolerance / 4
                    if self.over or (coarse and model.span(incumbent.value) < span / 16):
                        break
            if not (coarse and model.span(incumbent.value) < span / 2):
                if strict:
                    return
                strict = True

    def bisect(self, levels: Levels) -> None:
        """No choice has a value below `values[low]`, and none is sought from `values[high]` on."""
        values, incumbent, low = np.r_[levels.values, math.inf], self.incumbent, 0
        high = len(levels.values)
        self._offer(None, None, values[0], ours=True)
        while low < high and not self.over:
            middle = high - 1 if incumbent.locations is None else (low + high - 1) // 2
            if self._is_infeasible(levels.formulate(values[middle]), values[middle]):
                low = middle + 1
                self._offer(None, None, values[low])
            else:
                high = min(middle, int(np.searchsorted(values, incumbent.value)))

    def _is_infeasible(self, formulation: Formulation, level: float) -> bool:
        """False if a choice reaches the `level`, or if that stays open."""
        for strict in (False, True):
            with closing(formulation.model.search(self.budget, 1.0, None, strict)) as findings:
                for solution, bound in findings:
                    self._offer(formulation, solution, -math.inf)
                    if self.incumbent.value <= level:
                        return False
                    if bound == math.inf or self.over:
                        return bound == math.inf
        return False

    def _known(self) -> Ints | None:
        """The sites of the incumbent, if it has only such."""
        if (locations := self.incumbent.locations) is None:
            return None
        found = [np.flatnonzero((self.places == row).all(axis=1))[:1] for row in locations]
        sites = np.concatenate([np.empty(0, np.intp), *found])
        return sites if len(sites) == len(locations) else None

    def _offer(
        self,
        formulation: Formulation | None,
        solution: Floats | None,
        bound: float,
        ours: bool = False,
    ) -> None:
        """The `bound` is for the choices that are better than the incumbent."""
        incumbent = self.incumbent
        if formulation is not None and solution is not None:
            sites, allocation = formulation.choice(solution)
            if incumbent.instance.is_feasible(self.places[sites], allocation):
                incumbent.offer(self.places[sites], allocation=allocation)
        self.bound = max(self.bound, min(float(bound), incumbent.value))
        if self.proving and self.bound > incumbent.bound and not ours:
            incumbent.caveat = _ON_ITS_WORD
        incumbent.offer(None, self.bound if self.proving else -math.inf)
