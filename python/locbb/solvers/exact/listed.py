"""Listed sites as the core reads them."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from locbb import _core
from locbb.checks import Floats
from locbb.geometry import metrics
from locbb.instances.listed import CandidateInstance, ListedInstance, MatrixInstance
from locbb.solvers.exact.search import Search
from locbb.solvers.exact.specs import CostSpec, cost_spec, limits_of

SMALL_TABLE = 2**20
"""Up to so many distances between coordinates are tabled. Groups then have exact ranges, and
steps fall as they do in NumPy with every metric."""


class ListSpec(NamedTuple):
    """See `Distances` in the core: a `table` or `points`, and the coordinates of `sites` if any."""

    table: Floats | None
    points: Floats | None = None
    sites: Floats | None = None
    norm: float | None = None


class ChoiceSpec(NamedTuple):
    """See `listed::Question` in the core."""

    cost: CostSpec
    p: int
    existing: Floats | None
    must_reach: Any
    taken: list[int]
    separation: float
    limits: Floats | None


class Catalogue:
    """The grouped sites of one problem, for all the searches of one solve.

    It pickles without the groups, and another process finds them again.
    """

    def __init__(self, instance: ListedInstance) -> None:
        self._instance = instance
        self._groups: _core.Catalogue | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {"_instance": self._instance, "_groups": None}

    def prepare(self, instance: ListedInstance) -> Search:
        """The exact search of `instance`, which has the same sites and rows of weight 0."""
        cost, served, rows = instance.cost, instance.standing, self._instance.cost.rows
        question = ChoiceSpec(
            cost=cost_spec(cost),
            p=instance.p,
            existing=None if served is None or cost.together else served[rows],
            must_reach=cost.must_reach[rows],
            taken=list(instance.taken),
            separation=instance.least_apart,
            limits=limits_of(instance, rows),
        )
        cost_of_node = (len(question.must_reach) + 50) * (instance.p + 2) / 2
        return Search(instance, "groups", partial(self._build, question), np.zeros(1), cost_of_node)

    def _build(self, question: ChoiceSpec) -> _core.Model:
        if self._groups is None:
            self._groups = _core.Catalogue(_list_spec(self._instance))
        return _core.Model.of_listed(self._groups, question)


def prepare_listed(instance: ListedInstance) -> Search:
    """The exact search of `instance`, which has a site at least."""
    return Catalogue(instance).prepare(instance)


def _list_spec(instance: ListedInstance) -> ListSpec:
    rows = instance.cost.rows
    if isinstance(instance, MatrixInstance) and instance.between is not None:
        # Two rows of a metric differ most in the column of either one, and there by their distance.
        return ListSpec(_table(instance), None, instance.between, np.inf)
    if not isinstance(instance, CandidateInstance):
        return ListSpec(_table(instance))
    sites, norm = np.ascontiguousarray(instance.sites), metrics.norm_of(instance.metric)
    if instance.count * len(instance.weights) <= SMALL_TABLE:
        return ListSpec(_table(instance), None, sites, norm)
    return ListSpec(None, np.ascontiguousarray(instance.points[rows]), sites, norm)


def _table(instance: ListedInstance) -> Floats:
    """Adding 0 clears the sign of −0, since the core sorts distances by their bits."""
    rows = instance.cost.rows
    table, done = np.empty((instance.count, len(instance.weights[rows]))), 0
    for batch in instance.batches():
        table[done : done + len(batch)] = batch[:, rows] + 0.0
        done += len(batch)
    return table
